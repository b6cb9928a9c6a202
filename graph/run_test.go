package graph_test

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func collect(g *graph.Graph, name string, out *graph.Out[int]) *graphtest.Sink[int] {
	sink := graph.Add(g, name, &graphtest.Sink[int]{})
	graph.Connect(out, &sink.In)
	return sink
}

func requireCounting(t *testing.T, s graphtest.Stream[int], n int) {
	t.Helper()
	require.Len(t, s.Lanes[0], n)
	for k, item := range s.Lanes[0] {
		if item != k {
			t.Fatalf("item %d is %d", k, item)
		}
	}
	require.Len(t, s.Tags, (n+99)/100)
	for i, tag := range s.Tags {
		require.Equal(t, graph.Tag{Offset: int64(100 * i), Key: "hundred", Value: float64(100 * i)}, tag)
	}
}

func TestEveryReaderOfAFanOutGetsEveryItemAndTag(t *testing.T) {
	for _, size := range []int{0, 1, 7, 100} {
		for _, items := range []int{0, 1, 2345} {
			g := graph.New(graph.Options{ChunkItems: size})
			out := chain(g, items, &custom{}, &custom{})
			first, second := collect(g, "first", out), collect(g, "second", out)
			require.NoError(t, g.Run(t.Context()))
			requireCounting(t, first.Stream, items)
			requireCounting(t, second.Stream, items)
			require.EqualValues(t, items, g.Stats()[1].In)
			require.EqualValues(t, items, g.Stats()[1].Out)
		}
	}
}

func rejoin(options graph.Options, items int, lag int64) (*graph.Graph, *join) {
	g := graph.New(options)
	first := &custom{}
	late := chain(g, items, first, holdBack(lag))
	j := graph.Add(g, "join", &join{})
	graph.Connect(late, &j.A)
	graph.Connect(&first.Out, &j.B)
	return g, j
}

func TestFanOutRejoinsAfterALongDelay(t *testing.T) {
	for _, c := range []struct{ size, items, lag int }{{0, 1_200_000, 1_000_000}, {1, 4000, 3000}} {
		g, j := rejoin(graph.Options{ChunkItems: c.size}, c.items, int64(c.lag))
		require.NoError(t, g.Run(t.Context()))
		require.Equal(t, c.items, j.equal)
	}
}

func TestDelayPastTheQueueLimitIsAStallThatSaysWhoWaits(t *testing.T) {
	g, _ := rejoin(graph.Options{QueueBytes: 1 << 20}, -1, 1<<20)
	err := g.Run(t.Context())
	require.ErrorContains(t, err, "a waits for join.b to read")
	require.ErrorContains(t, err, "join waits for items from b.out")
	require.ErrorContains(t, err, "a.out -> join.b is at its limit of 1 MiB")
}

func TestSlowReaderHoldsTheWriterBack(t *testing.T) {
	g := graph.New(graph.Options{ChunkItems: 1})
	var ahead int64
	chain(g, 1000, &custom{run: func(ctx context.Context, b *custom) error {
		time.Sleep(100 * time.Millisecond) // ten of the supervisor's inspections
		ahead = g.Stats()[0].Out
		return drop(ctx, b)
	}})
	require.NoError(t, g.Run(t.Context()))
	require.LessOrEqual(t, ahead, int64(5), "four chunks queued and one in hand")
}

func TestStuckBlockIsNamedEvenIfItNeverReturns(t *testing.T) {
	release := make(chan struct{})
	defer close(release)
	g := graph.New(graph.Options{StallAfter: 100 * time.Millisecond})
	chain(g, -1, &custom{run: func(context.Context, *custom) error { <-release; return nil }}, &custom{run: drop})
	err := g.Run(t.Context())
	require.ErrorContains(t, err, "a is held up in its own code")
	require.ErrorContains(t, err, "did not stop")
}

func TestWaitForTheOutsideIsANoteAndNoFailure(t *testing.T) {
	noted := make(chan string, 1)
	g := graph.New(graph.Options{StallAfter: 200 * time.Millisecond, Note: func(block, _ string) { noted <- block }})
	var waiter string
	chain(g, -1, &custom{
		setup: func(_ *custom, env *graph.Env) error { env.WaitsOutside(); return nil },
		run:   func(context.Context, *custom) error { waiter = <-noted; return nil },
	})
	require.NoError(t, g.Run(t.Context()))
	require.Equal(t, "a", waiter)
}

