package dsp

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

// randomTaps have about unit energy and no symmetry to hide a reversed index.
func randomTaps(n int) []float32 {
	taps := Floats(noise(8, n))[:n]
	for i := range taps {
		taps[i] /= float32(math.Sqrt(float64(n)))
	}
	return taps
}

func checkFIR(t *testing.T, taps []float32, step int, dst, src []complex64) {
	for k, got := range dst {
		var want complex128
		for j, tap := range taps {
			want += complex(float64(tap), 0) * complex128(src[k*step+j])
		}
		if !(cmplx.Abs(complex128(got)-want) < 5e-6) {
			t.Fatalf("%d taps, step %d, output %d: got %v, want %v", len(taps), step, k, got, want)
		}
	}
}

func TestFIRMatchesItsDefinition(t *testing.T) {
	src, dst := noise(9, 4000), make([]complex64, 75)
	simdtest.Each(t, func(t *testing.T) {
		for n := 1; n <= 512; n++ {
			if testing.Short() && n > 20 && n%29 != 0 && n != 32 && n != 48 {
				continue
			}
			for _, step := range []int{1, 2, 3 + n%15, 24} {
				taps := randomTaps(n)
				x, _ := simdtest.Padded(src[:74*step+n], n%8, poison)
				NewFIR(taps, step).Filter(dst, x)
				checkFIR(t, taps, step, dst, x)
			}
		}
	})
}

// mirrored returns symmetric taps.
func mirrored(n int) []float32 {
	taps := randomTaps(n)
	for i := range n / 2 {
		taps[n-1-i] = taps[i]
	}
	return taps
}

type filterCase struct {
	name string
	taps []float32
	step int
}

var hotFilters = []filterCase{
	{"145/6", randomTaps(145), 6}, {"16/2", randomTaps(16), 2}, {"24/2", randomTaps(24), 2},
	{"8/1", randomTaps(8), 1}, {"16/1", randomTaps(16), 1}, {"24/1", randomTaps(24), 1}, {"27/4", randomTaps(27), 4},
}

func TestFIRIsTheSameHoweverCallsAreSplit(t *testing.T) {
	src := noise(10, 7000)
	simdtest.Each(t, func(t *testing.T) {
		for _, c := range hotFilters {
			taps, step := c.taps, c.step
			fir, all := NewFIR(taps, step), make([]complex64, 512+16)
			fir.Filter(all, src)
			checkFIR(t, taps, step, all, src)
			simdtest.Shapes(func(n, offset int) {
				if n == 0 || offset >= 8 && !testing.Short() {
					return
				}
				x, _ := simdtest.Padded(src[offset*step:][:(n-1)*step+len(taps)], offset, poison)
				dst, whole := simdtest.Padded(make([]complex64, n), offset, sentinel)
				fir.Filter(dst, x)
				_, want := simdtest.Padded(all[offset:][:n], offset, sentinel)
				if i := simdtest.Differ(Floats(want), Floats(whole)); i >= 0 {
					t.Fatalf("%s, length %d, offset %d: float %d differs", c.name, n, offset, i)
				}
			})
		}
	})
}

func TestFIRSpreadsNaNNoFurtherThanItsTaps(t *testing.T) {
	src, dst := noise(11, 1000), make([]complex64, 100)
	src[301] = poison
	simdtest.Each(t, func(t *testing.T) {
		for _, taps := range [][]float32{randomTaps(145), mirrored(145)} {
			NewFIR(taps, 6).Filter(dst, src)
			for k, y := range dst {
				assert.Equal(t, 6*k <= 301 && 301 < 6*k+145, cmplx.IsNaN(complex128(y)), "output %d", k)
			}
		}
	})
}

func TestUpsampler(t *testing.T) {
	src := noise(12, 700)
	src[20], src[21] = 0, 0
	simdtest.Each(t, func(t *testing.T) {
		for _, c := range [][2]int{{145, 12}, {1, 1}, {9, 1}, {25, 2}, {3, 5}, {64, 8}, {100, 17}} {
			taps, up := randomTaps(c[0]), c[1]
			u := NewUpsampler(taps, up)
			history := u.History()
			require.Equal(t, int(math.Ceil(float64(len(taps))/float64(up)))-1, history)
			all := make([]complex64, (512+16)*up)
			u.Filter(all, src)
			for i, got := range all {
				var want complex128
				for j := i % up; j < len(taps); j += up {
					want += complex(float64(taps[j]), 0) * complex128(src[history+(i-j)/up])
				}
				require.Less(t, cmplx.Abs(complex128(got)-want), 3e-6)
			}
			ofReal, ofImaginary := make([]complex64, len(all)), make([]complex64, len(all))
			u.FilterParts(ofReal, ofImaginary, src)
			for i, x := range all {
				require.Equal(t, [2]complex64{complex(real(x), 0), complex(imag(x), 0)}, [2]complex64{ofReal[i], ofImaginary[i]})
			}
			simdtest.Shapes(func(n, offset int) {
				if n > 64 && offset != n*7%16 {
					return
				}
				x, _ := simdtest.Padded(src[offset:][:history+n], offset, poison)
				dst, whole := simdtest.Padded(make([]complex64, n*up), offset, sentinel)
				u.Filter(dst, x)
				_, want := simdtest.Padded(all[offset*up:][:n*up], offset, sentinel)
				if i := simdtest.Differ(Floats(want), Floats(whole)); i >= 0 {
					t.Fatalf("upsampler %v, length %d, offset %d: float %d differs", c, n, offset, i)
				}
			})
		}
	})
}

