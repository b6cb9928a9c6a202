package stats

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"
)

// The expected ends are scipy.stats.beta.ppf(0.025, k, n-k+1) and ppf(0.975, k+1, n-k).
func TestBinomialIsClopperPearson(t *testing.T) {
	for _, c := range []struct {
		errors, trials int64
		low, high      float64
	}{
		{0, 10, 0, 0.3084971078},
		{10, 10, 0.6915028922, 1},
		{3, 20, 0.03207093719, 0.3789268265},
		{1, 1000, 2.531748749e-05, 0.00555892428},
		{100, 1000000, 8.136470874e-05, 0.0001216254786},
		{0, 1000000000000, 0, 3.688879454e-12},
		{7, 100000000000, 2.814363052e-11, 1.442267536e-10},
		{5000, 20000000, 0.00024311879, 0.0002570265442},
		{20000, 30000, 0.6612997108, 0.672001332},
		{3750000, 30000000, 0.1248816755, 0.1251183969},
	} {
		e := Binomial(c.errors, c.trials)
		assert.InDelta(t, c.low, e.Low, 1e-4*(c.high-c.low), "%+v", c)
		assert.InDelta(t, c.high, e.High, 1e-4*(c.high-c.low), "%+v", c)
	}
}

func TestBoundWithoutErrorsCountsFadesNotSymbols(t *testing.T) {
	var c Clustered
	assert.Equal(t, Estimate{High: 1}, c.Estimate())
	for range 200 {
		c = c.with(0, 1000)
	}
	assert.InEpsilon(t, 1-math.Pow(0.025, 1.0/200), c.Estimate().High, 1e-6)
}

func TestIntervalHoldsItsRate(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		var c Clustered
		for range rapid.IntRange(1, 20).Draw(t, "fades") {
			length := rapid.IntRange(1, 1e9).Draw(t, "length")
			c = c.with(float64(rapid.IntRange(0, length).Draw(t, "errors")), float64(length))
		}
		e := c.Estimate()
		require.True(t, 0 <= e.Low && e.Low <= e.Rate && e.Rate <= e.High && e.High <= 1 && e.Low < e.High, "%+v", e)
	})
}

// fadingRate is the error rate of BPSK with maximal-ratio combining of
// Rayleigh branches, in closed form.
func fadingRate(branches int, snr float64) float64 {
	mu := math.Sqrt(snr / (1 + snr))
	if branches == 1 {
		return (1 - mu) / 2
	}
	return (1 - mu) * (1 - mu) / 4 * (2 + mu)
}

func TestCoverage(t *testing.T) {
	repeats := 1000
	if testing.Short() {
		repeats = 100
	}
	for _, c := range []struct {
		branches      int // 0 for no fading
		snr           float64
		length, fades int
		untilErrors   float64 // if set, stop on errors as a sweep does
		maxRatio      float64 // of the interval's ends, in the geometric mean
	}{
		{branches: 1, snr: 100, length: 1, fades: 1000},
		{branches: 1, snr: 100, length: 1000, fades: 10},
		{branches: 1, snr: 100, length: 1000, fades: 40},
		{branches: 1, snr: 100, length: 1000, fades: 150},
		{branches: 1, snr: 100, length: 1000, fades: 500},
		{branches: 1, snr: 10, length: 1000, fades: 1000, maxRatio: 1.5},
		{branches: 1, snr: 0.3, length: 1000, fades: 3},
		{branches: 1, snr: 0.3, length: 1000, fades: 10},
		{branches: 2, snr: 10, length: 1000, fades: 30},
		{branches: 2, snr: 10, length: 1000, fades: 100},
		{branches: 2, snr: 10, length: 1000, fades: 400},
		{branches: 2, snr: 30, length: 1000, fades: 1000},
		{branches: 2, snr: 10, length: 30, fades: 500},
		{branches: 2, snr: 10, length: 1000, fades: 10000, untilErrors: 100},
		{branches: 0, snr: 6, length: 1000, fades: 400, maxRatio: 1.6},
	} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 2))
			truth := math.Erfc(math.Sqrt(c.snr)) / 2
			if c.branches > 0 {
				truth = fadingRate(c.branches, c.snr)
			}
			var covered, naive, logRatio float64
			for range repeats {
				var counts Clustered
				for i := 0; i < c.fades && (c.untilErrors == 0 || counts.Errors < c.untilErrors); i++ {
					gain := float64(1 - min(1, c.branches))
					for range c.branches {
						gain += random.ExpFloat64()
					}
					errors := 0.0
					if p := math.Erfc(math.Sqrt(c.snr*gain)) / 2; p > 1e-12 {
						errors = distuv.Binomial{N: float64(c.length), P: p, Src: random}.Rand()
					}
					counts = counts.with(errors, float64(c.length))
				}
				e := counts.Estimate()
				logRatio += math.Log(e.High/e.Low) / float64(repeats)
				if e.Low <= truth && truth <= e.High {
					covered += 1 / float64(repeats)
				}
				if e = Binomial(int64(counts.Errors), int64(counts.Trials)); e.Low <= truth && truth <= e.High {
					naive += 1 / float64(repeats)
				}
			}
			t.Logf("coverage %.3f, %.3f if symbols were taken as independent; ends differ by %.2f", covered, naive, math.Exp(logRatio))
			assert.Greater(t, covered, 0.95-3*math.Sqrt(0.95*0.05/float64(repeats)))
			if c.maxRatio > 0 {
				assert.Less(t, math.Exp(logRatio), c.maxRatio)
			}
		})
	}
}

func TestFitDiversity(t *testing.T) {
	var samples []Sample
	for db := 45.0; db >= 0; db -= 3 {
		const trials = 1e9
		samples = append(samples, Sample{db, Binomial(int64(trials*fadingRate(2, math.Pow(10, db/10))), trials)})
	}
	d, ok := FitDiversity(samples)
	require.True(t, ok)
	assert.InDelta(t, 2, d.Order, d.Margin)
	assert.Less(t, d.Margin, 0.5)
	assert.Equal(t, 36.0, d.ToDB, "two errors or fewer are no evidence of a slope")

	_, ok = FitDiversity(samples[:3])
	assert.False(t, ok)
}

// Here a fade lasts 50 frames, while the counts take each frame for one.
func TestCoverageWhenFadesOutlastFrames(t *testing.T) {
	const snr, length, span, repeats = 3.0, 1000, 50, 200
	random := rand.New(rand.NewPCG(3, 4))
	truth := fadingRate(1, snr)
	covered := map[string]float64{}
	for range repeats {
		var frames, batches Clustered
		for _, fades := range []int{1, 2, 4, 4, 8, 8, 16, 16, 16, 16} {
			before := frames
			for range fades {
				errors := math.Round(length * math.Erfc(math.Sqrt(snr*random.ExpFloat64())) / 2)
				for range span {
					frames = frames.with(errors, length)
				}
			}
			batches = batches.with(frames.Errors-before.Errors, frames.Trials-before.Trials)
		}
		for name, c := range map[string]Clustered{"frames": frames, "batches": batches, "compared": frames.Within(batches)} {
			if e := c.Estimate(); e.Low <= truth && truth <= e.High {
				covered[name] += 1.0 / repeats
			}
		}
	}
	t.Log(covered)
	assert.Less(t, covered["frames"], 0.5)
	assert.Greater(t, min(covered["batches"], covered["compared"]), 0.95-3*math.Sqrt(0.95*0.05/repeats))
}
