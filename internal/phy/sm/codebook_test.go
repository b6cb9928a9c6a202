package sm

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp/simd"
)

// tableLink is a batch of observations of any alphabet, made in double precision.
type tableLink struct {
	Alphabet
	nr           int
	table        [][]complex128
	sent         []uint16
	lanes, noisy [][]float32 // noisy lacks the signal
}

func newTableLink(a Alphabet, nr int, snrDB float64, n int) *tableLink {
	random, variance := rand.New(rand.NewPCG(uint64(a.Size()), uint64(nr))), math.Pow(10, -snrDB/10)
	l := &tableLink{Alphabet: a, nr: nr, table: a.Table(), lanes: planes(2*nr*(a.NT+a.Uses())+1, n)}
	for i, lane := range l.lanes {
		for k := range lane {
			switch lane[k] = float32(random.NormFloat64() / math.Sqrt2); {
			case i == len(l.lanes)-1:
				lane[k] = float32(variance)
			case i < 2*nr || i >= 2*nr*(a.NT+1):
				lane[k] *= float32(math.Sqrt(variance))
			}
		}
		l.noisy = append(l.noisy, slices.Clone(lane))
	}
	for k := range n {
		label := random.IntN(a.Size())
		l.sent = append(l.sent, a.Symbol(label))
		for at := range a.Uses() * nr {
			lane, y := l.received(at), l.clean(k, label, at)
			l.lanes[lane][k] += float32(real(y))
			l.lanes[lane+nr][k] += float32(imag(y))
		}
	}
	return l
}

func (l *tableLink) received(at int) int {
	if at < l.nr {
		return at
	}
	return 2*l.nr*(l.NT+at/l.nr) + at%l.nr
}

func (l *tableLink) value(lane, k int) complex128 {
	return complex(float64(l.lanes[lane][k]), float64(l.lanes[lane+l.nr][k]))
}

func (l *tableLink) clean(k, label, at int) (y complex128) {
	for n := range l.NT {
		y += l.value(2*l.nr*(n+1)+at%l.nr, k) * l.table[label][at/l.nr*l.NT+n]
	}
	return y
}

func (l *tableLink) logLikelihoods(rule Rule, k int) []float64 {
	sums, variance := make([]float64, l.Size()), float64(l.lanes[len(l.lanes)-1][k])
	for label := range sums {
		for at := range l.Uses() * l.nr {
			r, y := l.value(l.received(at), k), l.clean(k, label, at)
			switch a, g := cmplx.Abs(r), cmplx.Abs(y); rule {
			case EDML:
				sums[label] -= (a - g) * (a - g) / variance
			case EDMLExact:
				sums[label] += logI0(2*a*g/variance) - g*g/variance
			default:
				sums[label] -= math.Pow(cmplx.Abs(r-y), 2) / variance
			}
		}
	}
	return sums
}

func tableLinks(t *testing.T) (links []*tableLink) {
	t.Helper()
	random := rand.New(rand.NewPCG(3, 4))
	must := func(a Alphabet, err error) Alphabet {
		require.NoError(t, err)
		return a
	}
	drawn := func(words, uses, nt int, silent float64) Alphabet {
		values := make([]complex128, words*uses*nt)
		for i := range values {
			if random.Float64() > silent {
				values[i] = complex(random.NormFloat64(), random.NormFloat64())
			}
		}
		return must(NewCodebook(values, uses, nt))
	}
	for _, snrDB := range []float64{0, 14} {
		links = append(links,
			newTableLink(drawn(16, 1, 4, 0), 4, snrDB, 150),
			newTableLink(drawn(8, 3, 2, 0.6), 1, snrDB, 300),
			newTableLink(drawn(512, 2, 3, 0.2), 2, snrDB, 9),
			newTableLink(must(NewScheme(Alamouti, 2, QAM(4))), 3, snrDB, 100),
			newTableLink(must(NewScheme(Multiplex, 3, RealPoints(Levels(2, 0)))), 2, snrDB, 100),
			newTableLink(must(NewScheme(Quadrature, 4, QAM(16))), 2, snrDB, 20),
			newTableLink(PAM(2, Levels(4, 0)), 65, snrDB-15, 40),
			newTableLink(PAM(4, Levels(2, 0)), 1024, snrDB-22, 5))
	}
	return links
}

func TestAnyTableIsFadedAndDetectedAsDefined(t *testing.T) {
	for _, l := range tableLinks(t) {
		NewFader(l.Alphabet, l.nr).Add(l.noisy, l.sent)
		for i := range l.lanes {
			require.InDeltaSlice(t, l.lanes[i], l.noisy[i], 1e-5, "%v, lane %d", l.Alphabet, i)
		}
		for _, rule := range []Rule{EDML, EDMLExact, CML} {
			decided, llr := make([]uint16, len(l.sent)), planes(l.BitsPerSymbol(), len(l.sent))
			DetectorFor(rule, l.Alphabet, l.nr).Detect(decided, l.lanes, 0)
			NewSoftDemapper(rule, l.Alphabet, l.nr).Demap(llr, nil, l.lanes, 0)
			tolerance := 2e-3 + 2e-5*float64(l.nr)
			if rule == EDMLExact {
				tolerance += 2 * besselError * float64(l.nr*l.Uses())
			}
			for k, symbol := range decided {
				logs := l.logLikelihoods(rule, k)
				best := slices.Max(logs)
				require.InDelta(t, best, logs[l.Label(symbol)], tolerance, "%v, %v, symbol %d", l.Alphabet, rule, k)
				for bit, lane := range llr {
					var sums [2]float64
					for label, log := range logs {
						sums[label>>(len(llr)-1-bit)&1] += math.Exp(log - best)
					}
					require.InDelta(t, max(-MaxLLR, min(MaxLLR, math.Log(sums[0]/sums[1]))), lane[k], tolerance, "%v, %v, symbol %d", l.Alphabet, rule, k)
				}
			}
		}
	}
}

func TestCodebookResultsDoNotDependOnTheKernels(t *testing.T) {
	widest := simd.Active
	defer func() { simd.Active = widest }()
	for _, l := range tableLinks(t)[:4] {
		var results [][][]float32
		for simd.Active = simd.Go; simd.Active <= widest; simd.Active++ {
			llr := planes(l.BitsPerSymbol(), len(l.sent))
			NewSoftDemapper(CML, l.Alphabet, l.nr).Demap(llr, nil, l.lanes, 0)
			results = append(results, llr)
			require.Equal(t, results[0], llr, "%v", l.Alphabet)
		}
	}
}

func TestACodebookHasUnitEnergyInEachUseAtAnyScale(t *testing.T) {
	for _, scale := range []complex128{1e-200, 3, 1e200} {
		a, err := NewCodebook([]complex128{scale, 0, 0, 0, 0, 1i * scale, scale, scale}, 2, 2)
		require.NoError(t, err)
		assert.Equal(t, [][]complex128{{1, 0, 0, 0}, {0, 1i, 1, 1}}, a.Table())
	}
}
