package fading

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

// For these shapes the Gamma distribution has a closed form, and so the
// transform can be checked from the deepest fade to the highest peak.
func TestNakagamiKeepsPhaseAndQuantile(t *testing.T) {
	for m, tails := range map[float64]func(x float64) (below, above float64){
		0.5: func(x float64) (float64, float64) { return math.Erf(math.Sqrt(x)), math.Erfc(math.Sqrt(x)) },
		3: func(x float64) (float64, float64) {
			var below float64
			for k, term := 4.0, x*x*x/6; k < 200; k, term = k+1, term*x/k {
				below += term
			}
			return below * math.Exp(-x), (1 + x + x*x/2) * math.Exp(-x)
		},
	} {
		for power := 1e-12; power < 28; power *= 1.37 {
			gain := cmplx.Rect(math.Sqrt(power), 2)
			re, im := []float32{float32(real(gain))}, []float32{float32(imag(gain))}
			NewNakagami(m).reshape(re, im)
			magnitude, phase := cmplx.Polar(complex(float64(re[0]), float64(im[0])))
			below, above := tails(m * magnitude * magnitude)
			assert.InDelta(t, 2, phase, 1e-6)
			assert.InEpsilon(t, -math.Expm1(-power), below, 1e-3, "m = %g at %g", m, power)
			assert.InEpsilon(t, math.Exp(-power), above, 1e-3*max(1, power), "m = %g at %g", m, power)
		}
	}
}

func TestNakagamiHasUnitPowerAndItsShapeAtEveryM(t *testing.T) {
	const n = 50_000
	for _, m := range []float64{0.5, 0.8, 7.3, 1000} {
		re, im := make([]float32, n), make([]float32, n)
		for k := range re {
			re[k] = float32(math.Sqrt(-math.Log((float64(k) + 0.5) / n)))
		}
		NewNakagami(m).reshape(re, im)
		var mean, spread float64
		for _, x := range re {
			mean, spread = mean+float64(x*x)/n, spread+math.Pow(float64(x*x-1), 2)/n
		}
		assert.InDelta(t, 1, mean, 3e-4, "m = %g", m)
		assert.InEpsilon(t, 1/m, spread, 3e-3, "m = %g", m)
	}
}

// Shape is linear, so fed the identity it shows its matrix S, and S·Sᵀ must be
// the Kronecker product of the two correlations.
func TestCorrelationIsKronecker(t *testing.T) {
	m := Model{NR: 3, NT: 4, TxRho: -0.6, RxRho: 0.8}
	shape := m.MatrixShaper()
	var responses [][]complex64
	for j := range m.NR * m.NT {
		responses = append(responses, make([]complex64, m.NR*m.NT))
		responses[j][j] = 0.6 + 0.8i
		shape(responses[j], 0)
	}
	for a := range responses {
		for b := range responses {
			var sum complex128
			for _, h := range responses {
				sum += complex128(h[a]) * cmplx.Conj(complex128(h[b]))
			}
			want := math.Pow(m.RxRho, math.Abs(float64(a/m.NT-b/m.NT))) * math.Pow(m.TxRho, math.Abs(float64(a%m.NT-b%m.NT)))
			assert.InDelta(t, 0, cmplx.Abs(sum-complex(want, 0)), 1e-6)
		}
	}
}

func TestSteadyMatricesAreTakenInTurn(t *testing.T) {
	m := Model{NR: 2, NT: 1, Steady: []complex64{1, 2i, 3, 4i, 5, 6i}}
	planes := slices.Collect(slices.Chunk(make([]float32, 16), 4))
	m.Shape(planes, 5)
	assert.Equal(t, [][]float32{{5, 1, 3, 5}, {0, 0, 0, 0}, {0, 0, 0, 0}, {6, 2, 4, 6}}, planes)
}

// Whole numbers make every product and sum exact.
func TestMixIsAMatrixProduct(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	whole := func(n int) (x []complex64) {
		for range n {
			x = append(x, complex(float32(random.IntN(19)-9), float32(random.IntN(19)-9)))
		}
		return x
	}
	simdtest.Each(t, func(t *testing.T) {
		for range 300 {
			nr, nt, n, add := 1+random.IntN(5), 1+random.IntN(5), 1+random.IntN(40), random.IntN(2) == 0
			matrix, x := whole(nr*nt), slices.Collect(slices.Chunk(whole(nt*n), n))
			got := whole(nr * (n + 1)) // with an item between lanes, which must stay
			want, y := slices.Clone(got), make([][]complex64, nr)
			for i := range y {
				y[i] = got[i*(n+1):][:n]
				if !add {
					clear(want[i*(n+1):][:n])
				}
				for j, lane := range x {
					for k, v := range lane {
						want[i*(n+1)+k] += matrix[i*nt+j] * v
					}
				}
			}
			Mix(y, x, matrix, add)
			assert.True(t, slices.Equal(want, got), "%d×%d, %d samples", nr, nt, n)
		}
	})
}
