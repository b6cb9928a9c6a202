package rx_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/linktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func frameTag(offset, sequence int) graph.Tag {
	return graph.Tag{Offset: int64(offset), Key: stream.TagFrame, Value: float64(sequence)}
}

// filtered is the format of a matched filter's output.
func filtered(sps int) graph.Format {
	format := graph.WithAttr(graph.Format{Rate: 1e6 * float64(sps)}, stream.Pulse{SPS: sps, Rolloff: 0.5})
	return graph.WithAttr(format, stream.Origin{Step: 12 / float64(sps)})
}

func TestEnvelopeMatchesVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "envelope") {
		got := graphtest.Run[float32](t, graph.Default[rx.Envelope], graphtest.Of(linktest.Samples(v.In)...))
		for i, want := range v.Out {
			require.InDeltaSlice(t, want, got.Lanes[i], 2e-6)
		}
	}
}

func TestSyncRecoversAnIndependentlyMadeFrame(t *testing.T) {
	for _, v := range linktest.Vectors(t, "sync") {
		input := graphtest.Stream[complex64]{Format: filtered(2), Lanes: linktest.Samples(v.In)}
		var last *rx.Sync
		got := graphtest.Run[complex64](t, func() *rx.Sync { last = linktest.Params[rx.Sync](t, v); return last }, input)
		airtime := graph.Tag{Key: stream.TagAirtime, Value: float64(len(got.Lanes[0])+64) / 1e6}
		require.Subset(t, got.Tags, []graph.Tag{frameTag(0, 77), airtime})
		// A timing error of 0.002 symbols, with gains up to 2 and levels up to 1.5.
		linktest.RequireClose(t, linktest.Samples(v.Out), got.Lanes, 0.02)
		truth := linktest.Params[struct{ Carrier, PPM float64 }](t, v)
		require.InDelta(t, truth.Carrier*1e6, last.Result.Get().CarrierOffsetHz, 4, "0.01 radians over the frame")
		require.InDelta(t, truth.PPM, last.Result.Get().ClockOffsetPPM, 5)
	}
}

func TestEnvelopeSyncRecoversAnIndependentlyMadeFrame(t *testing.T) {
	for _, v := range linktest.Vectors(t, "envelope_sync") {
		input := graphtest.Stream[float32]{Format: filtered(4), Lanes: linktest.Items[float32](v.In)}
		got := graphtest.Run[complex64](t, linktest.Maker[rx.EnvelopeSync](t, v), input)
		require.Equal(t, frameTag(0, 77), got.Tags[0])
		for i, energies := range v.Out {
			require.Len(t, got.Lanes[i], len(energies))
			for k, energy := range energies {
				require.InDelta(t, energy, real(got.Lanes[i][k]*got.Lanes[i][k]), 0.01*(1+energy))
			}
		}
	}
}

func TestEstimatorMatchesLeastSquares(t *testing.T) {
	for _, v := range linktest.Vectors(t, "estimator") {
		input := graphtest.Stream[complex64]{
			Format: graph.WithAttr(v.Format(t), stream.Framing{Training: 40}),
			Lanes:  linktest.Samples(v.In), Tags: []graph.Tag{frameTag(0, 77)},
		}
		var last *rx.Estimator
		got := graphtest.Run[stream.Observation](t, func() *rx.Estimator { last = &rx.Estimator{}; return last }, input)
		link, _ := graph.Attr[stream.Link](got.Format)
		chunk := &graph.Chunk[stream.Observation]{Lanes: got.Lanes}
		require.Equal(t, 8, chunk.Len())
		const payloadStart = 264
		scale := complex128(link.Received(chunk, 0, 0) / input.Lanes[0][payloadStart])
		for n, row := range v.Out {
			for i := range link.NR {
				want := complex(row[i], row[link.NR+i])
				require.Less(t, cmplx.Abs(complex128(link.Gain(chunk, 7, i, n))/scale-want), 1e-5)
				require.InDelta(t, cmplx.Abs(want), last.Result.Get().Magnitudes[i][n], 1e-5)
			}
		}
		// The variance is 0.01, estimated from 276 complex residuals an antenna.
		require.InEpsilon(t, 0.01, float64(link.Noise(chunk, 0))/real(scale*scale), 4/math.Sqrt(3*276))
	}
}

func TestDetectorsMatchVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "detectors") {
		input := graphtest.Stream[stream.Observation]{Format: v.Format(t), Lanes: linktest.Items[stream.Observation](v.In)}
		for row, newBlock := range []func() graph.Block{
			func() graph.Block { return graph.Default[rx.EDML]() },
			func() graph.Block { return graph.Default[rx.EDMLExact]() },
			func() graph.Block { return graph.Default[rx.CML]() },
			func() graph.Block { return graph.Default[rx.MRC]() },
		} {
			got := graphtest.Run[stream.Symbol](t, newBlock, input)
			require.Equal(t, linktest.Items[stream.Symbol](v.Out)[row], got.Lanes[0], "detector %d of %s", row, v.Params)
		}
	}
}

func TestCoherentDetectorsFollowATurningPhase(t *testing.T) {
	link := stream.Link{Constellation: stream.Constellation{NT: 2, Levels: []float64{0.6, 1.28}}, NR: 2}
	gains := [2][2]complex128{{1, 0.5i}, {-0.3, 0.9 + 0.4i}}
	const frameLength = 301
	input := graphtest.Of(make([][]stream.Observation, link.Lanes())...)
	input.Format = graph.WithAttr(graph.WithAttr(input.Format, link), stream.Packets{Bits: 2 * frameLength})
	var sent []stream.Symbol
	for k := range 2 * frameLength {
		symbol := stream.NewSymbol(k*k/3%2, k/2%2)
		// By a frame's end the phase has turned by three radians.
		turn := cmplx.Rect(link.Levels[symbol.Level()], 0.01*float64(k%frameLength))
		h := gains[symbol.Antenna()]
		var values []float64
		for _, pair := range [][2]complex128{{h[0] * turn, h[1] * turn}, gains[0], gains[1]} {
			values = append(values, real(pair[0]), real(pair[1]), imag(pair[0]), imag(pair[1]))
		}
		for i, value := range append(values, 1e-3) {
			input.Lanes[i] = append(input.Lanes[i], stream.Observation(value))
		}
		sent = append(sent, symbol)
	}
	require.Equal(t, sent, graphtest.Run[stream.Symbol](t, graph.Default[rx.CML], input).Lanes[0])
	require.Equal(t, sent, graphtest.Run[stream.Symbol](t, graph.Default[rx.MRC], input).Lanes[0])
	require.NotEqual(t, sent, graphtest.Run[stream.Symbol](t, func() *rx.CML { return &rx.CML{} }, input).Lanes[0])

	input.Format = graph.WithAttr(input.Format, stream.PhaseBlind{})
	_, err := graphtest.Once[stream.Symbol](graph.Default[rx.CML](), input, graphtest.Chunking{})
	require.ErrorContains(t, err, "needs the phase")
}

func TestDemapperUndoesTheMappersVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "mapper") {
		input := graphtest.Stream[stream.Symbol]{
			Format: v.Format(t), Lanes: linktest.Items[stream.Symbol](v.Out),
			Tags: []graph.Tag{frameTag(0, 4), frameTag(len(v.Out[0])/2, 9)},
		}
		got := graphtest.Run[stream.Bit](t, graph.Default[rx.Demapper], input)
		require.Equal(t, linktest.Items[stream.Bit](v.In), got.Lanes)
		require.Equal(t, []graph.Tag{frameTag(0, 4), frameTag(100, 9)}, got.Tags)
	}
}
