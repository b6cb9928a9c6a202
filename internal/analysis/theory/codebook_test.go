package theory

import (
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/smflow/smflow/internal/phy/sm"
)

func tableLink(t *testing.T, values []complex128, uses, nt, nr int) Link {
	t.Helper()
	a, err := sm.NewCodebook(values, uses, nt)
	require.NoError(t, err)
	link, ok := LinkOf(a, nr)
	require.True(t, ok)
	require.NoError(t, link.Check())
	return link
}

func TestATableOfSMHasTheTheoryOfSM(t *testing.T) {
	for _, first := range []float64{0, 1} {
		stock := Link{NT: 4, NR: 2, Levels: EvenLevels(4, first), SNRdB: 25}
		var values []complex128
		for _, word := range stock.Alphabet().Table() {
			values = append(values, word...)
		}
		table := tableLink(t, values, 1, 4, 2).At(25)
		assert.InEpsilon(t, stock.CoherentBound(), table.CoherentBound(), 1e-6)
		assert.InEpsilon(t, stock.CoherentBitBound(), table.CoherentBitBound(), 1e-6)
		assert.Equal(t, stock.Floor(), table.Floor())
	}
}

// Alamouti's code turns 2×nr antennas into 2·nr branches for each point, at half the power.
func TestAlamoutiHasTheTheoryOfCombining(t *testing.T) {
	for _, nr := range []int{1, 3, 64, 1024} {
		for _, snrDB := range []float64{-10, 5, 70} {
			link := Link{NT: 2, NR: nr, Modulation: "psk", M: 2, Codebook: sm.Alamouti, SNRdB: snrDB}
			want := 2*coherentPair(2*nr, 2*link.snr()) + coherentPair(2*nr, 4*link.snr())
			assert.InDelta(t, probability(want), link.CoherentBound(), 1e-6*want+Negligible, "%v", link)
		}
	}
	alamouti := Link{NT: 2, NR: 1, Modulation: "qam", M: 4, Codebook: sm.Alamouti, SNRdB: 4}
	both, err := alamouti.Information(t.Context(), true, 1500)
	require.NoError(t, err)
	one, err := Link{NT: 1, NR: 2, Modulation: "qam", M: 4, SNRdB: 4 - 10*math.Log10(2)}.Information(t.Context(), true, 1500)
	require.NoError(t, err)
	assert.InDelta(t, 2*one[Symbolwise].Value, both[Symbolwise].Value, 2*math.Hypot(2*one[Symbolwise].Margin, both[Symbolwise].Margin))
}

// The reference takes singular values from gonum, and sums Craig's integral plainly.
func TestSpaceTimeBoundsFollowTheSingularValues(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, shape := range [][2]int{{2, 3}, {4, 2}, {4, 4}, {8, 8}} {
		uses, nt := shape[0], shape[1]
		values := make([]complex128, 4*uses*nt)
		for i := range values {
			values[i] = cmplx.Rect(random.Float64(), 7*random.Float64())
		}
		link := tableLink(t, values, uses, nt, 2).At(9)
		table := link.Alphabet().Table()
		var symbols, wrongBits float64
		for i, x := range table {
			for j, y := range table[:i] {
				doubled := mat.NewDense(2*uses, 2*nt, nil) // which has each singular value twice
				for at := range x {
					d, u, n := x[at]-y[at], at/nt, at%nt
					doubled.Set(u, n, real(d))
					doubled.Set(uses+u, nt+n, real(d))
					doubled.Set(u, nt+n, -imag(d))
					doubled.Set(uses+u, n, imag(d))
				}
				var svd mat.SVD
				require.True(t, svd.Factorize(doubled, mat.SVDNone))
				const steps = 400
				for step := range steps {
					sin, term := math.Sin(math.Pi/2*(float64(step)+0.5)/steps), 1.0/(2*steps)
					for _, s := range svd.Values(nil) {
						term /= 1 + link.snr()*s*s/(4*sin*sin)
					}
					symbols, wrongBits = symbols+term/2, wrongBits+term/4*float64(bits.OnesCount(uint(i^j)))
				}
			}
		}
		assert.InEpsilon(t, symbols, link.CoherentBound(), 1e-6, "%v", shape)
		assert.InEpsilon(t, wrongBits, link.CoherentBitBound(), 1e-6, "%v", shape)
	}
}
