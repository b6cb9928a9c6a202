package result

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/internal/analysis/stats"
)

// frames returns n frames of 100 symbols, each lost or with the same errors.
func frames(n int, lost bool, errors int64) (e rx.Errors) {
	for range n {
		frame := rx.Errors{Framed: true, FramesFound: 1, Symbols: 100, SymbolErrors: errors, DetectableErrors: errors, Bits: 300, BitErrors: errors}
		if lost {
			frame = rx.Errors{Framed: true, FramesLost: 1}
		}
		e.Add(frame.AsOneFade())
	}
	return e
}

// Each batch keeps one Rayleigh fade. Its frames are lost below a power of 0.1,
// and above it the error rate is 0.2·exp(−power).
func TestCoverageWhenABatchKeepsOneFade(t *testing.T) {
	const repeats = 200
	loss, found := 1-math.Exp(-0.1), 0.1*math.Exp(-0.1)
	truth := map[Kind]float64{FrameLoss: loss, Symbol: found, Charged: loss + (1-loss)*found}
	growing := []int{1, 2, 4, 4, 8, 8, 16, 16, 16, 16, 32}
	random := rand.New(rand.NewPCG(1, 2))
	for _, batches := range []int{1, 3, 6, 16, 100} {
		covered, width := map[Kind]int{}, 0.0
		for range repeats {
			var c Counts
			for i := range batches {
				power := random.ExpFloat64()
				errors := int64(20*math.Exp(-power) + random.Float64())
				c = c.Plus(OneBatch(frames(growing[min(i, len(growing)-1)], power < 0.1, errors), true))
			}
			for kind, want := range truth {
				if e := c.Estimate(kind); e.Low <= want && want <= e.High {
					covered[kind]++
				}
			}
			width += c.Estimate(Symbol).RelativeWidth() / repeats
		}
		t.Logf("%d batches: %v of 200 cover, ±%.0f%%", batches, covered, 100*width)
		for kind := range truth {
			assert.Greater(t, covered[kind], 9*repeats/10, "%s in %d batches", kind, batches)
		}
		if batches == 100 { // a fade's rate deviates by 0.58 of the mean, and 85 are found
			assert.Less(t, width, 1.25*1.96*0.58/math.Sqrt(85))
		}
	}
}

func TestLostFramesAreChargedAndMarked(t *testing.T) {
	point := func(lost int) Counts {
		e := frames(1000, false, 2)
		e.Add(frames(lost, true, 0))
		return OneBatch(e, false)
	}
	few, many, all := point(0), point(250), OneBatch(frames(5, true, 0), false)
	assert.InDelta(t, (2000+250*100)/125000.0, many.Estimate(Charged).Rate, 1e-12)
	assert.Equal(t, stats.Binomial(250, 1250), many.Estimate(FrameLoss))
	assert.Equal(t, 0.02, few.Estimate(Charged).Rate)
	assert.Equal(t, 1.0, all.Estimate(Charged).Rate)
	poor := frames(1000, false, 20)
	poor.Add(frames(1, true, 0))
	assert.False(t, OneBatch(poor, false).LossMatters(Symbol), "0.2008 is within 0.2 ± 0.0025")

	r := Result{Version: 1, Over: []string{"x"}}
	for i, c := range []Counts{few, many, all} {
		r.Points = append(r.Points, Point{Vars: Vars{"x": Value(strconv.Itoa(i))}, Results: Results{"ber": c}})
	}
	text, err := r.JSON()
	require.NoError(t, err)
	for path, text := range map[string][]byte{"r.json": text, "r.csv": r.CSV()} {
		read, err := Parse(path, text)
		require.NoError(t, err)
		lines := strings.Split(read.String(), "\n")
		for i, marked := range []bool{false, true, true} {
			assert.Equal(t, marked, strings.Contains(lines[i+1], "*"), "%s: %s", path, lines[i+1])
		}
		assert.Contains(t, lines[2], "2.16e-01")
		assert.Contains(t, read.String(), "SNR is ")
	}
}

func TestTheDiversityOrderLeavesOutFlatteredPoints(t *testing.T) {
	r := Result{Over: []string{"snr_db"}}
	for snr, e := range map[Value][2]int{"10": {30, 0}, "20": {3, 0}, "16": {2, 500}} {
		counts := frames(1000, false, int64(e[0]))
		counts.Add(frames(e[1], true, 0))
		r.Points = append(r.Points, Point{Vars: Vars{"snr_db": snr}, Results: Results{"ber": OneBatch(counts, false)}})
	}
	assert.InDelta(t, 1, r.Fits(Symbol)[0].Order, 1e-9)
}

func TestCodedLinksGoByWords(t *testing.T) {
	var e rx.Errors
	for i := range int64(100) {
		wrong := max(0, i-92) / max(1, i-92) // the last seven
		e.Add(rx.Errors{Symbols: 648, DetectableErrors: 50, SymbolErrors: 50, Words: 1, WordErrors: wrong, Bits: 972, BitErrors: 90 * wrong}.AsOneFade())
	}
	results := Results{"ber": OneBatch(e, false)}
	got, want := results["ber"].Estimate(Word), stats.Binomial(7, 100)
	assert.InDeltaSlice(t, []float64{0.07, want.Low, want.High}, []float64{got.Rate, got.Low, got.High}, 1e-9)
	progress, _ := Rules{MinErrors: 70}.Precision(results)
	assert.Equal(t, 0.1, progress)
	progress, _ = Rules{RelWidth: 0.5}.Precision(results)
	assert.Less(t, progress, 1.0)

	r := Result{Points: []Point{{Results: results}}}
	assert.Regexp(t, `^symbols +errors +WER +BER +stop\n64800 +7 +7.00e-02 `, r.String())
	read, err := Parse("r.csv", r.CSV())
	require.NoError(t, err)
	assert.Equal(t, Word, read.Counted())
	assert.InDelta(t, want.High, read.Points[0].Results["ber"].Estimate(Word).High, 1e-7)
}
