package impair

import (
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

// In a chain, one core computes several blocks in tiles that may overlap.
func TestAChainGivesWhatItsBlocksGiveOneByOne(t *testing.T) {
	input := waveform(gaussian(1, 90_000), gaussian(2, 90_000))
	input.Tags = []graph.Tag{{Offset: 0, Key: stream.TagFrame}, {Offset: 50_001, Key: stream.TagFrame}, {Offset: 70_000, Key: "mark"}}
	chain := func(input samples, from int, options graph.Options, blocks ...graph.Block) samples {
		g, sink, last := graph.New(options), &graphtest.Sink[complex64]{}, "source"
		graph.Add(g, last, &graphtest.Source[complex64]{Stream: input})
		for i, b := range append(blocks, graph.Block(sink)) {
			name := "b" + strconv.Itoa(from+i)
			graph.Add(g, name, b)
			require.NoError(t, g.Wire(graph.Connection{From: last, FromPort: "out", To: name, ToPort: "in"}))
			last = name
		}
		require.NoError(t, g.Run(t.Context()))
		return sink.Stream
	}
	for _, ppm := range []float64{20, 3800, -3800, 9000} {
		newBlocks := func() []graph.Block {
			return []graph.Block{active["carrier_offset"](), active["doppler"](), active["correlation"](),
				&ClockOffset{PPM: ppm}, active["interference"](), &ClockOffset{PPM: ppm}, active["quantizer"]()}
		}
		want := input
		for i, b := range newBlocks() {
			want = chain(want, i, graph.Options{Cores: 1, ChunkItems: 1000}, b)
		}
		got := chain(input, 0, graph.Options{Cores: 2}, newBlocks()...)
		require.True(t, slices.EqualFunc(want.Lanes, got.Lanes, slices.Equal), "%g ppm", ppm)
		require.Equal(t, want.Tags, got.Tags)
	}
}
