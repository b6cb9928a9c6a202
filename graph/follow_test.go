package graph_test

import (
	"context"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
)

type follower struct {
	In          graph.In[int] `follows:"true"`
	items       []int
	tags        []graph.Tag
	emptyChunks int
}

func (b *follower) Setup(*graph.Env) error { return nil }

func (b *follower) Run(context.Context) error {
	for c := range graph.Follow(&b.In) {
		b.items = append(b.items, c.Lanes[0]...)
		if b.tags = append(b.tags, c.Tags...); c.Len() == 0 {
			b.emptyChunks++
		}
	}
	return nil
}

func TestAFollowerGetsWhatTheOthersUsed(t *testing.T) {
	first := func(n int64) *custom {
		return &custom{run: func(_ context.Context, b *custom) error { graph.NewWindow(&b.In, 0).Fill(n); return nil }}
	}
	for name, c := range map[string]struct {
		sent, want int
		readers    []*custom
	}{
		"an endless source": {-1, 1234, []*custom{first(1234)}},
		"a short source":    {150, 17, []*custom{first(17)}},
		"two readers":       {-1, 900, []*custom{first(900), first(5)}},
		"read to the end":   {5000, 5000, []*custom{first(5), {run: drop}}},
		"no other reader":   {5000, 5000, nil},
	} {
		g := graph.New(graph.Options{ChunkItems: 100})
		out := chain(g, c.sent)
		for i, reader := range c.readers {
			graph.Connect(out, &graph.Add(g, string(rune('a'+i)), reader).In)
		}
		f := graph.Add(g, "follower", &follower{})
		graph.Connect(out, &f.In)
		require.NoError(t, g.Run(t.Context()))
		require.Len(t, f.items, c.want, name)
		assert.Equal(t, c.want-1, f.items[c.want-1], name)
	}
}

func TestAFollowerGetsNothingOfTheFirstUnusedItem(t *testing.T) {
	const used = 300 // an item that has a tag, and begins a chunk of 100 but not one of 128
	for _, chunk := range []int{100, 128} {
		g := graph.New(graph.Options{ChunkItems: chunk})
		out, f := chain(g, -1), graph.Add(g, "follower", &follower{})
		graph.Connect(out, &f.In)
		graph.Connect(out, &graph.Add(g, "reader", &custom{run: func(_ context.Context, b *custom) error {
			graph.NewWindow(&b.In, 0).Fill(used)
			for out.Offset() < int64(used+2*chunk) { // so that the follower has been sent more
				runtime.Gosched()
			}
			return nil
		}}).In)
		require.NoError(t, g.Run(t.Context()))
		assert.Len(t, f.items, used)
		assert.Len(t, f.tags, 3)
		assert.Zero(t, f.emptyChunks)
	}
}

func TestALingeringBranchGetsWhatTheOthersUsedAndEnds(t *testing.T) {
	const used = 450 // ends in the chunk that the slow branch's queue has no room for
	g, halted := graph.New(graph.Options{ChunkItems: 100}), make(chan struct{})
	out := chain(g, -1, &custom{run: func(ctx context.Context, b *custom) error {
		context.AfterFunc(ctx, func() { close(halted) })
		return graph.Pass(&b.In, &b.Out)
	}})
	reader := &custom{run: func(_ context.Context, b *custom) error { graph.NewWindow(&b.In, 0).Fill(used); return nil }}
	slow := &custom{run: func(_ context.Context, b *custom) error { <-halted; return graph.Pass(&b.In, &b.Out) }}
	last := &custom{run: func(_ context.Context, b *custom) error { graph.Linger(&b.In); return nil }}
	graph.Connect(out, &graph.Add(g, "reader", reader).In)
	graph.Connect(out, &graph.Add(g, "slow", slow).In)
	graph.Connect(&slow.Out, &graph.Add(g, "last", last).In)
	require.NoError(t, g.Run(t.Context()))
	assert.GreaterOrEqual(t, slow.Out.Offset(), int64(used))
}

// lazy defers every chunk of 0, 1, 2, …
type lazy struct {
	Out    graph.Out[int]
	reads  int
	closed bool
}

func (b *lazy) Setup(*graph.Env) error     { b.Out.SetFormat(graph.Format{Lanes: 1}); return nil }
func (b *lazy) Open(context.Context) error { return nil }
func (b *lazy) Close() error               { b.closed = true; return nil }

func (b *lazy) Run(context.Context) error {
	for range 3 {
		c := b.Out.Next(10)
		b.Out.Defer(c, b)
		b.Out.Send(c)
	}
	return nil
}

func (b *lazy) Read(lanes [][]int, from int64) error {
	if b.reads++; b.closed {
		return context.DeadlineExceeded
	}
	for k := range lanes[0] {
		lanes[0][k] = int(from) + k
	}
	return nil
}

func TestDeferredChunksAreFilledOnlyOnDemand(t *testing.T) {
	g := graph.New(graph.Options{})
	source := graph.Add(g, "source", &lazy{})
	pass := graph.Add(g, "pass", &custom{run: func(_ context.Context, b *custom) error { return graph.Pass(&b.In, &b.Out) }})
	reader := graph.Add(g, "reader", &custom{run: func(ctx context.Context, b *custom) error {
		assert.Same(t, source, b.In.Deferred())
		b.In.Skim()
		c, _ := b.In.Recv()
		assert.Equal(t, 19, c.Lanes[0][9])
		b.In.Skim()
		return nil
	}})
	graph.Connect(&source.Out, &pass.In)
	graph.Connect(&pass.Out, &reader.In)
	require.NoError(t, g.Run(t.Context()))
	assert.Equal(t, 1, source.reads)
	assert.True(t, source.closed)
}
