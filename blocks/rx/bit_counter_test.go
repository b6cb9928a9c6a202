package rx

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func countBits(t *testing.T, got, sent graphtest.Stream[stream.Bit]) (Errors, error) {
	g := graph.New(graph.Options{})
	counter := graph.Add(g, "ber", &BitCounter{})
	graph.Connect(&graph.Add(g, "got", &graphtest.Source[stream.Bit]{Stream: got}).Out, &counter.In)
	graph.Connect(&graph.Add(g, "sent", &graphtest.Source[stream.Bit]{Stream: sent}).Out, &counter.Sent)
	err := g.Run(t.Context())
	return counter.Result.Get(), err
}

func TestBitCounterLeavesOutPadding(t *testing.T) {
	sent := graphtest.Of([]stream.Bit{0, 1, 1, 0, 1})
	counts, err := countBits(t, graphtest.Of([]stream.Bit{1, 1, 1, 0, 0, 1}), sent)
	require.NoError(t, err)
	assert.Equal(t, []int64{5, 2}, []int64{counts.Bits, counts.BitErrors})
	_, err = countBits(t, graphtest.Of(make([]stream.Bit, 40)), sent)
	require.ErrorContains(t, err, "more bits arrived than the 5")
}

func TestBitCounterPairsFramesByNumber(t *testing.T) {
	sent, got := graphtest.Of([]stream.Bit{0, 0, 0, 1, 1, 0, 1, 1, 0, 0}), graphtest.Of([]stream.Bit{0, 1, 1, 0})
	got.Format = graph.WithAttr(got.Format, stream.Packets{Bits: 2})
	sent.Format = got.Format
	got.Tags = []graph.Tag{{Offset: 0, Key: stream.TagFrame, Value: 1}, {Offset: 2, Key: stream.TagFrame, Value: 3}}
	sent.Format = graph.WithAttr(sent.Format, stream.Seeded{Frames: 5})
	counts, err := countBits(t, got, sent)
	require.NoError(t, err)
	assert.Equal(t, []int64{4, 1, 2, 3}, []int64{counts.Bits, counts.BitErrors, counts.FramesFound, counts.FramesLost})
}
