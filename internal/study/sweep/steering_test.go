package sweep

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/study/result"
)

// flipper is a floor that no fade causes.
type flipper struct {
	In    graph.In[stream.Symbol]  `help:"decisions on two points"`
	Out   graph.Out[stream.Symbol] `help:"the same, but for a share"`
	Share float64                  `param:"share" help:"of the symbols that become the other point"`
	Seed  int64                    `param:"seed" help:"chooses them"`

	random *rand.Rand
}

func (b *flipper) Setup(env *graph.Env) error {
	b.random = rand.New(rand.NewPCG(uint64(b.Seed), env.Trial().Index))
	b.Out.SetFormat(b.In.Format())
	return nil
}

func (b *flipper) Memoryless() bool { return true }

func (b *flipper) Run(context.Context) error {
	return graph.Map(&b.In, &b.Out, func(dst, src *graph.Chunk[stream.Symbol]) {
		for k, symbol := range src.Lanes[0] {
			if dst.Lanes[0][k] = symbol; b.random.Float64() < b.Share {
				dst.Lanes[0][k] = stream.NewSymbol(0, 1-symbol.Point())
			}
		}
	})
}

func withFloor(t *testing.T, share float64) string {
	return edited(t, "symbols", "detector -> ber", "detector -> flip -> ber", fmt.Sprintf("[blocks.flip]\ntype = \"flip\"\nseed = \"$seed\"\nshare = %g\n", share))
}

var bpsk = []string{"set nt=1", "set nr=2", "set m=2", "set modulation=psk", "set detector=c-ml"}

// bpskRate is the closed form for two Rayleigh branches.
func bpskRate(snrDB float64) float64 {
	snr := math.Pow(10, snrDB/10)
	p := (1 - math.Sqrt(snr/(1+snr))) / 2
	return p * p * (3 - 2*p)
}

func steered(t testing.TB, flow string, width float64, args ...string) Study {
	s := study(t, flow, result.Rules{RelWidth: width, MaxSymbols: 1e9}, args...)
	s.Importance = true
	return s
}

// assertCovers allows three standard errors below 95 %, and holds the mean to four of its own.
func assertCovers(t *testing.T, got *result.Result, kind result.Kind, truth, truthError float64) {
	t.Helper()
	var covered, sum, squares float64
	n := float64(len(got.Points))
	for i := range got.Points {
		e := ber(got, i).Estimate(kind)
		if sum, squares = sum+e.Rate, squares+e.Rate*e.Rate; e.Low <= truth && truth <= e.High {
			covered++
		}
	}
	mean := sum / n
	t.Logf("%.0f of %.0f intervals hold %.3e; their mean is %.3e", covered, n, truth, mean)
	assert.GreaterOrEqual(t, covered/n, 0.95-3*math.Sqrt(0.95*0.05/n))
	assert.InDelta(t, truth, mean, 4*math.Sqrt((squares/n-mean*mean)/(n-1)+truthError*truthError))
}

func seeds(usual int) string {
	if *full {
		usual = 40
	}
	return fmt.Sprint("seed=1:", usual)
}

func TestChosenFadesCoverTheClosedForm(t *testing.T) {
	for _, coherence := range []string{"1", "200"} {
		got := run(t, steered(t, "symbols", 0.25, append(bpsk, "set snr_db=30", "set channel.coherence="+coherence, seeds(6))...), Options{})
		require.NotNil(t, ber(got, 0).Stratified)
		assertCovers(t, got, result.Symbol, bpskRate(30), 0)
		assert.NotContains(t, jsonOf(t, got), "\n          \"symbol_errors\"", "errors in chosen fades must not pass for a point's counts")
	}
}

