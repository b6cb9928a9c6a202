package rare

import (
	"encoding/csv"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/dev/testenv"
)

func even(nt, nr, m int, first float64) theory.Link {
	return theory.Link{NT: nt, NR: nr, Levels: theory.EvenLevels(m, first)}
}

func sampler(t testing.TB, system theory.Link, snrDB float64) *Sampler {
	t.Helper()
	s, err := New(system.At(snrDB))
	require.NoError(t, err)
	return s
}

// assertAgrees allows four standard errors of both sides. Counting each of a
// symbol's bits as wrong together overstates the variance of a bit count.
func assertAgrees(t *testing.T, got Estimate, rate, symbols float64, about ...any) {
	t.Helper()
	assert.InDelta(t, rate, got.Rate, 4*math.Hypot(got.StdErr, math.Sqrt(rate*(1-rate)/symbols)), about...)
}

func TestAgreesWithTheReferenceSimulation(t *testing.T) {
	file, err := os.Open(testenv.Path("testvectors", "simulated.csv"))
	require.NoError(t, err)
	defer func() { require.NoError(t, file.Close()) }()
	records, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	draws, compared := 100_000, 0
	if testing.Short() {
		draws = 2000
	}
	for i, record := range records {
		if record[5] != "ed-ml" {
			continue
		}
		column := func(c int) float64 {
			value, err := strconv.ParseFloat(record[c], 64)
			require.NoError(t, err)
			return value
		}
		system := even(int(column(0)), int(column(1)), int(column(2)), column(3))
		sums := sampler(t, system, column(4)).Batch(1, uint64(i), draws)
		symbols := column(6)
		assertAgrees(t, sums.Estimate(sums.Symbol), column(7)/symbols, symbols, "symbol %v", record)
		assertAgrees(t, sums.Estimate(sums.Detectable), column(8)/symbols, symbols, "detectable %v", record)
		assertAgrees(t, sums.Estimate(sums.Level), column(9)/symbols, symbols, "level %v", record)
		assertAgrees(t, sums.Estimate(sums.Bit), column(10)/symbols/math.Log2(column(0)*column(2)), symbols, "bit %v", record)
		compared++
	}
	assert.Greater(t, compared, 20)
}

// simulate is the link written out in complex numbers, with (9) as printed.
func simulate(system theory.Link, snrDB float64, symbols int) (symbolRate, levelRate float64) {
	random := rand.New(rand.NewPCG(1, 2))
	gaussian := func(variance float64) complex128 {
		return complex(random.NormFloat64(), random.NormFloat64()) * complex(math.Sqrt(variance/2), 0)
	}
	amplitudes, noise := system.Amplitudes(), math.Pow(10, -snrDB/10)
	z := make([]float64, system.NR)
	for k := range symbols {
		sent := symbol{0, k % len(amplitudes)}
		best, decided := math.Inf(-1), symbol{}
		for antenna := range system.NT {
			var match, power float64
			for i := range z {
				h := gaussian(1)
				if antenna == sent.antenna {
					z[i] = cmplx.Abs(h*complex(amplitudes[sent.level], 0) + gaussian(noise))
				}
				match += z[i] * cmplx.Abs(h)
				power += real(h * cmplx.Conj(h))
			}
			for level, a := range amplitudes {
				if metric := a*match - a*a*power/2; metric > best {
					best, decided = metric, symbol{antenna, level}
				}
			}
		}
		if decided != sent {
			symbolRate += 1 / float64(symbols)
		}
		if decided.level != sent.level {
			levelRate += 1 / float64(symbols)
		}
	}
	return symbolRate, levelRate
}

func TestAgreesWithPlainSimulationOfOtherSystems(t *testing.T) {
	symbols := 200_000
	if testing.Short() {
		symbols = 4000
	}
	for _, c := range []struct {
		system theory.Link
		snrDB  float64
	}{
		{theory.Link{NT: 4, NR: 3, Levels: []float64{0.3, 1, 1.2, 5}}, 33},
		{even(1, 2, 8, 0), 28},
		{even(8, 1, 1, 1), 35},
		{even(2, 16, 2, 0.5), 7},
		{even(2, 2, 16, 1), 36},
	} {
		symbolRate, levelRate := simulate(c.system, c.snrDB, symbols)
		sums := sampler(t, c.system, c.snrDB).Batch(2, 0, symbols/4)
		assertAgrees(t, sums.Estimate(sums.Symbol), symbolRate, float64(symbols), "symbol %v", c)
		assertAgrees(t, sums.Estimate(sums.Level), levelRate, float64(symbols), "level %v", c)
	}
}

