package graph_test

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func through(t *testing.T, options graph.Options, items int, run func(b *custom) error) (graphtest.Stream[int], error) {
	g := graph.New(options)
	out := chain(g, items, &custom{run: func(_ context.Context, b *custom) error { return run(b) }})
	sink := graph.Add(g, "sink", &graphtest.Sink[int]{})
	graph.Connect(out, &sink.In)
	err := g.Run(t.Context())
	return sink.Stream, err
}

func double() graph.Fill[int, int] {
	return func(dst, src *graph.Chunk[int]) {
		for k, item := range src.Lanes[0] {
			dst.Lanes[0][k] = 2 * item
		}
	}
}

// movingSum adds to each item the one before it.
func movingSum(b *custom) error {
	w := graph.NewWindow(&b.In, 1)
	p := graph.NewParallel(&b.In, &b.Out, func() graph.Fill[int, int] {
		return func(dst, src *graph.Chunk[int]) {
			for k := range dst.Lanes[0] {
				dst.Lanes[0][k] = src.Lanes[0][k] + src.Lanes[0][k+1] + min(1, int(src.Offset)+k+1)
			}
		}
	})
	for from := int64(0); w.Fill(from + 1); from = p.Offset() {
		to := w.Len()
		c := p.Next(int(to - from))
		c.Tags = append(c.Tags, w.TakeTags(to)...)
		p.Start(c, w, from-1, to, nil)
		w.Discard(to - 1)
	}
	return p.Close()
}

func TestParallelOutputIsTheSameForAnyCores(t *testing.T) {
	const items = 50_000
	want := make([]int, items)
	for k := range want {
		want[k] = 2 * k
	}
	for name, run := range map[string]func(*custom) error{
		"map":    func(b *custom) error { return graph.ParallelMap(&b.In, &b.Out, double) },
		"update": func(b *custom) error { return graph.ParallelUpdate(&b.In, &b.Out, double) },
		"window": movingSum,
	} {
		for _, options := range []graph.Options{{Cores: 1}, {Cores: 3, ChunkItems: 33}, {Cores: 16, ChunkItems: 2000}} {
			got, err := through(t, options, items, run)
			require.NoError(t, err)
			assert.True(t, slices.Equal(want, got.Lanes[0]), "%s, %d cores", name, options.Cores)
			assert.Len(t, got.Tags, items/100)
		}
	}
}

func TestParallelFillsRunAtOnce(t *testing.T) {
	var entered atomic.Int32
	together := make(chan struct{})
	_, err := through(t, graph.Options{Cores: 2, ChunkItems: 10}, 40, func(b *custom) error {
		w := graph.NewWindow(&b.In, 0)
		w.Fill(40)
		p := graph.NewParallel(&b.In, &b.Out, func() graph.Fill[int, int] {
			return func(_, _ *graph.Chunk[int]) {
				if entered.Add(1) == 2 {
					close(together)
				}
				<-together // for ever, if one core did them in turn
			}
		})
		p.Start(p.Next(20), w, 0, 20, nil)
		p.Start(p.Next(20), w, 20, 40, nil)
		return p.Close()
	})
	require.NoError(t, err)
}

func TestAFailedFillFailsItsBlock(t *testing.T) {
	for _, cores := range []int{1, 4} {
		_, err := through(t, graph.Options{Cores: cores, ChunkItems: 10}, -1, func(b *custom) error {
			return graph.ParallelMap(&b.In, &b.Out, func() graph.Fill[int, int] {
				return func(dst, _ *graph.Chunk[int]) {
					if dst.Offset == 500 {
						graph.Fail(errors.New("the file shrank"))
					}
				}
			})
		})
		require.EqualError(t, err, "block a: the file shrank")
	}
}
