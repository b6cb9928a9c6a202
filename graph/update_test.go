package graph_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

// negate counts in inPlace the items that it could change where they lay.
func negate(inPlace *int) *custom {
	return &custom{run: func(_ context.Context, b *custom) error {
		return graph.Update(&b.In, &b.Out, func(dst, src *graph.Chunk[int]) {
			if dst == src {
				*inPlace += src.Len()
			}
			for k, item := range src.Lanes[0] {
				dst.Lanes[0][k] = -item
			}
		})
	}}
}

func requireSigned(t *testing.T, sink *graphtest.Sink[int], items, sign int) {
	t.Helper()
	want := make([]int, items)
	for k := range want {
		want[k] = sign * k
	}
	require.Equal(t, [][]int{want}, sink.Stream.Lanes)
	require.Len(t, sink.Stream.Tags, items/100)
}

func TestUpdateWorksInPlaceAlongAChain(t *testing.T) {
	const items = 10_000
	var inPlace [3]int
	g := graph.New(graph.Options{ChunkItems: 64})
	sink := collect(g, "sink", chain(g, items, negate(&inPlace[0]), negate(&inPlace[1]), negate(&inPlace[2])))
	require.NoError(t, g.Run(t.Context()))
	requireSigned(t, sink, items, -1)
	assert.Equal(t, [3]int{items, items, items}, inPlace)
}

func TestUpdateSparesWhatOthersHaveYetToRead(t *testing.T) {
	const items = 10_000
	g := graph.New(graph.Options{ChunkItems: 64})
	source := chain(g, items)
	var sinks []*graphtest.Sink[int]
	for _, name := range []string{"first", "second"} {
		block := graph.Add(g, name, negate(new(int)))
		graph.Connect(source, &block.In)
		sinks = append(sinks, collect(g, name+"_sink", &block.Out))
	}
	untouched := collect(g, "untouched", source)
	require.NoError(t, g.Run(t.Context()))
	requireSigned(t, untouched, items, 1)
	requireSigned(t, sinks[0], items, -1)
	requireSigned(t, sinks[1], items, -1)
}
