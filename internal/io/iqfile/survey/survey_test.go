package survey

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func generate(n int, at func(k float64) complex128) []complex64 {
	x := make([]complex64, n)
	for k := range x {
		x[k] = complex64(at(float64(k)))
	}
	return x
}

func excerptsOf(x []complex64) *Excerpts {
	e := NewExcerpts(16)
	for piece := range slices.Chunk(x, 1000) {
		e.Add(piece)
	}
	return e
}

func TestLevelsOfAToneOnAnOffset(t *testing.T) {
	m := NewMeter(0.7)
	x := generate(100_000, func(k float64) complex128 { return 0.25 + cmplx.Rect(0.5, 2*math.Pi*k/1000) })
	for piece := range slices.Chunk(x, 777) {
		m.Add(piece)
	}
	l := m.Levels()
	require.InDelta(t, 0.25*0.25+0.5*0.5, l.Power, 1e-6)
	require.InDelta(t, 0.75*0.75, l.Peak, 1e-6)
	require.InDelta(t, 0, cmplx.Abs(l.Mean-0.25), 1e-6)
	require.InDelta(t, math.Acos(0.9)/math.Pi, l.FullScale, 1.0/1000)
}

func TestEnvelopeKeepsAShortBurstInItsPlace(t *testing.T) {
	m, x := NewMeter(1), make([]complex64, 100_001)
	x[70_000], x[100_000] = 2, 1
	m.Add(x)
	mean, step := m.Envelope()
	require.LessOrEqual(t, len(mean), envelopeBins)
	require.Equal(t, 4/float64(step), mean[70_000/step])
	require.Equal(t, 1/float64(100_001%step), mean[len(mean)-1])
	require.True(t, m.Levels().Unscaled)
}

func TestSpectrumHasAToneAtItsFrequencyAndPower(t *testing.T) {
	for _, n := range []int{200, 300_000} {
		e := excerptsOf(generate(n, func(k float64) complex128 { return cmplx.Rect(0.1, -2*math.Pi*k/8) }))
		spectrum, total := e.Spectrum(256), 0.0
		for _, p := range spectrum {
			total += p
		}
		require.InEpsilon(t, 0.01, total, 1e-5)
		require.Equal(t, 128-32, slices.Index(spectrum, slices.Max(spectrum)))
		shape, centre := e.Shape()
		require.Equal(t, Line, shape)
		require.InDelta(t, -0.125, centre, 1e-3)
		require.Zero(t, e.SamplesPerSymbol())
	}
}

func TestExcerptsSpanTheWholeStream(t *testing.T) {
	e := excerptsOf(generate(1_000_000, func(k float64) complex128 { return complex(k, 0) }))
	require.GreaterOrEqual(t, len(e.kept), 8)
	for i, excerpt := range e.kept {
		require.EqualValues(t, int64(i)*e.spacing+ExcerptLength-1, real(excerpt[ExcerptLength-1]))
	}
	require.Greater(t, int64(len(e.kept))*e.spacing, int64(1_000_000))
}

func TestSymbolLengthIsFoundInNoiseButNotInNoiseAlone(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	noise := func(float64) complex128 { return complex(0.2*random.NormFloat64(), 0.2*random.NormFloat64()) }
	for _, sps := range []float64{4, 12, 12.5, 41.7} {
		levels := generate(20_000, func(float64) complex128 { return complex(float64(random.IntN(4)), 0) })
		e := excerptsOf(generate(65536, func(k float64) complex128 {
			// Half-sine pulses, one symbol long.
			symbol, phase := math.Modf(k / sps)
			return complex128(levels[int(symbol)])*complex(math.Sin(math.Pi*phase), 0) + noise(k)
		}))
		require.InEpsilon(t, sps, e.SamplesPerSymbol(), 1e-3)
	}
	e := excerptsOf(generate(65536, noise))
	require.Zero(t, e.SamplesPerSymbol())
	shape, _ := e.Shape()
	require.Equal(t, Flat, shape)
}
