package impair

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph/graphtest"
)

func TestEachAntennaHasItsOwnGain(t *testing.T) {
	got := run(t, &AntennaGain{GainDB: []float64{20, math.Inf(-1)}}, waveform([]complex64{1i}, []complex64{2}, []complex64{3}))
	assert.Equal(t, [][]complex64{{10i}, {0}, {3}}, got.Lanes)
}

func TestEachAntennaHasItsOwnCarrier(t *testing.T) {
	const n = 3000
	got := run(t, &CarrierOffset{OffsetHz: 1e3, AntennaHz: []float64{0, -300}}, waveform(tone(0, n), tone(0, n)))
	for i, hz := range []float64{1000, 700} {
		assert.Less(t, worstError(got.Lanes[i], 0, n, func(n float64) complex128 { return toneAt(hz/testRate, n) }), 5e-7)
	}
}

func TestInterferingTone(t *testing.T) {
	const n = 2000
	got := run(t, &Interference{LevelDB: -10, OffsetHz: -2e4}, waveform(tone(0.1, n), tone(0.1, n))).Lanes
	for _, y := range got {
		assert.InDelta(t, 1, real(meanProduct(y, tone(0.1, n))), 1e-6)
		assert.InDelta(t, math.Sqrt(testPower/10), cmplx.Abs(meanProduct(y, tone(-0.02, n))), 1e-6)
	}
	assert.NotEqual(t, got[0][0], got[1][0], "each antenna has a phase of its own")
}

// A flat band of width B around f has the autocorrelation sinc(Bτ)·exp(j2πfτ).
func TestInterferingBand(t *testing.T) {
	const n = 200_000
	for _, width := range []float64{0.125, 1} {
		got := run(t, &Interference{LevelDB: 0, OffsetHz: 1e5, BandwidthHz: width * testRate}, waveform(make([]complex64, n), make([]complex64, n))).Lanes
		y, sigma := got[0], 1/math.Sqrt(n*width)
		assert.InEpsilon(t, testPower, power(y), 4*sigma)
		assert.InEpsilon(t, power(y), cmplx.Abs(meanProduct(y, got[1])), 1e-5, "one source reaches both antennas")
		for _, lag := range []float64{2, 4, 8} {
			// The soft edges take 4 % from the width, which moves the curve by 0.04 at most.
			want := toneAt(0.1, lag) * complex(math.Sin(math.Pi*width*lag)/(math.Pi*width*lag), 0)
			assert.Less(t, cmplx.Abs(meanProduct(y[int(lag):], y)/testPower-want), 4*sigma+0.04, "lag %g", lag)
		}
	}
	_, err := graphtest.Once[complex64](&Interference{BandwidthHz: 10}, waveform(tone(0, 1)), graphtest.Chunking{})
	require.ErrorContains(t, err, "use 1000 to 1e+06")
}
