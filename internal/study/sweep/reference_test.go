package sweep

import (
	"encoding/csv"
	"flag"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/study/result"
)

var full = flag.Bool("full", false, "simulate each reference row for as long as the reference did, and test coverage on more links")

func TestSymbolsAgreesWithEveryReferenceRow(t *testing.T) {
	file, err := os.Open(testenv.Path("testvectors", "simulated.csv"))
	require.NoError(t, err)
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	header, rows := rows[0], rows[1:]
	require.Len(t, rows, 111)
	number := func(row []string, column string) float64 {
		x, err := strconv.ParseFloat(row[slices.Index(header, column)], 64)
		require.NoError(t, err)
		return x
	}

	s := study(t, "symbols", result.Rules{MinErrors: 3000, MaxSymbols: 3e6})
	if *full {
		s.Rules = result.Rules{MinErrors: 20000, MaxSymbols: 30e6}
	} else if testing.Short() {
		s.Rules = result.Rules{MaxSymbols: 8000}
	}
	s.Points = nil
	for _, row := range rows {
		var settings []Setting
		for i, name := range header[:slices.Index(header, "symbols")] {
			settings = append(settings, Setting{name, row[i]})
		}
		s.Points = append(s.Points, settings)
	}
	got := run(t, s, Options{})

	var worst, squares, compared float64
	for i, row := range rows {
		c := ber(got, i)
		n, theirN := float64(c.Symbols), number(row, "symbols")
		for _, kind := range []result.Kind{result.Symbol, result.Detectable, result.Level, result.Bit} {
			ours, theirs := float64(c.Wrong(kind)), number(row, kind.String()+"_errors")
			if ours+theirs*n/theirN < 20 {
				require.True(t, testing.Short(), "too few errors to compare in %v", row)
				continue
			}
			// A symbol's errors e have the variance E[e²] − E[e]², and e² = e but for bits.
			mean := (ours + theirs) / (n + theirN)
			square := mean
			if kind == result.Bit {
				square *= c.Fades.Bit.Squares / ours
			}
			z := (ours/n - theirs/theirN) / math.Sqrt((square-mean*mean)*(1/n+1/theirN))
			assert.Less(t, math.Abs(z), 4.0, "%s errors of %v: %g in %g symbols", kind, row, ours, n)
			worst, squares, compared = max(worst, math.Abs(z)), squares+z*z, compared+1
		}
	}
	t.Logf("%g counts differ by at most %.2f standard errors, and by %.2f in the root mean square", compared, worst, math.Sqrt(squares/compared))
}

// The mean rate does not depend on how long a fade lasts, so the reference row
// 2×2, M = 4, first_level = 1, ed-ml at 27 dB is the truth for all of these.
func TestIntervalsCoverTheTruthWhenFadesAreLong(t *testing.T) {
	const truth, seeds = 20009.0 / 1537000, 200
	if testing.Short() {
		t.Skip("a long simulation")
	}
	for name, rules := range map[string]result.Rules{
		"a budget": {MaxSymbols: 1e5}, "few errors": {MinErrors: 300, MaxSymbols: 1e6}, "width": {RelWidth: 0.4, MaxSymbols: 1e6},
	} {
		got := run(t, study(t, "symbols", rules, "seed=1:"+strconv.Itoa(seeds), "set snr_db=27", "set channel.coherence=500"), Options{})
		covered := 0.0
		for i := range got.Points {
			if e := ber(got, i).Estimate(result.Symbol); e.Low <= truth && truth <= e.High {
				covered++
			}
		}
		t.Logf("stopping on %s: coverage %.3f", name, covered/seeds)
		assert.Greater(t, covered/seeds, 0.95-3*math.Sqrt(0.95*0.05/seeds), name)
	}
}

func TestImportanceAgreesWithPlainSimulationAndTheAsymptote(t *testing.T) {
	s := study(t, "symbols", result.Rules{RelWidth: 0.05, MaxSymbols: 1e6}, "snr_db=21,51", "set nr=4", "set first_level=0")
	s.Importance = true
	got := run(t, s, Options{})
	asymptote := theory.Link{NT: 2, NR: 4, Levels: theory.EvenLevels(4, 0), SNRdB: 51}.Asymptote()
	for i, want := range []float64{20000.0 / 13301000, asymptote} { // the first is a reference row
		assert.Equal(t, result.ByWidth, got.Points[i].Stopped)
		assert.InEpsilon(t, want, ber(got, i).Estimate(result.Detectable).Rate, 0.1, "four standard errors")
	}
	assert.NotContains(t, jsonOf(t, got), `"symbol_errors"`, "hits must not pass for error counts")
}

// Three bits a symbol put 21 dB at an Eb/N0 of 16.23 dB.
func TestImportanceOverEbN0(t *testing.T) {
	s := study(t, "symbols", result.Rules{RelWidth: 0.05, MaxSymbols: 1e6}, "ebn0_db=16.2288", "set nr=4", "set first_level=0")
	s.Importance = true
	assert.InEpsilon(t, 20000.0/13301000, ber(run(t, s, Options{}), 0).Estimate(result.Detectable).Rate, 0.1, "four standard errors")
}

func TestImportanceIsRefusedWhereItWouldBeBiased(t *testing.T) {
	rules := result.Rules{MaxSymbols: 1000}
	for cause, s := range map[string]Study{
		"at fading=none":   study(t, "symbols", rules, "fading=rayleigh,none"),
		"cannot be chosen": study(t, "loopback", rules, "set channel.coherence=5000"),
		"needs a channel":  study(t, tossFlow, rules),
		"-10 to 80":        study(t, "symbols", rules, "set snr_db=inf"),
	} {
		s.Importance = true
		_, err := NewPlan(s)
		assert.ErrorAs(t, err, new(Refusal), cause)
		assert.ErrorContains(t, err, cause)
	}
}
