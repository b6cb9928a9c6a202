package graph_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

type passer struct {
	In  graph.In[int]
	Out graph.Out[int]
}

func (b *passer) Setup(*graph.Env) error    { b.Out.SetFormat(b.In.Format()); return nil }
func (b *passer) Run(context.Context) error { return graph.Pass(&b.In, &b.Out) }

// lookBack checks, through a window, that lane i holds (i+1) times its offset.
type lookBack struct {
	In      graph.In[int]
	history int64
	seen    int64
}

func (b *lookBack) Setup(*graph.Env) error { return nil }

func (b *lookBack) Run(context.Context) error {
	w := graph.NewWindow(&b.In, int(b.history))
	for ; w.Fill(b.seen + 1); b.seen = w.Len() {
		for lane := range b.In.Format().Lanes {
			for k, item := range w.Lane(lane, b.seen-b.history, w.Len()) {
				if at := b.seen - b.history + int64(k); int64(item) != max(at, 0)*int64(lane+1) {
					return fmt.Errorf("lane %d holds %d at offset %d", lane, item, at)
				}
			}
		}
		w.Discard(w.Len() - b.history)
	}
	return nil
}

// Long chunks lend their headroom to one window, even after they have been
// passed on. The other readers of the same chunks must notice nothing.
func TestWindowsShareLongChunks(t *testing.T) {
	const items = 100_000
	input := graphtest.Of(make([]int, items), make([]int, items))
	for k := range items {
		input.Lanes[0][k], input.Lanes[1][k] = k, 2*k
	}
	input.Tags = []graph.Tag{{Offset: 5000, Key: "mark"}}

	g := graph.New(graph.Options{})
	source, pass, sink := &graphtest.Source[int]{Stream: input}, &passer{}, &graphtest.Sink[int]{}
	graph.Add(g, "source", source)
	graph.Add(g, "pass", pass)
	graph.Add(g, "sink", sink)
	graph.Connect(&source.Out, &pass.In)
	graph.Connect(&pass.Out, &sink.In)
	readers := []*lookBack{{history: 0}, {history: 9}, {history: 144}, {history: 256}, {history: 257}}
	for i, reader := range readers {
		graph.Add(g, fmt.Sprint("reader", i), reader)
		graph.Connect([]*graph.Out[int]{&source.Out, &pass.Out}[i%2], &reader.In)
	}
	require.NoError(t, g.Run(context.Background()))
	for _, reader := range readers {
		require.EqualValues(t, items, reader.seen)
	}
	require.Equal(t, input.Lanes, sink.Stream.Lanes)
	require.Equal(t, input.Tags, sink.Stream.Tags)
}
