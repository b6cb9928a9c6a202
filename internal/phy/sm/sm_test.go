package sm

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp/simd"
	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

var rules = []Rule{EDML, EDMLExact, CML, MRC}

func TestLevels(t *testing.T) {
	unit := math.Sqrt(2.0 / 7)
	assert.InDeltaSlice(t, []float64{0, unit, 2 * unit, 3 * unit}, Levels(4, 0), 1e-15)
	assert.InDeltaSlice(t, []float64{math.Sqrt(0.4), math.Sqrt(1.6)}, Levels(2, 1), 1e-15)
	assert.InDeltaSlice(t, Levels(2, 1), Normalise([]float64{1e200, 2e200}), 1e-15)
	assert.Equal(t, []float64{0}, Levels(1, 0))
}

func TestGrayNeighboursDifferInOneBit(t *testing.T) {
	for i := range 64 {
		assert.Equal(t, 1, bits.OnesCount(uint(Gray(i)^Gray(i+1))))
		assert.Equal(t, i, FromGray(Gray(i)))
	}
}

var systems = []struct {
	nt, nr int
	levels []float64
}{
	{2, 2, Levels(4, 1)}, {2, 2, Levels(4, 0)}, {1, 3, Levels(64, 0)}, {4, 1, Levels(2, 1)},
	{8, 4, Levels(1, 1)}, {64, 2, Levels(2, 0)}, {2, 64, Levels(4, 0)}, {3, 2, Levels(19, 2)},
	{2, 3, Normalise([]float64{0, 0.1, 1, 1.2, 5})},
}

func TestDetectorsAgreeWithAnExhaustiveSearch(t *testing.T) {
	for _, sys := range systems {
		n := 40_000 / (sys.nt * sys.nr * len(sys.levels))
		if testing.Short() {
			n /= 20
		}
		for _, snrDB := range []float64{-30, -10, 5, 20, 40, 80} {
			l := newLink(sys.nt, sys.nr, sys.levels, snrDB, n)
			for _, rule := range rules {
				for k, got := range l.detect(rule) {
					want := l.search(rule, k)
					if got == want {
						continue
					}
					// Only a tie, to within rounding, excuses another answer.
					a, _ := l.metric(rule, k, int(got&0xff), int(got>>8))
					b, _ := l.metric(rule, k, int(want&0xff), int(want>>8))
					if b-a > 3e-6*float64(sys.nr) || rule == MRC && got&0xff == want&0xff {
						t.Fatalf("rule %d, %v at %g dB, symbol %d: got %#x (%g), want %#x (%g)", rule, sys, snrDB, k, got, a, want, b)
					}
				}
			}
		}
	}
}

// With one receive antenna and 64 levels, rivals lie close enough for rounding
// to show: a metric that cancels makes several times the errors.
func TestSinglePrecisionAddsNoErrorsAtHighSNR(t *testing.T) {
	l := newLink(2, 1, Levels(64, 1), 80, 3000)
	for _, rule := range []Rule{EDML, EDMLExact, CML} {
		for k, got := range l.detect(rule) {
			if got != l.sent[k] {
				require.Equal(t, l.search(rule, k), got, "rule %d, symbol %d", rule, k)
			}
		}
	}
	for _, snrDB := range []float64{120, 300, math.Inf(1)} {
		l := newLink(2, 2, Levels(4, 1), snrDB, 3000)
		for _, rule := range rules {
			require.Equal(t, l.sent, l.detect(rule), "rule %d at %g dB", rule, snrDB)
		}
	}
}

func TestBesselTermIsAccurate(t *testing.T) {
	s := scalar{Detector: &Detector{nr: 1}, noise: 2}
	for a := float32(1e-4); a < 1e4; a *= 1.01 {
		s.a[0], s.g[0] = a, a
		x := float64(a * a)
		require.InDelta(t, x-logI0(x), s.exactCost(1)/2, 2.5e-6, "x = %g", x)
	}
}

func TestDecisionsDoNotDependOnScale(t *testing.T) {
	want := newLink(2, 2, Levels(4, 1), 10, 500)
	for _, scale := range []float32{0x1p-40, 0x1p40} {
		l := newLink(2, 2, Levels(4, 1), 10, 500)
		for _, lane := range append(l.lanes, l.lanes[len(l.lanes)-1]) { // the variance twice
			for k := range lane {
				lane[k] *= scale
			}
		}
		for _, rule := range rules {
			assert.Equal(t, want.detect(rule), l.detect(rule))
		}
	}
}

