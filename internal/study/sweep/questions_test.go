package sweep

import (
	"context"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/study/result"
)

func targeting(t *testing.T, text string) result.Rules {
	target, err := result.ParseTarget(text)
	require.NoError(t, err)
	return result.Rules{Target: target, MaxSymbols: 1e9}
}

// snrFor inverts a falling function of the SNR.
func snrFor(rate float64, of func(snrDB float64) float64) float64 {
	low, high := -30.0, 80.0
	for high-low > 1e-6 {
		if middle := (low + high) / 2; of(middle) > rate {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

func TestTargetsHoldTheClosedForm(t *testing.T) {
	for _, target := range []string{"ber=2e-3", "ser=0.2"} {
		rules := targeting(t, target)
		got, truth := run(t, study(t, "symbols", rules, append(bpsk, "seed=1:20")...), Options{}), snrFor(rules.Target.Rate, bpskRate)
		all, covered := got.Required(rules.Target), 0
		require.Len(t, all, 20)
		for _, need := range all {
			require.NotNil(t, need.SNRdB, need.Note)
			assert.Less(t, *need.High-*need.Low, 2*0.25)
			assert.InDelta(t, *need.SNRdB, *need.EbN0dB, 1e-9, "one bit a symbol")
			if *need.Low <= truth && truth <= *need.High {
				covered++
			}
		}
		assert.GreaterOrEqual(t, covered, 17, "three standard errors below 95 %")
	}
}

func TestATargetByImportance(t *testing.T) {
	s := study(t, "symbols", targeting(t, "ber=1e-6"), bpsk...)
	s.Importance = true
	assert.InDelta(t, snrFor(1e-6, bpskRate), *run(t, s, Options{}).Required(s.Rules.Target)[0].SNRdB, 2*result.TargetMarginDB)
}

func TestGapsBetweenCurves(t *testing.T) {
	oneBranch := func(snrDB float64) float64 { return (1 - 1/math.Sqrt(1+math.Pow(10, -snrDB/10))) / 2 }
	want := snrFor(0.01, oneBranch) - snrFor(0.01, bpskRate)
	s := study(t, "symbols", targeting(t, "ber=0.01"), "set nt=1", "set m=2", "set modulation=psk", "set detector=c-ml", "nr=2,1")
	all := run(t, s, Options{}).Required(s.Rules.Target)
	assert.Nil(t, all[0].Gap)
	assert.InDelta(t, want, all[1].Gap.Value, *all[1].Gap.High-*all[1].Gap.Low)

	s.Rules.Against = "nr=1"
	all = run(t, s, Options{}).Required(s.Rules.Target)
	assert.Nil(t, all[1].Gap)
	assert.InDelta(t, -want, all[0].Gap.Value, *all[0].Gap.High-*all[0].Gap.Low)
}

func TestATargetThatCannotBeMetSaysWhy(t *testing.T) {
	for cause, s := range map[string]Study{
		"a floor near 1.":  study(t, "symbols", targeting(t, "ser=1e-2"), "set first_level=0"),
		"no WER":           study(t, "symbols", targeting(t, "wer=1e-2")),
		"already below":    study(t, "symbols", targeting(t, "ber=0.9")),
		"--max-symbols, o": study(t, "symbols", result.Rules{Target: targeting(t, "ber=1e-7").Target, MaxSymbols: 2e4}),
	} {
		got := run(t, s, Options{})
		assert.Nil(t, got.Required(s.Rules.Target)[0].SNRdB, cause)
		assert.Contains(t, got.String(), cause)
	}
}

func TestTargetsAreTheSameEveryWay(t *testing.T) {
	got := sameEveryWay(t, study(t, withPass(t), targeting(t, "ser=0.03"), "detector=ed-ml,c-ml"))
	assert.Contains(t, string(got.CSV()), "target.snr_db")
}

type comparedPoint struct {
	Results struct {
		BER struct{ Against *result.Comparison }
	}
}

func comparisons(t *testing.T, r *result.Result) (all []*result.Comparison) {
	var file struct{ Points []comparedPoint }
	require.NoError(t, json.Unmarshal([]byte(jsonOf(t, r)), &file))
	for _, p := range file.Points {
		all = append(all, p.Results.BER.Against)
	}
	return all
}

func TestPairedIntervalsHoldTheClosedForm(t *testing.T) {
	rules := result.Rules{MaxSymbols: 4e4, Against: "snr_db=5.0"}
	got := run(t, study(t, "symbols", rules, append(bpsk, "set channel.coherence=50", "seed=1:20", "snr_db=5,5.2")...), Options{})
	truth, covered := bpskRate(5.2)/bpskRate(5), 0
	for i, c := range comparisons(t, got) {
		if i%2 == 0 {
			require.Nil(t, c, "the reference")
			continue
		}
		own, reference := ber(got, i).Estimate(result.Symbol), ber(got, i-1).Estimate(result.Symbol)
		assert.InDelta(t, own.Rate/reference.Rate, c.Ratio.Ratio, 1e-12)
		assert.Less(t, c.RelativeWidth(), own.RelativeWidth()/2, "pairing narrows it")
		if c.Low <= truth && truth <= c.High {
			covered++
		}
	}
	assert.GreaterOrEqual(t, covered, 17, "three standard errors below 95 %")
}

func TestARatioCanStopAPoint(t *testing.T) {
	rules := result.Rules{RatioWidth: 0.01, MaxSymbols: 1e7, Against: "detector=ed-ml"}
	got := sameEveryWay(t, study(t, withPass(t), rules, "detector=ed-ml,ed-ml-exact"))
	c := comparisons(t, got)[1]
	assert.Equal(t, result.ByRatio, got.Points[1].Stopped)
	assert.InDelta(t, 0.009, c.RelativeWidth(), 0.001)
	assert.Less(t, c.High, 1.0, "the exact rule is the best")

	for cause, against := range map[string]string{"a name that --over sweeps": "nr=2", "that value": "detector=mrc"} {
		_, err := NewPlan(study(t, "symbols", result.Rules{MaxSymbols: 1, Against: against}, "detector=ed-ml,c-ml"))
		assert.ErrorContains(t, err, cause)
	}
}

func TestACurveEndsBelowTheLowestRate(t *testing.T) {
	// The closed form gives 1.6e-3 at 10 dB and 1.8e-5 at 20 dB. One branch stays above 2e-4 up to 30 dB.
	rules := result.Rules{RelWidth: 0.3, MinRate: 1e-4, MaxSymbols: 1e9}
	got := sameEveryWay(t, study(t, withPass(t), rules, "set nt=1", "set m=2", "set modulation=psk", "set detector=c-ml", "nr=2,1", "snr_db=30,20,10,0"))
	require.Len(t, got.Points, 7)
	assert.Equal(t, 1, got.LeftOut)
	assert.Equal(t, result.ByRate, got.Points[0].Stopped)
	assert.Less(t, ber(got, 0).Estimate(result.Symbol).High, 1e-4)
	assert.Less(t, ber(got, 0).Symbols, int64(3e5))
}

// harvester sums the power at the receive antennas, as a user might.
type harvester struct {
	In     graph.In[stream.Observation] `help:"observations"`
	Silent bool                         `param:"silent" help:"declare no measure"`
	Result graph.Result[remarkOnly]

	reception            stream.Reception
	power, total, strong *graph.Measure
}

type remarkOnly string

func (r remarkOnly) String() string { return string(r) }

func (b *harvester) Setup(env *graph.Env) (err error) {
	if !b.Silent {
		b.power, b.total, b.strong = env.Mean("power"), env.Sum("energy"), env.Sum("strong")
	}
	b.reception, err = stream.AnyReceptionOf(b.In.Format(), "in")
	return err
}

func (b *harvester) Run(context.Context) error {
	for c, ok := b.In.Recv(); ok; c, ok = b.In.Recv() {
		for k := 0; k < c.Len() && !b.Silent; k++ {
			r := complex128(b.reception.Received(c, k, 0))
			power := real(r)*real(r) + imag(r)*imag(r)
			b.power.Add(power)
			b.total.Add(power)
			if power > 2 {
				b.strong.Add(1)
			}
		}
	}
	return nil
}

func withHarvester(t *testing.T) string {
	return edited(t, "symbols", `"mapper -> ber.sent",`, `"mapper -> ber.sent", "channel -> cell",`, "[blocks.cell]\ntype = \"harvest\"\n")
}

// With BPSK at 0 dB, the power at an antenna is exponential with a mean of 2.
func TestMeasuresHoldTheTruth(t *testing.T) {
	const symbols, runs = 57344, 40
	for _, coherence := range []string{"1", "400"} {
		got := run(t, study(t, withHarvester(t), result.Rules{MaxSymbols: symbols}, append(bpsk, "set snr_db=0", "set channel.coherence="+coherence, "seed=1:40")...), Options{})
		for name, truth := range map[string]float64{"cell.power": 2, "cell.energy": 2 * symbols, "cell.strong": symbols / math.E} {
			covered := 0
			for i := range runs {
				m := ber(got, i).AllMeasures()[name]
				require.NotNil(t, m.Low, name)
				if *m.Low <= truth && truth <= *m.High {
					covered++
				}
				if name == "cell.power" && coherence == "1" {
					assert.InEpsilon(t, 2*1.96*2/math.Sqrt(symbols), *m.High-*m.Low, 0.6, "three standard errors, with 40 parts")
				}
			}
			assert.GreaterOrEqual(t, covered, 34, "%s: three standard errors below 95 %%", name)
		}
		again, err := result.Parse("r.csv", got.CSV())
		require.NoError(t, err)
		assert.InEpsilon(t, *ber(got, 3).AllMeasures()["cell.power"].High, *ber(again, 3).AllMeasures()["cell.power"].High, 1e-6)
		assert.Equal(t, []string{"seed"}, again.Over)
	}
}

func TestOneFadeGivesAMeasureNoInterval(t *testing.T) {
	got := run(t, study(t, withHarvester(t), result.Rules{MaxSymbols: 8000}, "set channel.coherence=8000"), Options{})
	assert.Nil(t, ber(got, 0).AllMeasures()["cell.power"].Low)
}

func TestMeasuresAreWeightedUnderImportance(t *testing.T) {
	got := run(t, steered(t, withHarvester(t), 0.2, append(bpsk, "set snr_db=20")...), Options{})
	m := ber(got, 0).AllMeasures()["cell.power"]
	assert.InDelta(t, 1.01, m.Value, *m.High-*m.Low)
	assert.Less(t, *m.High-*m.Low, 0.1)
}

func notesOf(t *testing.T, s Study) string {
	var notes []string
	run(t, s, Options{Note: func(text string) { notes = append(notes, text) }})
	return strings.Join(notes, "\n")
}

func TestAResultThatCannotBeCombinedGetsANote(t *testing.T) {
	rules := result.Rules{MaxSymbols: 100}
	assert.Contains(t, notesOf(t, study(t, withHarvester(t), rules, "set cell.silent=true")), "cell: its result cannot be combined")
	assert.NotContains(t, notesOf(t, study(t, withHarvester(t), rules)), "combined")
	assert.Empty(t, notesOf(t, study(t, "loopback", rules)), "nor is a whole frame an overrun")
}

func TestASourceThatOverrunsGetsANote(t *testing.T) {
	assert.Contains(t, notesOf(t, study(t, tossFlow, result.Rules{MaxSymbols: 1000}, "set ber.fixed=50000")), "env.Trial().Length")
	assert.NotContains(t, notesOf(t, study(t, tossFlow, result.Rules{MaxSymbols: 1000})), "env.Trial().Length")
}

func TestEveryPointHasTheSameKeys(t *testing.T) {
	got := run(t, study(t, "loopback", result.Rules{MaxSymbols: 3000}, "set sps=2", "snr_db=-20,20,inf", "code=none,conv-1/2"), Options{})
	var file struct{ Points []map[string]any }
	require.NoError(t, json.Unmarshal([]byte(jsonOf(t, got)), &file))
	keys := func(object any) []string { return slices.Sorted(maps.Keys(object.(map[string]any))) }
	counter := func(point int) any { return file.Points[point]["results"].(map[string]any)["ber"] }
	for i, p := range file.Points {
		assert.Equal(t, keys(file.Points[0]), keys(p))
		assert.Equal(t, keys(counter(0)), keys(counter(i)))
	}
	again, err := result.Parse("r.json", []byte(jsonOf(t, got)))
	require.NoError(t, err)
	assert.Equal(t, got.String(), again.String(), "a null is no rate and no model")
}
