// Package graphtest runs one block on given streams, cut into chunks in many
// ways, and fails the test unless the block always gives the same output.
package graphtest

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/smflow/smflow/graph"
)

// Stream is a whole stream in memory.
type Stream[T any] struct {
	Format graph.Format // Lanes may be left 0
	Lanes  [][]T
	Tags   []graph.Tag
}

// Of returns a stream with the given lanes.
func Of[T any](lanes ...[]T) Stream[T] { return Stream[T]{Lanes: lanes} }

// Chunking is a way to cut streams into chunks.
type Chunking struct {
	name string
	size int // 0 for random sizes
}

// String names the chunking.
func (c Chunking) String() string { return c.name }

// Chunkings returns the ways in which [Run] cuts its input: whole, one item at
// a time, in sevens, and at random.
func Chunkings() []Chunking {
	return []Chunking{{"whole", math.MaxInt}, {"one at a time", 1}, {"in sevens", 7}, {"at random", 0}}
}

// Run feeds input to a fresh block under each chunking, and returns what comes
// out of its first output. It fails the test if a run fails or two differ in
// any item or tag.
func Run[Out, In any, B graph.Block](t testing.TB, newBlock func() B, input Stream[In]) Stream[Out] {
	t.Helper()
	var first Stream[Out]
	for i, chunking := range Chunkings() {
		got, err := Once[Out](newBlock(), input, chunking)
		if err != nil {
			t.Fatalf("fed %s: %v", chunking, err)
		}
		if i == 0 {
			first = got
		} else if difference := differ(first, got); difference != "" {
			t.Fatalf("fed %s instead of whole, %s", chunking, difference)
		}
	}
	return first
}

// Once runs a block under one chunking; the zero Chunking cuts at random. A
// source ignores input, and a sink gives an empty stream.
func Once[Out, In any](block graph.Block, input Stream[In], chunking Chunking) (Stream[Out], error) {
	var options graph.Options
	if chunking.size != math.MaxInt {
		options.ChunkItems = chunking.size
	}
	g := graph.New(options)
	graph.Add(g, "block", block)
	sink := &Sink[Out]{}
	for _, p := range graph.Ports(block) {
		var err error
		if p.Input && g.Block("input") == nil {
			graph.Add(g, "input", &Source[In]{Stream: input, Chunking: chunking})
			err = g.Wire(graph.Connection{From: "input", FromPort: "out", To: "block", ToPort: p.Name})
		} else if !p.Input && g.Block("output") == nil {
			graph.Add(g, "output", sink)
			err = g.Wire(graph.Connection{From: "block", FromPort: p.Name, To: "output", ToPort: "in"})
		}
		if err != nil {
			return Stream[Out]{}, err
		}
	}
	err := g.Run(context.Background())
	return sink.Stream, err
}

func differ[T any](want, got Stream[T]) string {
	for lane, items := range want.Lanes {
		if len(items) != len(got.Lanes[lane]) {
			return fmt.Sprintf("the block gave %d items, not %d", len(got.Lanes[lane]), len(items))
		}
		if reflect.DeepEqual(items, got.Lanes[lane]) {
			continue
		}
		for k, item := range items {
			// Compared as text, so that NaN equals NaN.
			if a, b := fmt.Sprint(item), fmt.Sprint(got.Lanes[lane][k]); a != b {
				return fmt.Sprintf("item %d of lane %d was %s, not %s", k, lane, b, a)
			}
		}
	}
	if a, b := fmt.Sprint(want.Tags), fmt.Sprint(got.Tags); a != b {
		return fmt.Sprintf("the tags were %s, not %s", b, a)
	}
	return ""
}

// Source is a block that plays a stream, for graphs that [Run] cannot build.
type Source[T any] struct {
	Out      graph.Out[T]
	Stream   Stream[T]
	Chunking Chunking
}

// Setup implements [graph.Block].
func (s *Source[T]) Setup(*graph.Env) error {
	format := s.Stream.Format
	format.Lanes = len(s.Stream.Lanes)
	s.Out.SetFormat(format)
	return nil
}

// Run implements [graph.Block].
func (s *Source[T]) Run(context.Context) error {
	random := rand.New(rand.NewPCG(1, 2))
	tags := s.Stream.Tags
	for at, total := 0, len(s.Stream.Lanes[0]); at < total; {
		n := s.Chunking.size
		if n == 0 {
			n = 1 + random.IntN(1<<random.IntN(13))
		}
		c := s.Out.Next(min(n, total-at))
		for i, lane := range s.Stream.Lanes {
			copy(c.Lanes[i], lane[at:])
		}
		for ; len(tags) > 0 && tags[0].Offset < c.End(); tags = tags[1:] {
			c.Tags = append(c.Tags, tags[0])
		}
		at += c.Len()
		if !s.Out.Send(c) {
			break
		}
	}
	return nil
}

// Sink is a block that keeps the stream that it is fed.
type Sink[T any] struct {
	In     graph.In[T]
	Stream Stream[T]
}

// Setup implements [graph.Block].
func (s *Sink[T]) Setup(*graph.Env) error {
	s.Stream = Stream[T]{Format: s.In.Format(), Lanes: make([][]T, s.In.Format().Lanes)}
	return nil
}

// Run implements [graph.Block].
func (s *Sink[T]) Run(context.Context) error {
	for c, ok := s.In.Recv(); ok; c, ok = s.In.Recv() {
		for i, lane := range c.Lanes {
			s.Stream.Lanes[i] = append(s.Stream.Lanes[i], lane...)
		}
		s.Stream.Tags = append(s.Stream.Tags, c.Tags...)
	}
	return nil
}
