package rng

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/simd"
	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

// quick returns noise of unit power.
func quick(key Key, index uint64, n int) []complex64 {
	x := make([]complex64, n)
	key.AddQuickNoise(x, index, math.Sqrt2/2)
	return x
}

func TestQuickNoiseIsTheSameWhereverACallBeginsOrEnds(t *testing.T) {
	const first, sentinel = 1<<40 - 300, complex64(7i) // 300 before a new key
	var twin []complex64
	simdtest.With(simd.Go, func() { twin = quick(1, first, 600) })
	simdtest.Each(t, func(t *testing.T) {
		whole := quick(1, first, 600)
		assert.InDeltaSlice(t, dsp.Floats(twin), dsp.Floats(whole), 1e-3)
		for i := range whole {
			whole[i]++
		}
		simdtest.Shapes(func(n, offset int) {
			got, buffer := simdtest.Padded(slices.Repeat([]complex64{1}, n), offset, sentinel)
			Key(1).AddQuickNoise(got, first+uint64(offset), math.Sqrt2/2)
			_, want := simdtest.Padded(whole[offset:][:n], offset, sentinel)
			require.True(t, slices.Equal(want, buffer), "%d samples at %d", n, offset)
		})
	})
}

func quickDraws() int {
	if testing.Short() || simd.Active == simd.Go {
		return 1 << 19
	}
	return 1 << 22
}

// Power is exponential and phase uniform, independently: so they fill a grid of
// their quantiles evenly.
func TestQuickNoiseIsGaussian(t *testing.T) {
	const side = 32
	var grid [side * side]float64
	var beyond [64]int
	x := quick(2, 0, quickDraws())
	for _, z := range x {
		power := float64(real(z)*real(z) + imag(z)*imag(z))
		phase := cmplx.Phase(complex128(z))/(2*math.Pi) + 0.5
		grid[side*int(-side*math.Expm1(-power))+int(side*phase)%side]++
		for p := range int(power) + 1 {
			beyond[p]++
		}
	}
	var chiSquare float64
	for _, count := range grid {
		expected := float64(len(x) / len(grid))
		chiSquare += (count - expected) * (count - expected) / expected
	}
	assert.InDelta(t, len(grid)-1, chiSquare, 4*math.Sqrt(2*side*side))
	for power := 1; math.Exp(float64(-power))*float64(len(x)) > 10; power++ {
		within(t, beyond[power], len(x), math.Exp(float64(-power)), "power beyond", float64(power))
	}
}

// Each bin of a long transform sums samples under many keys, and is CN(0, n) only
// if they are independent. A line would stand out as a peak.
func TestQuickNoiseIsWhite(t *testing.T) {
	const n = 1 << 15
	fft, rounds := fourier.NewCmplxFFT(n), quickDraws()/n/4
	for name, value := range map[string]func(a, b complex128) complex128{
		"samples":           func(a, _ complex128) complex128 { return a },
		"powers":            func(a, _ complex128) complex128 { return a*cmplx.Conj(a) - 1 },
		"pairs of antennas": func(a, b complex128) complex128 { return a * cmplx.Conj(b) },
	} {
		spectrum, x := make([]float64, n), make([]complex128, n)
		for round := range uint64(rounds) {
			a, b := quick(Key(3).Sub(0), round*n, n), quick(Key(3).Sub(1), round*n, n)
			for i := range x {
				x[i] = value(complex128(a[i]), complex128(b[i]))
			}
			for i, bin := range fft.Coefficients(x, x) {
				spectrum[i] += (real(bin)*real(bin) + imag(bin)*imag(bin)) / n
			}
		}
		// A bin is Gamma with the shape r, whose squared deviation has a variance
		// of 2r² + 6r. Half the bins are independent even for a real input.
		r, squares := float64(rounds), 0.0
		for _, power := range spectrum[:n/2] {
			squares += (power - r) * (power - r)
		}
		assert.InDelta(t, r, squares/(n/2), 5*math.Sqrt((2*r*r+6*r)/(n/2)), name)
		assert.Less(t, slices.Max(spectrum), r+6*math.Sqrt(r)+18, name)
	}
}

func BenchmarkNoise(b *testing.B) {
	x := make([]complex64, 4096)
	for name, add := range map[string]func(index uint64){
		"quick":  func(index uint64) { Key(1).AddQuickNoise(x, index, 1) },
		"normal": func(index uint64) { Key(1).AddNormal(dsp.Floats(x), 2*index, 1) },
	} {
		b.Run(name, func(b *testing.B) {
			for index := uint64(0); b.Loop(); index += 4096 {
				add(index)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(x)), "ns/sample")
		})
	}
}