func TestPolyphase(t *testing.T) {
	const taps, phases = 48, 7
	bank, src := randomTaps(taps*phases), noise(15, 1100)
	starts, rows := make([]int32, 528), make([]int32, 528)
	for k := range starts {
		starts[k], rows[k] = int32(k*13/phases), int32(k*13%phases)
	}
	simdtest.Each(t, func(t *testing.T) {
		alone := func(dst, src []complex64, bank []float32, offset int) {
			Polyphase([2][]complex64{dst, dst}, [2][]complex64{src, src}, bank, taps, starts[offset:], rows[offset:])
		}
		sources, all := [2][]complex64{src, noise(16, 1100)}, [2][]complex64{}
		for i, src := range sources {
			all[i] = make([]complex64, len(starts))
			alone(all[i], src, bank, 0)
			for k := range starts {
				checkFIR(t, bank[rows[k]*taps:][:taps], 1, all[i][k:k+1], src[starts[k]:])
			}
		}
		simdtest.Shapes(func(n, offset int) {
			var dst, whole [2][]complex64
			for i := range dst {
				dst[i], whole[i] = simdtest.Padded(make([]complex64, n), offset, sentinel)
			}
			Polyphase(dst, sources, bank, taps, starts[offset:], rows[offset:])
			for i := range dst {
				if _, want := simdtest.Padded(all[i][offset:][:n], offset, sentinel); simdtest.Differ(Floats(want), Floats(whole[i])) >= 0 {
					t.Fatalf("lane %d, length %d, offset %d differs", i, n, offset)
				}
			}
		})
		assert.Panics(t, func() { alone(all[0], src[:starts[527]+taps-1], bank, 0) })
		assert.Panics(t, func() { alone(all[0], src, bank[1:], 0) })
	})
}

func TestJoinReal(t *testing.T) {
	simdtest.Each(t, func(t *testing.T) {
		const n = 37
		a, b, dst := make([]complex64, n), make([]complex64, n), make([]complex64, n)
		for k := range n {
			a[k], b[k] = complex(float32(k), 0), -complex(float32(2*k), 0)
		}
		require.True(t, JoinReal(dst, a, b))
		for k := range n {
			require.Equal(t, complex(float32(k), float32(-2*k)), dst[k])
			for _, x := range [][]complex64{a, b} {
				x[k] += 1e-9i
				require.False(t, JoinReal(make([]complex64, n), a, b))
				x[k] -= 1e-9i
			}
		}
	})
}

func TestQuantize(t *testing.T) {
	src := Floats(noise(17, 300))
	src[5], src[6], src[7] = float32(math.NaN()), float32(math.Inf(-1)), 0
	simdtest.Each(t, func(t *testing.T) {
		for n := 8; n < 150; n++ {
			dst, whole := simdtest.Padded(make([]float32, n), n%16, 77)
			Quantize(dst, src, 0.25, -4, 4)
			require.EqualValues(t, 77, whole[n%16+n])
			for k, got := range dst {
				want := math.Max(-0.875, math.Min(0.875, math.Floor(float64(src[k])*4)/4+0.125))
				require.True(t, float64(got) == want || k == 5 && math.IsNaN(float64(got)), "%g became %g", src[k], got)
			}
		}
	})
}

// The spectrum of a root raised cosine is the square root of a raised cosine.
// Roll-offs 0.25, 0.5 and 1 put a tap on the formula's removable singularity.
func TestRRCHasItsDefiningSpectrum(t *testing.T) {
	const sps, span = 12, 200
	for _, rolloff := range []float64{0.25, 0.35, 0.5, 1} {
		taps := RRC(rolloff, sps, span)
		require.Len(t, taps, span*sps+1)
		for f := 0.013; f < 2; f += 0.05 {
			var got float64
			for i, tap := range taps {
				got += float64(tap) * math.Cos(2*math.Pi*f*float64(i-span*sps/2)/sps)
			}
			edge := min(1, max(0, (f-(1-rolloff)/2)/rolloff))
			assert.InDelta(t, math.Cos(math.Pi/2*edge), got/math.Sqrt(sps), 2e-3, "roll-off %g at %g", rolloff, f)
		}
	}
}

func TestRRCHasUnitEnergyAndSymmetry(t *testing.T) {
	for _, taps := range [][]float32{RRC(0.5, 12, 12), RRC(0, 4, 8), RRC(0.3, 3, 5)} {
		var energy float64
		for i, tap := range taps {
			energy += float64(tap) * float64(tap)
			require.Equal(t, tap, taps[len(taps)-1-i])
		}
		assert.InDelta(t, 1, energy, 1e-6)
	}
}

func BenchmarkFIR(b *testing.B) {
	src := noise(1, 16384)
	for _, c := range hotFilters {
		b.Run(c.name, func(b *testing.B) {
			simdtest.Each(b, func(b *testing.B) {
				fir, dst := NewFIR(c.taps, c.step), make([]complex64, (len(src)-len(c.taps))/c.step)
				for b.Loop() {
					fir.Filter(dst, src)
				}
				perItem(b, len(src))
			})
		})
	}
}

func BenchmarkUpsampler(b *testing.B) {
	src, dst := noise(1, 1024+12), make([]complex64, 1024*12)
	simdtest.Each(b, func(b *testing.B) {
		u := NewUpsampler(RRC(0.5, 12, 12), 12)
		for b.Loop() {
			u.Filter(dst, src)
		}
		perItem(b, len(dst))
	})
}
