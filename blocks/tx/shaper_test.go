package tx_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/phy/sm"
)

func delayedShaper(delay ...float64) func() *tx.PulseShaper {
	return func() *tx.PulseShaper {
		b := graph.Default[tx.PulseShaper]()
		b.Delay = delay
		return b
	}
}

// The centre of a pulse's energy lies where its symbol does.
func TestShaperDelaysEachAntenna(t *testing.T) {
	delays := []float64{0, 0.3, 2.04}
	input := graphtest.Of([]complex64{1, 0}, []complex64{1, 0}, []complex64{1, 0})
	input.Tags = []graph.Tag{{Offset: 1}}
	got := graphtest.Run[complex64](t, delayedShaper(delays...), input)
	assert.Equal(t, []graph.Tag{{Offset: (1 + 6) * 12}}, got.Tags)
	var energies []float64
	for i, lane := range got.Lanes {
		require.Len(t, lane, (2+12+3)*12)
		var energy, moment float64
		for k, x := range lane {
			energy, moment = energy+float64(real(x)*real(x)), moment+float64(k)*float64(real(x)*real(x))
		}
		assert.InDelta(t, 6+delays[i], moment/energy/12, 1e-4)
		energies = append(energies, energy)
	}
	assert.InEpsilon(t, slices.Min(energies), slices.Max(energies), 1e-5)

	_, err := graphtest.Once[complex64](delayedShaper(1, 0)(), input, graphtest.Chunking{})
	assert.ErrorContains(t, err, "has 2 values for 3 antennas")
}

// The worst case is the largest point, with the signs of the taps that it meets.
// Among many random signs, some come within a few per cent of it.
func TestShaperKeepsAnyAlphabetBelowPeak(t *testing.T) {
	alphabet := stream.Alphabet{NT: 2, Points: sm.NormalisePoints([]complex128{0.1, 0.1i, -0.1, -0.1i, 0.2, 0.2i, 9 + 9i, -0.2}), Patterns: [][]int{{0}, {1}}}
	random, symbols := rand.New(rand.NewPCG(1, 2)), make([]complex64, 4000)
	for k := range symbols {
		symbols[k] = complex64(alphabet.Points[6]) * complex(float32(2*random.IntN(2)-1), 0)
	}
	input := graphtest.Of(symbols, symbols)
	input.Format = stream.WithAlphabet(input.Format, alphabet)
	got, err := graphtest.Once[complex64](delayedShaper(0, 0.37)(), input, graphtest.Chunking{})
	require.NoError(t, err)
	var peak float64
	for _, x := range slices.Concat(got.Lanes...) {
		peak = math.Max(peak, cmplx.Abs(complex128(x)))
	}
	assert.LessOrEqual(t, peak, 0.9+1e-6)
	assert.Greater(t, peak, 0.87)
}