func TestFailureStopsAnEndlessGraphNamesTheBlockAndClosesAll(t *testing.T) {
	broken := errors.New("broken")
	for want, fail := range map[string]func(*custom) error{
		"block b: broken":          func(*custom) error { return broken },
		"block b: panic: surprise": func(*custom) error { panic("surprise") },
		"block b: its goroutine":   func(*custom) error { runtime.Goexit(); return nil },
		"outside its chunk": func(b *custom) error {
			c := b.Out.Next(1)
			c.Tags = []graph.Tag{{Offset: 5}}
			b.Out.Send(c)
			return nil
		},
		"not the latest from its N": func(b *custom) error { b.Out.Send(&graph.Chunk[int]{}); return nil },
	} {
		g := graph.New(graph.Options{})
		blocks := []*custom{{}, {run: func(_ context.Context, b *custom) error { b.In.Recv(); return fail(b) }}, {run: drop}}
		chain(g, -1, blocks...)
		require.ErrorContains(t, g.Run(t.Context()), want)
		for _, b := range blocks {
			require.Equal(t, 1, b.closed)
		}
		require.True(t, blocks[2].env.Interrupted())
	}
}

func TestCancelDrainsWhatWasSent(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	g := graph.New(graph.Options{ChunkItems: 10})
	last := &custom{}
	sink := collect(g, "sink", chain(g, -1, &custom{}, last))
	last.Out.Tap(func(c *graph.Chunk[int]) {
		if c.End() > 1000 {
			cancel()
		}
	})
	require.NoError(t, g.Run(ctx))
	requireCounting(t, sink.Stream, int(g.Stats()[0].Out))
	require.Greater(t, len(sink.Stream.Lanes[0]), 1000)
	require.True(t, last.env.Interrupted())
}

func TestReaderThatFinishesEndsAnEndlessSourceButNotItsSiblings(t *testing.T) {
	head := func() *custom {
		return &custom{run: func(_ context.Context, b *custom) error { b.In.Recv(); return nil }}
	}
	g := graph.New(graph.Options{})
	chain(g, -1, &custom{}, head())
	require.NoError(t, g.Run(t.Context()))

	g = graph.New(graph.Options{ChunkItems: 3})
	first := &custom{}
	chain(g, 5000, first, head())
	sink := collect(g, "sink", &first.Out)
	require.NoError(t, g.Run(t.Context()))
	requireCounting(t, sink.Stream, 5000)
	require.False(t, first.env.Interrupted())
}

func TestFormatChangedByOpenReachesTheBlocksDownstream(t *testing.T) {
	g := graph.New(graph.Options{})
	coerce := &custom{open: func(b *custom) error { b.Out.SetFormat(graph.Format{Lanes: 1, Rate: 12.5}); return nil }}
	sink := collect(g, "sink", chain(g, 1, coerce, &custom{}))
	require.NoError(t, g.Run(t.Context()))
	require.Equal(t, 12.5, sink.Stream.Format.Rate)
}

func TestFailedOpenClosesWhatWasOpenedAndOpensNoMore(t *testing.T) {
	g := graph.New(graph.Options{})
	before, failing, after := &custom{}, &custom{open: func(*custom) error { return errors.New("no device") }}, &custom{}
	chain(g, 1, before, failing, after)
	require.EqualError(t, g.Run(t.Context()), "block b: no device")
	require.Equal(t, []int{1, 0, 0}, []int{before.closed, failing.closed, after.opened})
	require.ErrorContains(t, g.Run(t.Context()), "already run")
}

func TestSharedValueCrossesBetweenUnconnectedBlocks(t *testing.T) {
	type secret int
	g := graph.New(graph.Options{})
	var got secret
	graph.Add(g, "taker", &custom{run: func(_ context.Context, b *custom) error { got, _ = graph.Shared[secret](b.env); return nil }})
	graph.Add(g, "giver", &custom{setup: func(_ *custom, env *graph.Env) error { graph.Share(env, secret(7)); return nil }})
	require.NoError(t, g.Run(t.Context()))
	require.Equal(t, secret(7), got)
}

// BenchmarkChunkHandOver shows the cost of a chunk, and that it allocates nothing.
func BenchmarkChunkHandOver(b *testing.B) {
	g := graph.New(graph.Options{ChunkItems: 1})
	chain(g, b.N, &custom{}, &custom{run: drop})
	b.ReportAllocs()
	require.NoError(b, g.Run(b.Context()))
}
