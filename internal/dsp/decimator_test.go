package dsp

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

// response returns the one filter that does what the stages do, and its step.
func response(stages []Stage) (taps []float32, step int) {
	taps, step = []float32{1}, 1
	for _, stage := range stages {
		longer := make([]float32, len(taps)+(len(stage.Taps)-1)*step)
		for i, a := range taps {
			for j, b := range stage.Taps {
				longer[i+j*step] += a * b
			}
		}
		taps, step = longer, step*stage.Step
	}
	return taps, step
}

var stageCases = [][]Stage{
	{{mirrored(11), 3}, {mirrored(47), 2}},
	{{mirrored(39), 5}, {mirrored(25), 1}},
	{{mirrored(63), 16}, {mirrored(49), 2}},
	{{mirrored(145), 6}},
	{{mirrored(9), 1}},
}

func newLanes(lanes, n int) (dst [][]complex64) {
	for range lanes {
		dst = append(dst, make([]complex64, n))
	}
	return dst
}

func TestDecimatorMatchesItsDefinitionInEveryLayout(t *testing.T) {
	const n, scale = 600, 1.0 / 32768
	random := rand.New(rand.NewPCG(1, 2))
	simdtest.Each(t, func(t *testing.T) {
		for _, stages := range stageCases {
			taps, step := response(stages)
			d, length := NewDecimator(stages), (n-1)*step+len(taps)
			require.Equal(t, len(taps)/2, d.Reach())
			for _, lanes := range []int{1, 2, 3, 9} {
				ints, floats, planar := make([]int16, 2*lanes*length), make([]complex64, lanes*length), newLanes(lanes, length)
				for i := range floats {
					ints[2*i], ints[2*i+1] = int16(random.Uint32()), int16(random.Uint32())
					floats[i] = complex(scale*float32(ints[2*i]), scale*float32(ints[2*i+1]))
					planar[i%lanes][i/lanes] = floats[i]
				}
				fromInts, fromFloats, single := newLanes(lanes, n), newLanes(lanes, n), newLanes(lanes, n)
				d.Filter(fromInts, Packed{Lanes: lanes, Ints: ints, Scale: scale})
				d.Filter(fromFloats, Packed{Lanes: lanes, Floats: floats})
				for lane, src := range planar {
					d.Filter(single[lane:], Packed{Lanes: 1, Floats: src})
					checkFIR(t, taps, step, single[lane], src)
				}
				require.Equal(t, single, fromInts)
				require.Equal(t, single, fromFloats)
			}
		}
	})
}

func TestDecimatorIsTheSameHoweverCallsAreSplit(t *testing.T) {
	src := noise(10, 18000)
	simdtest.Each(t, func(t *testing.T) {
		for _, stages := range stageCases {
			taps, step := response(stages)
			d, all := NewDecimator(stages), newLanes(1, 512+16)
			d.Filter(all, Packed{Lanes: 1, Floats: src})
			simdtest.Shapes(func(n, offset int) {
				if n == 0 || offset != n*7%16 {
					return
				}
				x, _ := simdtest.Padded(src[offset*step:][:(n-1)*step+len(taps)], offset, poison)
				dst, whole := simdtest.Padded(make([]complex64, n), offset, sentinel)
				d.Filter([][]complex64{dst}, Packed{Lanes: 1, Floats: x})
				_, want := simdtest.Padded(all[0][offset:][:n], offset, sentinel)
				require.Equal(t, -1, simdtest.Differ(Floats(want), Floats(whole)), "%d taps, length %d", len(taps), n)
			})
		}
	})
}

func TestDecimatorShowsEverySampleThatIsNotFinite(t *testing.T) {
	simdtest.Each(t, func(t *testing.T) {
		d, dst := NewDecimator(stageCases[0]), newLanes(1, 40)
		src := noise(11, 39*6+2*d.Reach()+1)
		for at, x := range src {
			src[at] = complex(0, float32(math.Inf(1)))
			d.Filter(dst, Packed{Lanes: 1, Floats: src})
			for k, y := range dst[0] {
				require.Equal(t, 6*k <= at && at <= 6*k+2*d.Reach(), cmplx.IsNaN(complex128(y)) || cmplx.IsInf(complex128(y)))
			}
			src[at] = x
		}
	})
}

func TestMatchedStagesAreCloseToThePulse(t *testing.T) {
	for _, c := range [][2]int{{2, 1}, {4, 2}, {6, 3}, {8, 4}, {10, 5}, {12, 6}, {12, 4}, {12, 3}, {16, 8}, {30, 15}, {50, 25}, {64, 32}} {
		for _, rolloff := range []float64{0.1, 0.25, 0.35, 0.5, 1} {
			for _, span := range []int{4, 12, 24} {
				sps, pulse := c[0], RRC(rolloff, c[0], span)
				stages := MatchedStages(rolloff, sps, span, c[1])
				taps, step := response(stages)
				require.Equal(t, c[1], step)
				miss := map[int]float64{}
				for i, tap := range taps {
					miss[i-len(taps)/2] += float64(tap)
				}
				for i, tap := range pulse {
					miss[i-len(pulse)/2] -= float64(tap)
				}
				var energy float64
				for _, x := range miss {
					energy += x * x
				}
				assert.Less(t, 10*math.Log10(energy), -54.99, "sps %d, roll-off %g, span %d", sps, rolloff, span)
			}
		}
	}
	assert.Len(t, MatchedStages(0.5, 12, 12, 6), 2)
	assert.Len(t, MatchedStages(0.5, 2, 12, 1), 1, "there is nothing to decimate")
	assert.Len(t, MatchedStages(0.1, 12, 4, 6), 1, "so short a pulse has too much beyond the second stage's band")
}

func BenchmarkDecimator(b *testing.B) {
	for name, stages := range map[string][]Stage{"two": MatchedStages(0.5, 12, 12, 6), "one": {{RRC(0.5, 12, 12), 6}}} {
		for _, n := range []int{8192, 65536} {
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) {
				simdtest.Each(b, func(b *testing.B) {
					d, src, dst := NewDecimator(stages), noise(1, n+200), newLanes(1, n/6)
					for b.Loop() {
						d.Filter(dst, Packed{Lanes: 1, Floats: src})
					}
					perItem(b, n)
				})
			})
		}
	}
}

func BenchmarkDesign(b *testing.B) {
	for b.Loop() {
		pulseShape{0.5, 12, 12, 6}.design()
	}
}

func TestLanesFilteredTogetherAreAsIfAlone(t *testing.T) {
	simdtest.Each(t, func(t *testing.T) {
		for _, c := range [][2]int{{12, 6}, {12, 3}, {4, 1}, {64, 32}} {
			d := NewDecimator(MatchedStages(0.5, c[0], 12, c[1]))
			for n := 1; n < 400; n += 1 + n/8 {
				var src, dst [][]complex64
				for lane := range 3 {
					x, _ := simdtest.Padded(noise(uint64(lane), (n-1)*c[1]+2*d.Reach()+1), lane, poison)
					src, dst = append(src, x), append(dst, make([]complex64, n))
				}
				d.FilterLanes(dst, src)
				for lane, got := range dst {
					want := make([]complex64, n)
					d.Filter([][]complex64{want}, Packed{Lanes: 1, Floats: src[lane]})
					require.Equal(t, -1, simdtest.Differ(Floats(want), Floats(got)), "%v, length %d", c, n)
				}
			}
		}
	})
}
