package graph_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
)

// scale multiplies by a factor that its Setup derives, and will not take 13.
type scale struct {
	In     graph.In[int]
	Out    graph.Out[int]
	By     float64 `param:"by" live:"true" min:"0" max:"100" help:"factor"`
	Fixed  int     `param:"fixed" help:"not live"`
	factor int
}

func (b *scale) Setup(*graph.Env) error {
	if b.By == 13 {
		return errors.New("unlucky")
	}
	b.factor = int(b.By)
	b.Out.SetFormat(b.In.Format())
	return nil
}

func (b *scale) Run(context.Context) error {
	return graph.ParallelMap(&b.In, &b.Out, func() graph.Fill[int, int] {
		factor := b.factor
		return func(dst, src *graph.Chunk[int]) {
			for i, item := range src.Lanes[0] {
				dst.Lanes[0][i] = factor * item
			}
		}
	})
}

// level is a source of 1000 items at 100 a second.
type level struct {
	Out   graph.Out[int]
	Value int `param:"value" live:"true" help:"of the items"`
	exact bool
}

func (b *level) Setup(*graph.Env) error {
	b.Out.SetFormat(graph.Format{Lanes: 1, Rate: 100})
	return nil
}

func (b *level) Run(context.Context) error {
	for b.Out.Offset() < 1000 {
		n := min(b.Out.Size(), 1000-int(b.Out.Offset()))
		if b.exact {
			n = b.Out.Steady(b.Out.Offset(), n)
		}
		c := b.Out.Next(n)
		for i := range n {
			c.Lanes[0][i] = b.Value
		}
		if !b.Out.Send(c) {
			break
		}
	}
	return nil
}

// kept is a sink that keeps its items and the places of changes.
type kept struct {
	In      graph.In[int]
	items   []int
	changes []int64
	after   func(items int)
}

func (*kept) Setup(*graph.Env) error { return nil }

func (b *kept) Run(context.Context) error {
	for c, ok := b.In.Recv(); ok; c, ok = b.In.Recv() {
		b.items = append(b.items, c.Lanes[0]...)
		for _, tag := range c.Tags {
			if tag.Key == graph.TagChange {
				b.changes = append(b.changes, tag.Offset)
			}
		}
		if b.after != nil {
			b.after(len(b.items))
		}
	}
	return nil
}

func scaled(options graph.Options, items int) (*graph.Graph, *kept, *[]string) {
	notes := new([]string)
	options.Note = func(_, text string) { *notes = append(*notes, text) }
	g := graph.New(options)
	s, sink := graph.Add(g, "scale", &scale{By: 1}), graph.Add(g, "sink", &kept{})
	graph.Connect(chain(g, items), &s.In)
	graph.Connect(&s.Out, &sink.In)
	return g, sink, notes
}

func change(t *testing.T, g *graph.Graph, seconds float64, name, value string) {
	t.Helper()
	_, err := g.Change(graph.Change{Time: seconds, Name: name, Value: value})
	require.NoError(t, err)
}

func TestAChangeIsExactForAnyChunkingAndCores(t *testing.T) {
	want := make([]int, 1000)
	for i := range want {
		want[i] = i
		if i >= 700 {
			want[i] = 5 * i
		} else if i >= 334 {
			want[i] = 2 * i
		}
	}
	for _, chunk := range []int{1, 7, 334, 5000} {
		for _, cores := range []int{1, 3} {
			g, sink, notes := scaled(graph.Options{ChunkItems: chunk, Cores: cores}, 1000)
			change(t, g, 700, "scale.by", "5")
			change(t, g, 333.5, "scale.by", "2")
			change(t, g, 500, "scale.by", "13")
			change(t, g, 1000, "scale.by", "9")
			require.NoError(t, g.Run(t.Context()))
			assert.Equal(t, want, sink.items)
			assert.Equal(t, []int64{334, 700}, sink.changes)
			assert.Equal(t, []graph.Change{{333.5, "scale.by", "2"}, {700, "scale.by", "5"}}, g.Changes())
			assert.Equal(t, []string{"scale.by = 13 at 500 s was refused: unlucky",
				"scale.by = 9 at 1000 s never took effect, since the signal ends at 1000 s"}, *notes)
		}
	}
}

func TestASourceIsExactIfItAsksAndElseToldLate(t *testing.T) {
	for exact, first := range map[bool]int64{true: 7, false: 64} {
		var notes []string
		g := graph.New(graph.Options{ChunkItems: 64, Note: func(_, text string) { notes = append(notes, text) }})
		source, sink := graph.Add(g, "source", &level{exact: exact}), graph.Add(g, "sink", &kept{})
		graph.Connect(&source.Out, &sink.In)
		change(t, g, 0.07, "source.value", "1")
		require.NoError(t, g.Run(t.Context()))
		assert.Equal(t, []int{0, 1}, sink.items[first-1:first+1])
		assert.Equal(t, []int64{first}, sink.changes)
		if exact {
			assert.Empty(t, notes)
		} else {
			assert.Contains(t, fmt.Sprint(notes), "57 items late")
		}
	}
}

func TestAChangeMadeDuringARunTellsItsTime(t *testing.T) {
	g, sink, _ := scaled(graph.Options{ChunkItems: 10}, -1)
	ctx, stop := context.WithCancel(t.Context())
	going := make(chan struct{})
	sink.after = func(items int) {
		if items == 100 {
			close(going)
		}
	}
	done := make(chan error)
	go func() { done <- g.Run(ctx) }()
	<-going
	_, refusal := g.Change(graph.Change{Time: graph.Now, Name: "scale.by", Value: "13"})
	_, late := g.Change(graph.Change{Time: 5, Name: "scale.by", Value: "2"})
	made, err := g.Change(graph.Change{Time: graph.Now, Name: "scale.by", Value: "3"})
	stop()
	require.NoError(t, errors.Join(err, <-done))
	require.ErrorContains(t, refusal, "unlucky")
	require.ErrorContains(t, late, "5 s has passed")
	at := int(made.Time)
	assert.Equal(t, []int{at - 1, 3 * at}, sink.items[at-1:at+1])
	assert.Equal(t, []graph.Change{made}, g.Changes())
}

func TestBadChangesAreRefused(t *testing.T) {
	g, _, _ := scaled(graph.Options{}, 10)
	for c, want := range map[graph.Change]string{
		{1, "scale.by", "101"}:  "scale.by: 101 is out of range",
		{1, "scale.by", "loud"}: "scale.by: ",
		{1, "scale.fixed", "1"}: "cannot change while the flowgraph runs",
		{1, "by", "1"}:          "names no block's parameter",
		{-2, "scale.by", "1"}:   "is not a time",
	} {
		_, err := g.Change(c)
		require.ErrorContains(t, err, want)
	}
	assert.Empty(t, g.Changes())
}
