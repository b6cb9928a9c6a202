package graph_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

// step is a block, and what it should make of a whole stream.
type step struct {
	name string
	run  func(*custom) error
	want func([]int) []int
}

// resample makes up outputs for every down inputs, from that input and the one reach before it.
func resample(up, down, reach int) step {
	value := func(now, earlier, k int) int { return 3*now - earlier + k }
	return step{fmt.Sprint("resample", up, down, reach), func(b *custom) error {
		w := graph.NewWindow(&b.In, reach)
		p := graph.NewParallel(&b.In, &b.Out, func() graph.Fill[int, int] {
			return func(dst, src *graph.Chunk[int]) {
				for k := range dst.Lanes[0] {
					dst.Lanes[0][k] = value(src.Lanes[0][k/up*down+reach], src.Lanes[0][k/up*down], int(dst.Offset)+k)
				}
			}
		}).Carry(up, down)
		for from := int64(0); w.Fill(from + 1); from = p.Offset() / int64(up) * int64(down) {
			steps := min((w.Len()-from+int64(down)-1)/int64(down), int64(max(1, b.Out.Size()/up)))
			if !p.Start(p.Next(int(steps)*up), w, from-int64(reach), from+(steps-1)*int64(down)+1, nil) {
				break
			}
			w.Discard(from + steps*int64(down) - int64(reach))
		}
		return p.Close()
	}, func(x []int) (y []int) {
		padded := append(make([]int, reach), x...)
		for i := 0; i < len(x); i += down {
			for range up {
				y = append(y, value(x[i], padded[i], len(y)))
			}
		}
		return y
	}}
}

func doubled(x []int) (y []int) {
	for _, item := range x {
		y = append(y, 2*item)
	}
	return y
}

var steps = []step{
	resample(1, 1, 5), resample(3, 1, 2), resample(1, 4, 30), resample(2, 3, 0),
	{"carried map", func(b *custom) error { return graph.CarriedMap(&b.In, &b.Out, double) }, doubled},
	{"carried update", func(b *custom) error { return graph.CarriedUpdate(&b.In, &b.Out, double) }, doubled},
	{"parallel update", func(b *custom) error { return graph.ParallelUpdate(&b.In, &b.Out, double) }, doubled},
	{"map", func(b *custom) error { return graph.Map(&b.In, &b.Out, double()) }, doubled},
	{"pass", func(b *custom) error { return graph.Pass(&b.In, &b.Out) }, slices.Clone[[]int]},
}

func TestCarriedChainsComputeWhatTheirBlocksWouldAlone(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 60 {
		options := graph.Options{Cores: 1 + trial%3, ChunkItems: []int{0, 7, 500, 0}[trial%4]}
		want := make([]int, map[int]int{0: 150_000, 7: 300, 500: 5000}[options.ChunkItems])
		for k := range want {
			want[k] = k
		}
		g := graph.New(options)
		items, tapAt, chosen, blocks := len(want), random.IntN(4), []string{}, []*custom{}
		var tapped, wantTapped []int
		for i := range 4 {
			s := steps[random.IntN(len(steps))]
			want, chosen = s.want(want), append(chosen, s.name)
			blocks = append(blocks, &custom{run: func(_ context.Context, b *custom) error { return s.run(b) }})
			if i == tapAt {
				wantTapped = want
				blocks[i].Out.Tap(func(c *graph.Chunk[int]) { tapped = append(tapped, c.Lanes[0]...) })
			}
		}
		sink := graph.Add(g, "sink", &graphtest.Sink[int]{})
		graph.Connect(chain(g, items, blocks...), &sink.In)
		require.NoError(t, g.Run(t.Context()), chosen)
		assert.True(t, slices.Equal(want, sink.Stream.Lanes[0]), "%q, %+v", chosen, options)
		assert.True(t, slices.Equal(wantTapped, tapped), "the tap on %d of %q", tapAt, chosen)
	}
}

// carriedPair runs first, and behind it a parallel map that is ready for promises before first begins.
func carriedPair(t *testing.T, first graph.Fill[int, int], meanwhile func()) (graphtest.Stream[int], error) {
	g, ready := graph.New(graph.Options{ChunkItems: 250}), make(chan struct{})
	out := chain(g, 1000, &custom{run: func(_ context.Context, b *custom) error {
		<-ready
		defer meanwhile()
		return graph.CarriedMap(&b.In, &b.Out, func() graph.Fill[int, int] { return first })
	}}, &custom{run: func(_ context.Context, b *custom) error {
		graph.NewParallel(&b.In, &b.Out, double).Carry(1, 1)
		close(ready)
		meanwhile()
		return graph.ParallelMap(&b.In, &b.Out, double)
	}})
	sink := graph.Add(g, "sink", &graphtest.Sink[int]{})
	graph.Connect(out, &sink.In)
	err := g.Run(t.Context())
	return sink.Stream, err
}

func TestACarriedBlockLeavesItsWorkToTheNext(t *testing.T) {
	var arrived, fills atomic.Int32
	together := make(chan struct{})
	got, err := carriedPair(t, func(dst, src *graph.Chunk[int]) {
		fills.Add(1)
		double()(dst, src)
	}, func() {
		// The first block has sent all four chunks, and the second has read none.
		if arrived.Add(1) == 2 {
			assert.Zero(t, fills.Load())
			close(together)
		}
		<-together
	})
	require.NoError(t, err)
	assert.Equal(t, 4*999, got.Lanes[0][999])
	assert.Len(t, got.Tags, 10)
}

func TestAFailedPromiseNamesItsOwnBlock(t *testing.T) {
	_, err := carriedPair(t, func(_, _ *graph.Chunk[int]) { graph.Fail(errors.New("the file shrank")) }, func() {})
	require.ErrorContains(t, err, "block a: the file shrank")
}