func TestAgreesWithTheAsymptoteBeyondSimulation(t *testing.T) {
	draws := 40_000
	if testing.Short() {
		draws = 2000
	}
	for _, c := range []struct {
		system theory.Link
		snrDB  float64
	}{
		{even(2, 4, 4, 0), 51}, {even(2, 4, 4, 1), 80}, {even(16, 2, 16, 1), 75}, {even(2, 64, 2, 1), 45},
	} {
		sums := sampler(t, c.system, c.snrDB).Batch(3, 0, draws)
		got := sums.Estimate(sums.Detectable)
		// The asymptote itself is within 2 % of the truth at these SNRs.
		assert.InEpsilon(t, c.system.At(c.snrDB).Asymptote(), got.Rate, 0.02+4*got.StdErr/got.Rate, "%v", c)
		assert.Less(t, got.StdErr/got.Rate, math.Sqrt(25/float64(draws)), "%v", c)
	}
}

func TestOneInABillionTakesFewDraws(t *testing.T) {
	sums := sampler(t, even(2, 4, 4, 0), 51).Batch(4, 0, 4096)
	got := sums.Estimate(sums.Detectable)
	low, high := got.Interval()
	assert.Greater(t, low, 0.9*got.Rate)
	assert.Less(t, high, 1.1*got.Rate)
}

func TestIntervalsCoverTheTruth(t *testing.T) {
	batches := 1000
	if testing.Short() {
		batches = 40
	}
	// On-off keying over one antenna has a closed form. With c = SNR/2, silence
	// crosses the threshold with probability 1/(1+c), and the signal falls short
	// when a Hermitian form in (h, w) with trace 1+3c and determinant −c is negative.
	const c = 1e3 / 2
	onOff := (1/(1+c) + (1-(1+3*c)/math.Sqrt(square(1+3*c)+4*c))/2) / 2
	for _, k := range []struct {
		system       theory.Link
		snrDB, truth float64
	}{
		{even(2, 4, 4, 0), 60, even(2, 4, 4, 0).At(60).Asymptote()},
		{even(1, 1, 2, 0), 30, onOff},
	} {
		s, covered := sampler(t, k.system, k.snrDB), 0.0
		for batch := range batches {
			sums := s.Batch(5, uint64(batch), 1500) // about ±10 %
			if low, high := sums.Estimate(sums.Detectable).Interval(); low <= k.truth && k.truth <= high {
				covered += 1 / float64(batches)
			}
		}
		t.Logf("%v: %.1f %% covered", k, 100*covered)
		assert.InDelta(t, 0.95, covered, 3.5*math.Sqrt(0.95*0.05/float64(batches)), "%v", k)
	}
}

func TestBatchesRepeatAndAdd(t *testing.T) {
	s := sampler(t, even(2, 2, 4, 1), 30)
	first, second := s.Batch(7, 0, 300), s.Batch(7, 1, 200)
	assert.Equal(t, first, s.Batch(7, 0, 300))
	assert.NotEqual(t, first, s.Batch(7, 1, 300))
	assert.NotEqual(t, first, s.Batch(8, 0, 300))

	both := first
	both.Add(second)
	assert.EqualValues(t, 500, both.Draws)
	assert.InEpsilon(t, 0.6*first.Estimate(first.Bit).Rate+0.4*second.Estimate(second.Bit).Rate, both.Estimate(both.Bit).Rate, 1e-12)
}

func TestNoErrorsGiveAnUpperBound(t *testing.T) {
	sums := sampler(t, even(2, 2, 1, 1), 30).Batch(1, 0, 3000)
	low, high := sums.Estimate(sums.Level).Interval()
	assert.Zero(t, low)
	assert.InEpsilon(t, 0.01, high, 1e-12)
}

func TestRefusals(t *testing.T) {
	_, err := New(even(2, 64, 4, 1).At(80))
	assert.ErrorContains(t, err, "too small to estimate")
	_, err = New(even(2, 2, 4, 1).At(81))
	assert.ErrorContains(t, err, "snr_db")
	_, err = New(even(2, 0, 4, 1).At(20))
	assert.ErrorContains(t, err, "nr is 0")
}

func BenchmarkBatch(b *testing.B) {
	s := sampler(b, even(2, 4, 4, 0), 51)
	for batch := uint64(0); b.Loop(); batch++ {
		s.Batch(1, batch, 4096)
	}
}