func TestTiesGoToTheLowestAntenna(t *testing.T) {
	l := newLink(4, 2, Levels(4, 0), 15, 500)
	single := newLink(4, 1, Levels(4, 1), 15, 500)
	simdtest.Each(t, func(t *testing.T) {
		twins := *l
		twins.lanes = slices.Clone(l.lanes)
		copy(twins.lanes[12:20], l.lanes[4:12])
		for _, rule := range rules {
			for _, symbol := range twins.detect(rule) {
				require.Less(t, symbol&0xff, uint16(2))
				if rule != MRC && symbol>>8 == 0 {
					require.Zero(t, symbol, "silence names no antenna")
				}
			}
		}
		for _, symbol := range single.detect(MRC) {
			require.Zero(t, symbol&0xff)
		}
	})
}

// spoil scatters values that no channel should produce.
func (l *link) spoil() {
	random, inf := rand.New(rand.NewPCG(3, 4)), float32(math.Inf(1))
	odd := []float32{0, float32(math.NaN()), inf, -inf, 1e19, -3e38, 1e-22, 1e-44, -1}
	for k := 0; k < len(l.sent); k += 3 {
		v := odd[random.IntN(len(odd))]
		first := random.IntN(len(l.lanes))
		for _, lane := range l.lanes[first : first+1+random.IntN(len(l.lanes)-first)] {
			lane[k] = v
		}
	}
}

func TestKernelsDecideAsTheirTwinDoes(t *testing.T) {
	for i, sys := range systems {
		l := newLink(sys.nt, sys.nr, sys.levels, float64(5*i), 512+16)
		l.spoil()
		for _, rule := range rules {
			var want []uint16
			simdtest.With(simd.Go, func() { want = l.detect(rule) })
			for _, symbol := range want {
				require.True(t, int(symbol&0xff) < sys.nt && int(symbol>>8) < len(sys.levels))
			}
			d := NewDetector(rule, sys.nt, sys.nr, sys.levels)
			for _, set := range simd.Available()[1:] {
				check := func(n, offset int) {
					dst, whole := simdtest.Padded(make([]uint16, n), offset, 0xffff)
					simdtest.With(set, func() { d.Detect(dst, l.lanes, offset) })
					if _, padded := simdtest.Padded(want[offset:][:n], offset, 0xffff); !slices.Equal(padded, whole) {
						t.Fatalf("%v, rule %d, %v, length %d, offset %d", set, rule, sys, n, offset)
					}
				}
				if check(509, 3); i == 0 {
					simdtest.Shapes(check)
				}
			}
		}
	}
}

func TestAddFaded(t *testing.T) {
	for i, sys := range systems {
		l := newLink(sys.nt, sys.nr, sys.levels, 0, 512)
		levels := make([]float32, len(sys.levels))
		for m, level := range sys.levels {
			levels[m] = float32(level)
		}
		simdtest.Each(t, func(t *testing.T) {
			check := func(n, offset int) {
				lanes, whole := slices.Clone(l.lanes), make([][]float32, 2*sys.nr)
				for part := range whole {
					lanes[part], whole[part] = simdtest.Padded(l.lanes[part][:n], offset, 99)
				}
				AddFaded(lanes, l.sent[:n], sys.nt, sys.nr, levels)
				for part := range whole {
					want, padded := simdtest.Padded(l.lanes[part][:n], offset, 99)
					for k, symbol := range l.sent[:n] {
						want[k] += float32(l.lanes[2*sys.nr*(1+int(symbol&0xff))+part][k] * levels[symbol>>8])
					}
					if simdtest.Differ(padded, whole[part]) >= 0 {
						t.Fatalf("%v, length %d, offset %d, lane %d", sys, n, offset, part)
					}
				}
			}
			if check(509, 3); i == 0 {
				simdtest.Shapes(check)
			}
		})
	}
}

func TestShortLanesPanicBeforeAKernelRuns(t *testing.T) {
	l := newLink(2, 2, Levels(4, 1), 10, 64)
	l.lanes[7] = l.lanes[7][:63]
	assert.Panics(t, func() { l.detect(EDML) })
	assert.Panics(t, func() { AddFaded(l.lanes, l.sent, 2, 2, []float32{1, 2, 3, 4}) })
}

func BenchmarkDetect(b *testing.B) {
	for _, c := range [][3]int{{2, 2, 4}, {2, 2, 64}, {8, 8, 4}, {64, 64, 4}} {
		l := newLink(c[0], c[1], Levels(c[2], 1), 20, max(64, 8192/(c[0]*c[1])))
		for rule, name := range []string{"ed-ml", "ed-ml-exact", "c-ml", "mrc"} {
			b.Run(fmt.Sprintf("%dx%d/m=%d/%s", c[0], c[1], c[2], name), func(b *testing.B) {
				simdtest.Each(b, func(b *testing.B) {
					d, dst := NewDetector(Rule(rule), l.nt, l.nr, l.levels), make([]uint16, len(l.sent))
					for b.Loop() {
						d.Detect(dst, l.lanes, 0)
					}
					b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(dst)), "ns/symbol")
				})
			})
		}
	}
}