func TestAFloorIsFoundOrNamed(t *testing.T) {
	const found, missed = 3e-4, 1e-9
	got := run(t, steered(t, withFloor(t, found), 0.3, append(bpsk, "set snr_db=25", seeds(6))...), Options{})
	assertCovers(t, got, result.Symbol, found+bpskRate(25), 0)
	assert.Zero(t, ber(got, 0).Reach(result.Detectable).Unseen, "every stratum has errors")

	got = run(t, steered(t, withFloor(t, missed), 0.3, append(bpsk, "set snr_db=50")...), Options{})
	assert.Less(t, ber(got, 0).Estimate(result.Symbol).High, missed)
	assert.Greater(t, ber(got, 0).Reach(result.Detectable).Unseen, missed)
	assert.Contains(t, got.String(), "beyond the estimate's reach")
}

func TestFewHeavyWeightsAreNamed(t *testing.T) {
	s := steered(t, withFloor(t, 1e-4), 0, append(bpsk, "set snr_db=40")...)
	s.Rules.MaxSymbols = 65536
	got := run(t, s, Options{})
	assert.Greater(t, ber(got, 0).Wrong(result.Symbol), int64(40), "which would be enough if they weighed the same")
	assert.True(t, ber(got, 0).Reach(result.Detectable).FewWeights)
	assert.Contains(t, got.String(), "† A few heavy weights")
}

// With -full, each link gives 40 intervals, and plain simulation the truth to ±3 %.
func TestChosenFadesAgreeWithPlainSimulation(t *testing.T) {
	frames := []string{"set sps=2", "set frame_bits=600"}
	for name, link := range map[string]struct {
		flow     string
		settings []string
		quick    bool
	}{
		"energy":       {"symbols", []string{"set detector=ed-ml-exact", "set snr_db=35"}, true},
		"mrc":          {"symbols", []string{"set detector=mrc", "set nr=3", "set snr_db=28"}, false},
		"nakagami":     {"symbols", []string{"set fading=nakagami", "set rx_rho=0.5", "set csi_error=1e-4", "set snr_db=38"}, false},
		"precoders":    {"symbols", []string{"set precoders=power-4", "set snr_db=32"}, false},
		"alamouti":     {"symbols", []string{"set codebook=alamouti", "set modulation=psk", "set m=2", "set detector=c-ml", "set snr_db=9"}, true},
		"large array":  {"symbols", []string{"set nr=16", "set m=2", "set detector=ed-ml-exact", "set snr_db=13", "set channel.coherence=100"}, false},
		"coded":        {"coded", []string{"set code=ldpc-648-1/2", "set m=2", "set passes=1", "set snr_db=19"}, true},
		"weak code":    {"coded", []string{"set code=conv-1/2", "set encoder.frame_bits=120", "set snr_db=23"}, false},
		"two fades":    {"coded", []string{"set code=conv-1/2", "set encoder.frame_bits=120", "set coherence=20", "set snr_db=18"}, false},
		"waveform":     {"loopback", append(frames, "set snr_db=30"), false},
		"interference": {"interferer", append(frames, "set snr_db=35", "set sir_db=35"), false},
		"impaired":     {"impaired", append(frames, "set snr_db=32"), false},
	} {
		t.Run(name, func(t *testing.T) {
			if !link.quick && !*full || testing.Short() {
				t.Skip("a long simulation")
			}
			if *full {
				plain := ber(run(t, study(t, link.flow, result.Rules{RelWidth: 0.03, MaxSymbols: 1e9}, append(link.settings, "set seed=0")...), Options{}), 0)
				truth := plain.Estimate(plain.Counted())
				got := run(t, steered(t, link.flow, 0.2, append(link.settings, seeds(0))...), Options{})
				assertCovers(t, got, plain.Counted(), truth.Rate, (truth.High-truth.Low)/4)
				return
			}
			plain := ber(run(t, study(t, link.flow, result.Rules{RelWidth: 0.1, MaxSymbols: 1e9}, link.settings...), Options{}), 0)
			weighted := ber(run(t, steered(t, link.flow, 0.1, link.settings...), Options{}), 0)
			for _, kind := range []result.Kind{plain.Counted(), result.Bit} {
				a, b := plain.Estimate(kind), weighted.Estimate(kind)
				assert.InDelta(t, a.Rate, b.Rate, math.Hypot(a.High-a.Low, b.High-b.Low), "four standard errors")
			}
		})
	}
}

