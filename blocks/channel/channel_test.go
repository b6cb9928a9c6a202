package channel_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/linktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestFixedChannelMatchesVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "channel") {
		got := graphtest.Run[complex64](t, func() *channel.Channel {
			b := linktest.Params[channel.Channel](t, v)
			for _, row := range linktest.Params[struct{ Gains [][]float64 }](t, v).Gains {
				b.Matrix = append(b.Matrix, []complex128{complex(row[0], row[1]), complex(row[2], row[3])})
			}
			return b
		}, graphtest.Of(linktest.Samples(v.In)...))
		linktest.RequireClose(t, linktest.Samples(v.Out), got.Lanes, 1e-6)
	}
}

func TestMatrixOfTheWrongShapeIsRefused(t *testing.T) {
	for want, b := range map[string]*channel.Channel{
		"is required":            {NR: 1, Fading: "fixed"},
		"has no effect":          {NR: 1, Fading: "rayleigh", Matrix: [][]complex128{{1}}},
		"1 rows for 2 receive":   {NR: 2, Fading: "fixed", Matrix: [][]complex128{{1}}},
		"2 gains for 1 transmit": {NR: 1, Fading: "rician", Matrix: [][]complex128{{1, 1}}},
	} {
		_, err := graphtest.Once[complex64](b, graphtest.Of([]complex64{1}), graphtest.Chunking{})
		require.ErrorContains(t, err, want)
	}
}

// requireGaussian checks the first moments of independent draws from
// CN(mean, variance), each within four standard errors.
func requireGaussian(t *testing.T, draws []complex64, mean, variance float64) {
	t.Helper()
	var first, pseudo, successive, previous complex128
	var second, fourth float64
	for _, draw := range draws {
		z := (complex128(draw) - complex(mean, 0)) / complex(math.Sqrt(variance), 0)
		energy := real(z * cmplx.Conj(z))
		first, pseudo, successive, previous = first+z, pseudo+z*z, successive+z*cmplx.Conj(previous), z
		second, fourth = second+energy, fourth+energy*energy
	}
	n := float64(len(draws))
	unit := 4 / math.Sqrt(n)
	require.Less(t, cmplx.Abs(first)/n, unit)
	require.Less(t, cmplx.Abs(successive)/n, unit)
	require.Less(t, cmplx.Abs(pseudo)/n, math.Sqrt2*unit)
	require.InDelta(t, 1, second/n, unit)
	require.InDelta(t, 2, fourth/n, math.Sqrt(20)*unit)
}

// held checks that each run of n items is constant, and returns one of each.
func held(t *testing.T, items []complex64, n int) (draws []complex64) {
	t.Helper()
	for run := range slices.Chunk(items, n) {
		require.Equal(t, slices.Repeat(run[:1], len(run)), run)
		draws = append(draws, run[0])
	}
	return draws
}

func TestFadingHoldsForAFrameAndHasItsDistribution(t *testing.T) {
	const frames, length = 3000, 3
	input := graphtest.Of(slices.Repeat([]complex64{1}, frames*length))
	for i := range frames {
		input.Tags = append(input.Tags, graph.Tag{Offset: int64(i * length), Key: stream.TagFrame})
	}
	other := graph.Tag{Offset: frames*length - 1, Key: "other"}
	input.Tags = append(input.Tags, other)
	for _, c := range []struct {
		fading         string
		coherence      int64
		hold           int
		mean, variance float64
	}{{"rayleigh", 0, length, 0, 1}, {"rician", 0, length, math.Sqrt(0.8), 0.2}, {"rayleigh", 4, 4, 0, 1}} {
		got := graphtest.Run[complex64](t, func() *channel.Channel {
			return &channel.Channel{NR: 2, Fading: c.fading, KFactor: 4, Coherence: c.coherence}
		}, input)
		first, second := held(t, got.Lanes[0], c.hold), held(t, got.Lanes[1], c.hold)
		var alternating []complex64
		for k := range first {
			alternating = append(alternating, first[k], second[k])
		}
		requireGaussian(t, first, c.mean, c.variance)
		requireGaussian(t, alternating, c.mean, c.variance)
		require.Equal(t, []graph.Tag{other}, got.Tags, "frame tags would tell the receiver the timing")
	}
}

func TestNoiseHasTheStatedVariance(t *testing.T) {
	ones := slices.Repeat([]complex64{1}, 8000)
	input := graphtest.Of(ones, ones)
	_, err := graphtest.Once[complex64](graph.Default[channel.Noise](), input, graphtest.Chunking{})
	require.ErrorContains(t, err, "symbol_energy")

	input.Format = graph.WithAttr(input.Format, stream.Power{SymbolEnergy: 5})
	got := graphtest.Run[complex64](t, graph.Default[channel.Noise], input)
	requireGaussian(t, got.Lanes[0], 1, 0.05)
	for k, x := range got.Lanes[0] {
		got.Lanes[1][k] -= x
	}
	requireGaussian(t, got.Lanes[1], 0, 0.1)
}

func TestDelayMatchesVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "delay") {
		input := graphtest.Stream[complex64]{Lanes: linktest.Samples(v.In), Tags: []graph.Tag{{Offset: 0}, {Offset: 79}}}
		got := graphtest.Run[complex64](t, linktest.Maker[channel.Delay](t, v), input)
		linktest.RequireClose(t, linktest.Samples(v.Out), got.Lanes, 1e-4)
		shift := int64(math.Round(linktest.Params[channel.Delay](t, v).Samples))
		require.Equal(t, []graph.Tag{{Offset: shift}, {Offset: 79 + shift}}, got.Tags)
	}
}

func TestSymbolChannelFollowsItsEquation(t *testing.T) {
	link := stream.Link{Constellation: stream.Constellation{NT: 2, Levels: []float64{0.2, 1.4}}, NR: 3}
	input := graphtest.Of(make([]stream.Symbol, 6000))
	for k := range input.Lanes[0] {
		input.Lanes[0][k] = stream.NewSymbol(k%2, k/2%2)
	}
	input.Format = graph.WithAttr(input.Format, link.Constellation)
	for _, c := range []struct {
		kFactor   float64
		coherence int
	}{{0, 1}, {0, 5}, {3, 1}} {
		got := graphtest.Run[stream.Observation](t, func() graph.Block {
			b := &channel.Rician{KFactor: c.kFactor}
			b.NR, b.SNRdB, b.Coherence = link.NR, 10, c.coherence
			if c.kFactor == 0 {
				return &b.Rayleigh
			}
			return b
		}, input)
		chunk := &graph.Chunk[stream.Observation]{Lanes: got.Lanes}
		for i := range link.NR {
			var noise, gains []complex64
			for k, sent := range input.Lanes[0] {
				level := complex(float32(link.Levels[sent.Level()]), 0)
				noise = append(noise, link.Received(chunk, k, i)-link.Gain(chunk, k, i, sent.Antenna())*level)
				gains = append(gains, link.Gain(chunk, k, i, 1))
			}
			requireGaussian(t, noise, 0, 0.1)
			requireGaussian(t, held(t, gains, c.coherence), math.Sqrt(c.kFactor/(c.kFactor+1)), 1/(c.kFactor+1))
		}
		require.InDelta(t, 0.1, link.Noise(chunk, 17), 1e-7)
	}
}
