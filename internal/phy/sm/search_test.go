package sm

import (
	"fmt"
	"math"
	"math/big"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp/simd"
	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

var receptions = []struct {
	Alphabet
	nr int
}{
	{PAM(2, Levels(4, 1)), 2},
	{Alphabet{4, QAM(16), Patterns(4, 1), nil}, 4},
	{Alphabet{1, QAM(256), Patterns(1, 1), nil}, 1},
	{Alphabet{3, PSK(8), Patterns(3, 1), nil}, 3},
	{Alphabet{1, PSK(2), Patterns(1, 1), nil}, 5},
	{Alphabet{5, RealPoints(Levels(4, 0)), Patterns(5, 2), nil}, 2},
	{Alphabet{6, PSK(1), Patterns(6, 3), nil}, 1},
	{Alphabet{40, NormalisePoints([]complex128{1, 2i}), [][]int{{39}, {0, 31, 32}, {3, 4}, {7}}, nil}, 2},
}

func TestSearchFindsTheBestSymbol(t *testing.T) {
	for _, sys := range receptions {
		for _, snrDB := range []float64{-10, 10, 30, 60} {
			l := newLinkOf(sys.Alphabet, sys.nr, snrDB, 8000/(sys.nr<<sys.BitsPerSymbol())+37)
			for _, rule := range rules {
				tolerance := 1e-5
				if rule == EDMLExact {
					tolerance = 2 * besselError * float64(sys.nr)
				}
				for k, got := range l.detect(rule) {
					want := l.search(rule, k)
					a, _ := l.metric(rule, k, int(got&0xff), int(got>>8))
					b, _ := l.metric(rule, k, int(want&0xff), int(want>>8))
					if b-a > tolerance || rule == MRC && got&0xff == want&0xff && got != want {
						t.Fatalf("rule %d, %v at %g dB, symbol %d: got %#x (%g), want %#x (%g)", rule, sys, snrDB, k, got, a, want, b)
					}
				}
			}
		}
	}
}

func TestEnergyDetectorsNameTheFirstPointOfEachMagnitude(t *testing.T) {
	l := newLinkOf(Alphabet{2, QAM(16), Patterns(2, 1), nil}, 3, math.Inf(1), 500)
	firsts := distinctMagnitudes(QAM(16))
	require.Equal(t, []int{0, 1, 5}, firsts)
	for _, rule := range []Rule{EDML, EDMLExact} {
		for k, got := range l.detect(rule) {
			require.Contains(t, firsts, int(got>>8))
			require.Equal(t, l.sent[k]&0xff, got&0xff)
			require.InDelta(t, cmplx.Abs(l.alphabet.Points[l.sent[k]>>8]), cmplx.Abs(l.alphabet.Points[got>>8]), 1e-9)
		}
	}
}

func TestScreeningChangesNoDecision(t *testing.T) {
	for _, c := range []struct {
		nt, nr, m int
		first     float64
	}{{2, 2, 4, 1}, {2, 2, 4, 0}, {4, 1, 16, 1}, {2, 5, 8, 0}, {8, 2, 1, 1}, {2, 1, 16, 1000}} {
		for _, snrDB := range []float64{-20, 0, 18, 45, 75} {
			l := newLink(c.nt, c.nr, Levels(c.m, c.first), snrDB, 20_000)
			want := make([]uint16, len(l.sent))
			NewDetector(EDMLExact, l.nt, l.nr, l.levels).slice(want, l.lanes, 0)
			require.True(t, slices.Equal(want, l.detect(EDMLExact)), "%v at %g dB", c, snrDB)
		}
	}
}

// besselError is the bound that addBessel states, for each receive antenna.
const besselError = 3e-4

func TestBesselFitKeepsItsBound(t *testing.T) {
	costs, a, ones := make([]float32, rowStep), make([]float32, rowStep), slices.Repeat([]float32{1}, rowStep)
	for a[0] = 1e-4; a[0] < 1e6; a[0] *= 1.01 {
		costs[0] = 0
		addBessel(costs, a, ones, a, ones, slices.Repeat([]float32{2}, rowStep), []complex64{1})
		x := float64(a[0])
		require.InDelta(t, x-logI0(x), costs[0]/2, besselError, "x = %g", x)
	}
}

func TestFusedRoundsOnce(t *testing.T) {
	// The product is 2⁻²⁴ less a part that a sum in double precision loses.
	a, b, c := float32(1+0x1p-20), float32(0x1p-24-0x1p-44), float32(1+0x1p-23)
	exact := new(big.Float).SetPrec(200).SetFloat64(float64(a) * float64(b))
	want, _ := exact.Add(exact, big.NewFloat(float64(c))).Float32()
	require.NotEqual(t, want, float32(float64(a)*float64(b)+float64(c)))
	assert.Equal(t, want, fused(a, b, c))
}

func planes(count, n int) [][]float32 {
	lanes := make([][]float32, count)
	for i := range lanes {
		lanes[i] = make([]float32, n)
	}
	return lanes
}

func (l *link) demap(rule Rule, priors [][]float32) [][]float32 {
	llr := planes(l.alphabet.BitsPerSymbol(), len(l.sent))
	NewSoftDemapper(rule, l.alphabet, l.nr).Demap(llr, priors, l.lanes, 0)
	return llr
}

func (l *link) randomPriors() [][]float32 {
	random, priors := rand.New(rand.NewPCG(5, 6)), planes(l.alphabet.BitsPerSymbol(), len(l.sent))
	for _, lane := range priors {
		for k := range lane {
			lane[k] = float32(6 * random.NormFloat64())
		}
	}
	return priors
}

// extrinsic sums over all symbols in double precision, for each bit.
func (l *link) extrinsic(rule Rule, k int, priors [][]float32) []float64 {
	width, points := l.alphabet.BitsPerSymbol(), len(l.alphabet.Points)
	sums := slices.Repeat([][2]float64{{math.Inf(-1), math.Inf(-1)}}, width)
	for symbol := range 1 << width {
		metric, _ := l.metric(rule, k, symbol/points, symbol%points)
		label := symbol/points*points + Gray(symbol%points)
		for bit := range width {
			term := metric
			for other := range priors {
				if other != bit && label>>(width-1-other)&1 == 1 {
					term -= float64(priors[other][k])
				}
			}
			sum := &sums[bit][label>>(width-1-bit)&1]
			*sum = max(*sum, term) + math.Log1p(math.Exp(-math.Abs(*sum-term)))
		}
	}
	llr := make([]float64, width)
	for bit, sum := range sums {
		llr[bit] = sum[0] - sum[1]
	}
	return llr
}

func TestSoftOutputIsTheSumOverAllSymbols(t *testing.T) {
	for _, sys := range receptions {
		for _, snrDB := range []float64{-5, 12, 25} {
			l := newLinkOf(sys.Alphabet, sys.nr, snrDB, 1500>>sys.BitsPerSymbol()+5)
			for _, rule := range []Rule{EDML, EDMLExact, CML} {
				for _, priors := range [][][]float32{nil, l.randomPriors()} {
					got := l.demap(rule, priors)
					for k := range l.sent {
						for bit, want := range l.extrinsic(rule, k, priors) {
							have := float64(got[bit][k])
							if math.Abs(want) > 37 && have/math.Copysign(37, want) >= 1 && math.Abs(have) <= min(MaxLLR, math.Abs(want)+0.01) {
								continue // saturated
							}
							if math.Abs(want-have) > 2*besselError*float64(sys.nr)+1e-3 {
								t.Fatalf("rule %d, %v at %g dB, symbol %d, bit %d: got %g, want %g", rule, sys, snrDB, k, bit, have, want)
							}
						}
					}
				}
			}
		}
	}
}

func TestSoftOutputWithoutNoiseOrWithoutNumbers(t *testing.T) {
	l := newLink(2, 2, Levels(4, 0), math.Inf(1), 200)
	l.lanes[0][0] = float32(math.NaN())
	for _, rule := range []Rule{EDML, EDMLExact, CML} {
		llr := l.demap(rule, nil)
		for k, symbol := range l.sent {
			for bit, sent := range []int{int(symbol & 1), Gray(int(symbol>>8)) >> 1, Gray(int(symbol>>8)) & 1} {
				want := float64(MaxLLR * (1 - 2*sent))
				if k == 0 || bit == 0 && symbol>>8 == 0 { // silence names no antenna
					want = 0
				}
				require.InDelta(t, want, llr[bit][k], 1e-3, "rule %d, symbol %d, bit %d", rule, k, bit)
			}
		}
	}
}

func TestSearchKernelsAgreeWithTheirTwins(t *testing.T) {
	for i, sys := range receptions {
		const n = 301
		l := newLinkOf(sys.Alphabet, sys.nr, float64(5*i), n)
		l.spoil()
		priors := l.randomPriors()
		priors[0][1], priors[0][2] = MaxPrior, -MaxPrior
		for _, rule := range rules {
			var hard []uint16
			var soft [][]float32
			simdtest.With(simd.Go, func() {
				if hard = l.detect(rule); rule != MRC {
					soft = l.demap(rule, priors)
				}
			})
			for _, symbol := range hard {
				require.True(t, int(symbol&0xff) < len(sys.Patterns) && int(symbol>>8) < len(sys.Points))
			}
			for _, llr := range slices.Concat(soft...) {
				require.True(t, -MaxLLR <= llr && llr <= MaxLLR, llr)
			}
			for _, span := range [][2]int{{0, n}, {3, 4}, {5, 38}, {7, n - 2}} {
				from, to := span[0], span[1]
				got := make([]uint16, to-from)
				DetectorFor(rule, sys.Alphabet, sys.nr).Detect(got, l.lanes, from)
				require.Equal(t, hard[from:to], got, "rule %d, %v", rule, sys)
				if rule == MRC {
					continue
				}
				var inPlace [][]float32
				for _, lane := range priors {
					inPlace = append(inPlace, slices.Clone(lane[from:to]))
				}
				NewSoftDemapper(rule, sys.Alphabet, sys.nr).Demap(inPlace, inPlace, l.lanes, from)
				for bit := range soft {
					require.Equal(t, soft[bit][from:to], inPlace[bit], "rule %d, %v", rule, sys)
				}
			}
		}
	}
}

func TestFaderAddsTheSymbolThroughItsGains(t *testing.T) {
	for _, sys := range receptions {
		l := newLinkOf(sys.Alphabet, sys.nr, math.Inf(1), 531)
		var first []float32
		simdtest.Each(t, func(t *testing.T) {
			lanes := slices.Concat(planes(2*sys.nr, len(l.sent)), l.lanes[2*sys.nr:])
			lanes[0][9] = 5
			NewFader(sys.Alphabet, sys.nr).Add(lanes, l.sent)
			got := slices.Concat(lanes[:2*sys.nr]...)
			if got[9] -= 5; first == nil {
				first = got
			}
			require.InDeltaSlice(t, slices.Concat(l.lanes[:2*sys.nr]...), got, 3e-6, "%v", sys)
			require.Equal(t, -1, simdtest.Differ(first, got))
		})
	}
}

func BenchmarkSearch(b *testing.B) {
	for _, sys := range receptions[:3] {
		l := newLinkOf(sys.Alphabet, sys.nr, 18, 1024)
		run := func(name string, f func()) {
			b.Run(fmt.Sprintf("%v/%s", sys.Alphabet, name), func(b *testing.B) {
				for b.Loop() {
					f()
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(l.sent)), "ns/symbol")
			})
		}
		dst, llr, priors := make([]uint16, len(l.sent)), planes(sys.BitsPerSymbol(), len(l.sent)), l.randomPriors()
		for rule, name := range []string{"ed-ml", "ed-ml-exact", "c-ml"} {
			hard, soft := DetectorFor(Rule(rule), sys.Alphabet, sys.nr), NewSoftDemapper(Rule(rule), sys.Alphabet, sys.nr)
			run(name+"/hard", func() { hard.Detect(dst, l.lanes, 0) })
			run(name+"/soft", func() { soft.Demap(llr, nil, l.lanes, 0) })
			run(name+"/priors", func() { soft.Demap(llr, priors, l.lanes, 0) })
		}
	}
}

func BenchmarkScreening(b *testing.B) {
	for _, m := range []int{4, mostScreenedLevels} {
		for _, snrDB := range []float64{0, 10, 20, 30} {
			l := newLink(2, 2, Levels(m, 1), snrDB, 2048)
			d, dst := NewDetector(EDMLExact, 2, 2, l.levels), make([]uint16, len(l.sent))
			for name, detect := range map[string]func([]uint16, [][]float32, int){"screened": d.Detect, "sliced": d.slice} {
				b.Run(fmt.Sprintf("m=%d/%gdB/%s", m, snrDB, name), func(b *testing.B) {
					for b.Loop() {
						detect(dst, l.lanes, 0)
					}
					b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(dst)), "ns/symbol")
				})
			}
		}
	}
}