// Under energy detection, the errors of 2×4 at 36 dB are in fades that a coherent detector does not mind.
func TestTheRunShowsWhatMisleadsTheDetector(t *testing.T) {
	s := steered(t, "symbols", 0, "set nr=4", "set m=2", "set snr_db=22", "detector=ed-ml-exact,c-ml")
	s.Rules.MaxSymbols = 1e4
	got := run(t, s, Options{})
	assert.EqualValues(t, "magnitudes", ber(got, 0).Stratified.Distance)
	assert.NotEqualValues(t, "magnitudes", ber(got, 1).Stratified.Distance)
}

func TestChosenFadesOnWaveforms(t *testing.T) {
	got := run(t, steered(t, "loopback", 0.2, append(bpsk, "set sps=2", "set frame_bits=300", "set snr_db=30")...), Options{})
	charged := ber(got, 0).Estimate(result.Charged)
	assert.Greater(t, charged.High, bpskRate(30), "no receiver beats the ideal one")
	assert.Less(t, ber(got, 0).Estimate(result.Symbol).Low, 2*bpskRate(30), "and this one is within 1.5 dB of it")
	snr := ber(got, 0).AllMeasures()["estimated_snr_db"]
	assert.InDelta(t, 30, snr.Value, 1.5, "the mean over all fades, not over those that were chosen")
}

// sameEveryWay runs a study on one worker and on three, in two shards, and with a stop after each batch.
func sameEveryWay(t *testing.T, s Study) *result.Result {
	t.Helper()
	got := run(t, s, Options{Workers: 1})
	want, dir := jsonOf(t, got), t.TempDir()
	assert.Equal(t, want, jsonOf(t, run(t, s, Options{Workers: 3})), "workers")
	var paths []string
	for i := 1; i <= 2; i++ {
		paths = append(paths, filepath.Join(dir, fmt.Sprint("part", i)))
		run(t, s, Options{Shard: Shard{i, 2}, Checkpoint: paths[i-1]})
	}
	merged, err := Merge(paths)
	require.NoError(t, err)
	assert.Equal(t, want, jsonOf(t, merged), "shards")

	plan, err := NewPlan(s)
	require.NoError(t, err)
	options := Options{Checkpoint: filepath.Join(dir, "checkpoint"), Workers: 1}
	for runs := uint64(2); ; runs *= 2 {
		ctx, stop := context.WithCancel(t.Context())
		left := runs
		whenRun = func(uint64) {
			if left--; left == 0 {
				stop()
			}
		}
		resumed, err := plan.Run(ctx, options)
		stop()
		if whenRun = nil; err == nil {
			assert.Greater(t, runs, uint64(2), "it was never stopped")
			assert.Equal(t, want, jsonOf(t, resumed), "resumed")
			return got
		}
		require.ErrorIs(t, err, ErrInterrupted)
	}
}

func TestEachRunOnChosenFadesHasNoiseOfItsOwn(t *testing.T) {
	runs := map[uint64]int{}
	whenRun = func(index uint64) { runs[index]++ }
	defer func() { whenRun = nil }()
	s := steered(t, withPass(t), 0, append(bpsk, "set snr_db=10")...)
	s.Rules.MaxSymbols = 1e5
	run(t, s, Options{Workers: 1})
	assert.Greater(t, len(runs), 8)
	for index, times := range runs {
		assert.True(t, times == 1 || index >= firstTrialRun, "run %d", index)
	}
}

func TestChosenFadesGiveTheSameResultEveryWay(t *testing.T) {
	s := steered(t, withPass(t), 0, append(bpsk, "snr_db=10,15")...)
	s.Rules.MaxSymbols = 1.2e5
	got := sameEveryWay(t, s)
	assert.InDelta(t, 1.2e5, ber(got, 0).Trials(), 6e3)
	again, err := result.Parse("r.json", []byte(jsonOf(t, got)))
	require.NoError(t, err)
	assert.Equal(t, ber(got, 1).Estimate(result.Bit), ber(again, 1).Estimate(result.Bit))
}
