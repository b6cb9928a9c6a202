package dsp

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp/simd"
	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

var (
	nan    = float32(math.NaN())
	poison = complex(nan, nan)
)

const sentinel = 1234 + 5678i

func noise(seed uint64, n int) []complex64 {
	random, x := rand.New(rand.NewPCG(seed, 0)), make([]complex64, n)
	for i := range x {
		x[i] = complex(float32(random.NormFloat64()), float32(random.NormFloat64()))
	}
	return x
}

const gain = 0.3 - 1.7i

func toInt16(x float32) int16 { return int16(max(-32768, min(32767, x*20000))) }

// elementwise lists each function, fitted to one signature, beside its definition.
var elementwise = map[string]struct {
	run  func(dst, a, b []complex64)
	want func(dst, a, b complex128) complex128
}{
	"Scale": {
		func(dst, a, _ []complex64) { Scale(dst, a, gain) },
		func(_, a, _ complex128) complex128 { return a * gain },
	},
	"Scale in place": {
		func(dst, _, _ []complex64) { Scale(dst, dst, gain) },
		func(dst, _, _ complex128) complex128 { return dst * gain },
	},
	"AddScaled": {
		func(dst, a, _ []complex64) { AddScaled(dst, a, gain) },
		func(dst, a, _ complex128) complex128 { return dst + a*gain },
	},
	"Mul": {Mul, func(_, a, b complex128) complex128 { return a * b }},
	"AddConst": {
		func(dst, a, _ []complex64) { AddConst(dst, a, gain) },
		func(_, a, _ complex128) complex128 { return a + gain },
	},
	"Fill": {
		func(dst, _, _ []complex64) { Fill(Floats(dst), 3) },
		func(_, _, _ complex128) complex128 { return 3 + 3i },
	},
	"FromInt16": {
		func(dst, a, _ []complex64) {
			ints := make([]int16, 2*len(a))
			for i, x := range Floats(a) {
				ints[i] = toInt16(x)
			}
			FromInt16(dst, ints, 1.0/32768)
		},
		func(_, a, _ complex128) complex128 {
			return complex(float64(toInt16(float32(real(a)))), float64(toInt16(float32(imag(a))))) / 32768
		},
	},
}

func TestElementwiseFunctions(t *testing.T) {
	old, a, b := noise(1, 512), noise(2, 512), noise(3, 512)
	for name, f := range elementwise {
		twin := append([]complex64(nil), old...)
		simdtest.With(simd.Go, func() { f.run(twin, a, b) })
		for i, got := range twin {
			want := f.want(complex128(old[i]), complex128(a[i]), complex128(b[i]))
			require.Less(t, cmplx.Abs(complex128(got)-want), 2e-6, name)
		}
		simdtest.Each(t, func(t *testing.T) {
			simdtest.Shapes(func(n, offset int) {
				if offset >= 8 && !testing.Short() {
					return // a vector holds only eight samples
				}
				dst, whole := simdtest.Padded(old[:n], offset, sentinel)
				x, _ := simdtest.Padded(a[:n], (offset+n)%8, poison)
				f.run(dst, x, b[:n])
				_, want := simdtest.Padded(twin[:n], offset, sentinel)
				if i := simdtest.Differ(Floats(want), Floats(whole)); i >= 0 {
					t.Fatalf("%s, length %d, offset %d: float %d differs", name, n, offset, i)
				}
			})
		})
	}
}

func TestEnergyAndSplit(t *testing.T) {
	src := noise(4, 512)
	var want [3][512]float32
	for i, x := range src {
		re, im := real(x), imag(x)
		want[0][i], want[1][i], want[2][i] = float32(re*re)+float32(im*im), 0.7*re, 0.7*im
	}
	simdtest.Each(t, func(t *testing.T) {
		simdtest.Shapes(func(n, offset int) {
			x, _ := simdtest.Padded(src[:n], offset%8, poison)
			var out, whole [3][]float32
			for i := range out {
				out[i], whole[i] = simdtest.Padded(make([]float32, n), offset, 99)
			}
			Energy(out[0], x)
			Split(out[1], out[2], x, 0.7)
			for i := range out {
				if _, padded := simdtest.Padded(want[i][:n], offset, 99); simdtest.Differ(padded, whole[i]) >= 0 {
					t.Fatalf("output %d differs at length %d, offset %d", i, n, offset)
				}
			}
		})
	})
}

func TestDotConj(t *testing.T) {
	a, b := noise(5, 512), noise(6, 512)
	var sums [513]complex128
	for i := range a {
		sums[i+1] = sums[i] + complex128(a[i])*cmplx.Conj(complex128(b[i]))
	}
	simdtest.Each(t, func(t *testing.T) {
		simdtest.Shapes(func(n, offset int) {
			x, _ := simdtest.Padded(a[:n], offset, poison)
			if got := DotConj(x, b); !(cmplx.Abs(complex128(got)-sums[n]) <= 3e-7*float64(n)) {
				t.Fatalf("length %d, offset %d: got %v, want %v", n, offset, got, sums[n])
			}
		})
	})
}

func TestAllFinite(t *testing.T) {
	values := Floats(noise(7, 256))
	values[0], values[1], values[2] = math.MaxFloat32, -math.MaxFloat32, math.SmallestNonzeroFloat32
	bad := []float32{nan, -nan, float32(math.Inf(1)), float32(math.Inf(-1))}
	simdtest.Each(t, func(t *testing.T) {
		simdtest.Shapes(func(n, offset int) {
			x, _ := simdtest.Padded(values[:n], offset, nan)
			require.True(t, AllFinite(x))
			for i := offset; i < n; i += 16 {
				x[i] = bad[(n+i/16)%len(bad)]
				if AllFinite(x) {
					t.Fatalf("missed %v at %d of %d", x[i], i, n)
				}
				x[i] = 0
			}
		})
	})
}

func TestShortInputPanicsBeforeAKernelRuns(t *testing.T) {
	long, short := make([]complex64, 64), make([]complex64, 63, 64)
	assert.Panics(t, func() { Scale(long, short, 1) })
	assert.Panics(t, func() { Mul(long, long, short) })
	assert.Panics(t, func() { DotConj(long, short) })
	assert.Panics(t, func() { NewFIR([]float32{1}, 1).Filter(long, short) })
	assert.Panics(t, func() { NewUpsampler([]float32{1}, 1).Filter(long, short) })
}

func BenchmarkAddScaled(b *testing.B) {
	dst, src := noise(1, 4096), noise(2, 4096)
	simdtest.Each(b, func(b *testing.B) {
		for b.Loop() {
			AddScaled(dst, src, gain)
		}
		perItem(b, len(dst))
	})
}

func perItem(b *testing.B, n int) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/sample")
}
