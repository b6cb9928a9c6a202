package tx_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/linktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func frameTags(offsets ...int) (tags []graph.Tag) {
	for i, offset := range offsets {
		tags = append(tags, graph.Tag{Offset: int64(offset), Key: stream.TagFrame, Value: float64(i)})
	}
	return tags
}

func TestBitsMatchVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "bits") {
		got := graphtest.Run[stream.Bit](t, linktest.Maker[tx.Bits](t, v), graphtest.Stream[int]{})
		require.Equal(t, linktest.Items[stream.Bit](v.Out), got.Lanes)
		require.Equal(t, frameTags(0, 70, 140), got.Tags)
	}
}

func TestMapperMatchesVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "mapper") {
		input := graphtest.Stream[stream.Bit]{Format: v.Format(t), Lanes: linktest.Items[stream.Bit](v.In), Tags: frameTags(0, 100)}
		got := graphtest.Run[stream.Symbol](t, linktest.Maker[tx.Mapper](t, v), input)
		require.Equal(t, linktest.Items[stream.Symbol](v.Out), got.Lanes)
		require.Equal(t, frameTags(0, len(v.Out[0])/2), got.Tags)
	}
}

func TestMapperWithoutFramesPadsItsTailAndKeepsItsLimit(t *testing.T) {
	bits := graphtest.Of([]stream.Bit{0, 1, 1, 1, 1, 0, 1})
	want := []stream.Symbol{stream.NewSymbol(0, 2), stream.NewSymbol(1, 3), stream.NewSymbol(1, 0)}
	require.Equal(t, want, graphtest.Run[stream.Symbol](t, graph.Default[tx.Mapper], bits).Lanes[0])
	require.Equal(t, want[:2], graphtest.Run[stream.Symbol](t, func() *tx.Mapper {
		b := graph.Default[tx.Mapper]()
		b.Symbols = 2
		return b
	}, bits).Lanes[0])
}

func mapWith(m stream.Modulation) (graphtest.Stream[stream.Symbol], error) {
	return graphtest.Once[stream.Symbol](&tx.Mapper{Modulation: m}, graphtest.Of([]stream.Bit{0}), graphtest.Chunking{})
}

func TestExplicitLevelsAreScaledToUnitEnergy(t *testing.T) {
	got, err := mapWith(stream.Modulation{NT: 2, M: 4, Levels: []float64{1, 7}})
	require.NoError(t, err)
	c, _ := graph.Attr[stream.Constellation](got.Format)
	require.InDeltaSlice(t, []float64{0.2, 1.4}, c.Levels, 1e-12)
}

func TestUnusableConstellationsAreRefused(t *testing.T) {
	for want, m := range map[string]stream.Modulation{
		"m: 512 is out of range": {NT: 2, M: 512},
		"levels: has 3 entries":  {NT: 2, M: 4, Levels: []float64{1, 2, 3}},
		"levels: 1 follows 2":    {NT: 2, M: 4, Levels: []float64{2, 1}},
		"levels: element 1":      {NT: 2, M: 4, Levels: []float64{-1, 1}},
		"carries no bits":        {NT: 1, M: 1, FirstLevel: 1},
		"sends nothing":          {NT: 2, M: 1},
	} {
		_, err := mapWith(m)
		require.ErrorContains(t, err, want)
	}
}

func TestFramerMatchesVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "framer") {
		input := graphtest.Stream[stream.Symbol]{Format: v.Format(t), Lanes: linktest.Items[stream.Symbol](v.In)}
		got := graphtest.Run[complex64](t, linktest.Maker[tx.Framer](t, v), input)
		want := make([][]complex64, len(v.Out))
		for n, row := range v.Out {
			for _, amplitude := range row {
				want[n] = append(want[n], complex(float32(amplitude), 0))
			}
		}
		linktest.RequireClose(t, want, got.Lanes, 1e-6)
		require.Equal(t, frameTags(0, len(v.Out[0])/2), got.Tags)

		input.Lanes[0] = input.Lanes[0][1:]
		_, err := graphtest.Once[complex64](linktest.Params[tx.Framer](t, v), input, graphtest.Chunking{})
		require.ErrorContains(t, err, "send whole frames")
	}
}

func TestPulseShaperMatchesVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "pulse_shaper") {
		input := graphtest.Stream[complex64]{Lanes: linktest.Samples(v.In), Tags: frameTags(0, 8)}
		got := graphtest.Run[complex64](t, linktest.Maker[tx.PulseShaper](t, v), input)
		linktest.RequireClose(t, linktest.Samples(v.Out), got.Lanes, 1e-6)
		p := linktest.Params[stream.Pulse](t, v)
		require.Equal(t, frameTags(p.Span/2*p.SPS, (8+p.Span/2)*p.SPS), got.Tags)
	}
}

// Every on-off sequence as long as the pulse, at the largest level, includes
// the worst that a transmitter can send.
func TestPeaksStayBelowFullScale(t *testing.T) {
	const top = 3
	var symbols []complex64
	for pattern := range 1 << 7 {
		for bit := range 7 {
			symbols = append(symbols, complex(float32(top*(pattern>>bit&1)), 0))
		}
	}
	input := graphtest.Of(symbols)
	input.Format = graph.WithAttr(input.Format, stream.Constellation{NT: 1, Levels: []float64{0, top}})
	for _, rolloff := range []float64{0.1, 0.5, 1} {
		b := graph.Default[tx.PulseShaper]()
		b.Rolloff, b.Span = rolloff, 6
		got, err := graphtest.Once[complex64](b, input, graphtest.Chunking{})
		require.NoError(t, err)
		var peak float64
		for _, x := range got.Lanes[0] {
			peak = math.Max(peak, cmplx.Abs(complex128(x)))
		}
		require.LessOrEqual(t, peak, 0.9)
		require.Greater(t, peak, 0.5)
	}
}
