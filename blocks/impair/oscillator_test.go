package impair

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func worstError(x []complex64, from, to int, want func(n float64) complex128) (worst float64) {
	for n := from; n < to; n++ {
		worst = max(worst, cmplx.Abs(complex128(x[n])-want(float64(n))))
	}
	return worst
}

func TestCarrierOffsetDoesNotDrift(t *testing.T) {
	const n = 300_000
	got := run(t, &CarrierOffset{OffsetHz: -12345.678}, waveform(tone(0.1, n)))
	assert.Less(t, worstError(got.Lanes[0], 0, n, func(n float64) complex128 { return toneAt(0.1-0.012345678, n) }), 5e-7)
}

func TestFastClockTakesMoreSamples(t *testing.T) {
	const n = 100_000
	for ppm, length := range map[float64]int{20: n + 2, -20: n - 2, 0.37: n + 1} {
		input := waveform(tone(0.3, n))
		input.Tags = []graph.Tag{{Offset: 90_000, Key: "mark"}}
		got := run(t, &ClockOffset{PPM: ppm}, input)
		require.Len(t, got.Lanes[0], length)
		assert.Less(t, worstError(got.Lanes[0], 20, n-20, func(k float64) complex128 { return toneAt(0.3, k/(1+ppm*1e-6)) }), 3e-4)
		assert.Equal(t, int64(math.Round(90_000*(1+ppm*1e-6))), got.Tags[0].Offset)
	}
}

// A Lorentzian line of full width w has the autocorrelation exp(-π·w·τ).
func TestPhaseNoiseHasItsLinewidth(t *testing.T) {
	const n, linewidth = 400_000, 5e3
	y := run(t, &PhaseNoise{LinewidthHz: linewidth}, waveform(tone(0, n))).Lanes[0]
	for _, lag := range []int{1, 10, 50} {
		want := math.Exp(-math.Pi * linewidth * float64(lag) / testRate)
		// There are at least n/lag independent terms, each of variance 1-want².
		sigma := math.Sqrt((1 - want*want) * float64(lag) / n)
		assert.InDelta(t, want, real(meanProduct(y[lag:], y)), 4*sigma, "lag %d", lag)
	}
	assert.Less(t, worstError(y, 0, n, func(n float64) complex128 { return cmplx.Rect(1, cmplx.Phase(complex128(y[int(n)]))) }), 3e-7)
}

func TestNarrowLineKeepsItsVariance(t *testing.T) {
	const n, lag, linewidth = 400_000, 100, 0.01
	y := run(t, &PhaseNoise{LinewidthHz: linewidth}, waveform(tone(0, n))).Lanes[0]
	var sum float64
	for i := lag; i < n; i += lag {
		sum += math.Pow(cmplx.Phase(complex128(y[i])/complex128(y[i-lag])), 2)
	}
	assert.InEpsilon(t, 2*math.Pi*linewidth*lag/testRate, sum/(n/lag-1), 4*math.Sqrt(2.0*lag/n))
}

func TestAntennasShareAnOscillatorUnlessIndependent(t *testing.T) {
	input := waveform(tone(0, 4000), tone(0, 4000))
	shared := run(t, &PhaseNoise{LinewidthHz: 1e5}, input)
	assert.Equal(t, shared.Lanes[0], shared.Lanes[1])
	own := graphtest.Run[complex64](t, func() *PhaseNoise { return &PhaseNoise{LinewidthHz: 1e5, Independent: true} }, input)
	// The phases decorrelate in about 3 samples, so σ is 0.03.
	assert.Less(t, cmplx.Abs(meanProduct(own.Lanes[0], own.Lanes[1])), 0.12)
}
