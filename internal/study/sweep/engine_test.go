package sweep

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/study/result"
)

func TestCountsDependOnTheSeedAndNotOnWorkers(t *testing.T) {
	rules := result.Rules{MinErrors: 2000, RelWidth: 0.05, MaxSymbols: 100_001}
	s := study(t, "symbols", rules, "snr_db=10,24,35")
	one := run(t, s, Options{Workers: 1})
	for _, workers := range []int{2, 7} {
		assert.Equal(t, jsonOf(t, one), jsonOf(t, run(t, s, Options{Workers: workers})))
	}
	other := run(t, study(t, "symbols", rules, "snr_db=10", "set seed=2"), Options{})
	assert.NotEqual(t, ber(one, 0).Errors, ber(other, 0).Errors)
}

func TestCountsAreThoseOfOrdinaryRuns(t *testing.T) {
	s := study(t, "symbols", result.Rules{MaxSymbols: 1<<13 + 100})
	var want result.Counts
	for index, length := range []int64{1 << 13, 100} {
		flow, err := s.File.Build(flowfile.Config{Options: graph.Options{Trial: graph.Trial{Index: uint64(index), Length: length}}})
		require.NoError(t, err)
		require.NoError(t, flow.Run(t.Context()))
		counts, err := errorsOf(flow.Graph.Reports()[0].Value)
		require.NoError(t, err)
		want.Add(counts)
	}
	assert.Equal(t, want.Errors, ber(run(t, s, Options{}), 0).Errors)
}

func TestDetectorsSeeTheSameChannelsAndNoise(t *testing.T) {
	rules := result.Rules{MaxSymbols: 30000}
	apart := run(t, study(t, "symbols", rules, "detector=ed-ml,c-ml"), Options{})
	together := run(t, study(t, twoDetectors(t), rules), Options{}).Points[0]
	assert.Equal(t, ber(apart, 0), together.Results["ber"])
	assert.Equal(t, ber(apart, 1), together.Results["second"])
	assert.Equal(t, "c-ml", together.Models["second"].Detector)
}

func TestStopRules(t *testing.T) {
	t.Run("errors are detectable ones, on every counter", func(t *testing.T) {
		p := run(t, study(t, twoDetectors(t), result.Rules{MinErrors: 200, MaxSymbols: 1e7}, "set first_level=0", "set snr_db=21"), Options{}).Points[0]
		assert.Equal(t, result.ByErrors, p.Stopped)
		assert.GreaterOrEqual(t, p.Results["second"].DetectableErrors, int64(200))
		assert.Less(t, p.Results["second"].DetectableErrors, int64(600))
	})
	t.Run("errors are words on a coded link", func(t *testing.T) {
		r := run(t, study(t, "coded", result.Rules{MinErrors: 20, MaxSymbols: 1e6}, "snr_db=14", "set code=ldpc-648-1/2"), Options{})
		c := ber(r, 0)
		assert.Equal(t, result.ByErrors, r.Points[0].Stopped)
		assert.GreaterOrEqual(t, c.WordErrors, int64(20))
		assert.Equal(t, 324*c.Words, c.Bits)
		assert.InEpsilon(t, stats.Binomial(c.WordErrors, c.Words).High, c.Estimate(result.Word).High, 1e-6, "a fade for each word")
	})
	t.Run("width", func(t *testing.T) {
		r := run(t, study(t, "symbols", result.Rules{RelWidth: 0.02, MaxSymbols: 1e9}, "snr_db=27"), Options{})
		assert.Equal(t, result.ByWidth, r.Points[0].Stopped)
		assert.InEpsilon(t, 1.96*1.96*(1537000/20009.0-1)/0.02/0.02, ber(r, 0).Symbols, 0.3, "a reference row")
		assert.LessOrEqual(t, ber(r, 0).Estimate(result.Detectable).RelativeWidth(), 0.02)
	})
	t.Run("symbols, with an upper bound", func(t *testing.T) {
		r := run(t, study(t, "symbols", result.Rules{MinErrors: 1, MaxSymbols: 12345}, "set snr_db=inf"), Options{})
		assert.Equal(t, result.BySymbols, r.Points[0].Stopped)
		assert.EqualValues(t, 12345, ber(r, 0).Symbols)
		assert.InEpsilon(t, 3.689/12345, ber(r, 0).Estimate(result.Symbol).High, 1e-3)
		assert.Contains(t, r.String(), "< 3.0e-04")
	})
	t.Run("time", func(t *testing.T) {
		for _, p := range run(t, study(t, tossFlow, result.Rules{MaxSeconds: 0.02}, "ber.fixed=64,128"), Options{Workers: 3}).Points {
			assert.Equal(t, result.ByTime, p.Stopped)
			assert.Positive(t, p.Results["ber"].Symbols)
		}
	})
	t.Run("every frame lost", func(t *testing.T) {
		var notes string
		r := run(t, study(t, "loopback", result.Rules{MinErrors: 1, MaxSymbols: 9000}, "set snr_db=-40", "set sps=4"), Options{Note: func(text string) { notes += text }})
		assert.Contains(t, notes, "no frame")
		assert.Equal(t, result.BySymbols, r.Points[0].Stopped)
		assert.EqualValues(t, 7+1, ber(r, 0).FramesLost, "8192 and 808 symbols, in frames of 1334")
		assert.NotContains(t, ber(r, 0).AllRates(), "symbol", "no symbols is not no errors")
		assert.Equal(t, 1.0, ber(r, 0).AllRates()["frame_loss"].Rate)
	})
	t.Run("no frame is ever found", func(t *testing.T) {
		s := study(t, tossFlow, result.Rules{MinErrors: 1, MaxSymbols: 1e8}, "set ber.deaf=true")
		r := run(t, s, Options{})
		assert.Equal(t, result.ByLoss, r.Points[0].Stopped)
		assert.InDelta(t, 1200, ber(r, 0).FramesLost, 200)
		assert.Contains(t, r.String(), "only the frames that were found")
		merged, err := Merge(runShards(t, s, 2))
		require.NoError(t, err)
		assert.Equal(t, jsonOf(t, r), jsonOf(t, merged))
	})
	t.Run("a length of its own", func(t *testing.T) {
		r := run(t, study(t, tossFlow, result.Rules{MaxSymbols: 1e6}, "ber.fixed=3000,16384,70000,5000000"), Options{})
		for i, want := range []int64{334 * 3000, 62 * 16384, 15 * 70000, 5e6} {
			assert.Equal(t, want, ber(r, i).Symbols)
		}
	})
	t.Run("a live source without end", func(t *testing.T) {
		for reason, rules := range map[result.Reason]result.Rules{
			result.ByErrors: {MinErrors: 3, MaxSymbols: 1e15}, result.BySymbols: {MaxSymbols: 200}, result.ByTime: {MaxSeconds: 0.05},
		} {
			assert.Equal(t, reason, run(t, study(t, tossFlow, rules, "set ber.live=true"), Options{}).Points[0].Stopped)
		}
	})
}

func record(t *testing.T, path, seed string) {
	file, err := flowfile.Load("tx_file", flowgraphs.FS)
	require.NoError(t, err)
	flow, err := file.Build(flowfile.Config{Set: []flowfile.Setting{{Name: "out", Value: path}, {Name: "frames", Value: "3"}, {Name: "seed", Value: seed}}})
	require.NoError(t, err)
	require.NoError(t, flow.Run(t.Context()))
}

func TestRecordings(t *testing.T) {
	t.Chdir(t.TempDir())
	record(t, "tx.sigmf-meta", "1")
	plain := study(t, "rx_file", result.Rules{MaxSymbols: 1e9}, "detector=ed-ml,c-ml")
	r := run(t, plain, Options{Checkpoint: "kept"})
	assert.Equal(t, result.ByInput, r.Points[0].Stopped)
	assert.EqualValues(t, 3, ber(r, 1).FramesFound, "the same frames must not be counted twice")

	noisy := edited(t, "rx_file", "resampler -> rx", "resampler -> noise -> rx", "[blocks.noise]\ntype = \"noise\"\nsymbol_energy = 1\nsnr_db = 60\n")
	c := ber(run(t, study(t, noisy, result.Rules{MaxSymbols: 20000}), Options{}), 0)
	assert.EqualValues(t, 15, c.FramesFound, "five passes of 3 × 1334 symbols")
	assert.Zero(t, c.SymbolErrors)

	data, err := os.ReadFile("tx.sigmf-data")
	require.NoError(t, err)
	data[100] ^= 1
	require.NoError(t, os.WriteFile("tx.sigmf-data", data, 0o666))
	_, err = Run(t.Context(), plain, Options{Checkpoint: "kept"})
	assert.ErrorIs(t, err, ErrForeign)
}

func TestBatchesDoNotFightOverAFile(t *testing.T) {
	s := study(t, tossFlow, result.Rules{MaxSymbols: 1e6}, "set ber.file=out.cf32")
	var notes []string
	mostTossing.Store(0)
	run(t, s, Options{Workers: 4, Note: func(text string) { notes = append(notes, text) }})
	assert.EqualValues(t, 1, mostTossing.Load())
	require.Len(t, notes, 2)
	assert.Contains(t, notes[0], "out.cf32")
	assert.Contains(t, notes[1], "reports no fades")
	_, err := Run(t.Context(), s, Options{Shard: Shard{1, 2}})
	assert.ErrorContains(t, err, "cannot be split")
}

func TestADeviceIsOpenedSeldomAndOnceAtATime(t *testing.T) {
	mostTossing.Store(0)
	c := ber(run(t, study(t, tossFlow, result.Rules{MaxSymbols: 2e7}, "set ber.device=true", "set ber.file="+os.DevNull), Options{Workers: 4}), 0)
	assert.EqualValues(t, 1, mostTossing.Load())
	assert.EqualValues(t, 2e7, c.Symbols)
	assert.EqualValues(t, 3, c.Batches.Count)
}

func TestAFailedBatchNamesItsPointAndKeepsTheRest(t *testing.T) {
	r, err := Run(t.Context(), study(t, tossFlow, result.Rules{MaxSymbols: 1e6}, "ber.fail_at=-1,3"), Options{Workers: 1})
	require.ErrorContains(t, err, "at ber.fail_at=3, batch 3: block ber: the coin rolled away")
	assert.NotErrorAs(t, err, new(Refusal))
	assert.True(t, r.Incomplete)
	assert.Equal(t, stages.symbolsBefore(3), ber(r, 1).Symbols)
}

func TestBadStudiesAreRefusedBeforeAnyWork(t *testing.T) {
	rules := result.Rules{MaxSymbols: 1000}
	for cure, s := range map[string]Study{
		`did you mean "snr_db"`: study(t, "symbols", rules, "snr_bd=1,2"),
		"power of two":          study(t, "symbols", rules, "m=2,4,5"),
		"carries no bits":       study(t, "symbols", rules, "nt=2,1", "m=2,1"),
		"no error counter":      study(t, "tx_file", rules),
		"is a part":             study(t, "receiver", rules),
		"never stop":            study(t, "symbols", result.Rules{MinErrors: 1}),
		"standard output":       study(t, tossFlow, rules, "set ber.file=-"),
		"is not a file":         study(t, "rx_file", rules, "set in=-", "set format=cf32"),
		"absent.cf32":           study(t, "rx_file", rules, "set in=absent.cf32"),
	} {
		_, err := NewPlan(s)
		assert.ErrorAs(t, err, new(Refusal), cure)
		assert.ErrorContains(t, err, cure)
	}
}

func TestAnInterruptedSweepEndsWithTheCountsOfAnUnbrokenOne(t *testing.T) {
	s := study(t, withPass(t), result.Rules{MinErrors: 3000, MaxSymbols: 200_000}, "snr_db=20,40")
	want := jsonOf(t, run(t, s, Options{}))
	options := Options{Workers: 2, Checkpoint: filepath.Join(t.TempDir(), "kept")}
	defer func() { whenRun = nil }()
	for _, cut := range []uint64{2, 5} {
		ctx, cancel := context.WithCancel(t.Context())
		whenRun = func(index uint64) {
			if index == cut {
				cancel()
			}
		}
		_, err := Run(ctx, s, options)
		require.ErrorIs(t, err, ErrInterrupted)
	}
	whenRun = nil
	assert.Equal(t, want, jsonOf(t, run(t, s, options)))
	whenRun = func(uint64) { t.Error("a finished sweep ran again") }
	assert.Equal(t, want, jsonOf(t, run(t, s, options)))
}

func TestUnusableCheckpointsAreRefusedAndKept(t *testing.T) {
	rules, options := result.Rules{MaxSymbols: 100}, Options{Checkpoint: filepath.Join(t.TempDir(), "kept")}
	same := study(t, "symbols", rules, "snr_db=1,2")
	run(t, same, options)
	kept, err := os.ReadFile(options.Checkpoint)
	require.NoError(t, err)
	refused := func(s Study, content, cause string) {
		require.NoError(t, os.WriteFile(options.Checkpoint, []byte(content), 0o666))
		_, err := Run(t.Context(), s, options)
		assert.ErrorAs(t, err, new(Refusal), cause)
		assert.ErrorContains(t, err, cause)
		after, _ := os.ReadFile(options.Checkpoint)
		assert.Equal(t, content, string(after))
	}
	run(t, study(t, edited(t, "symbols", "[vars]", "# A comment changes nothing.\n[vars]", ""), rules, "snr_db=1,2"), options)
	refused(study(t, withPass(t), rules, "snr_db=1,2"), string(kept), "blocks, parameters or input files")
	refused(study(t, "symbols", rules, "snr_db=1,2", "set seed=2"), string(kept), "seed = 1, not 2")
	refused(study(t, "symbols", rules, "snr_db=1,2,3"), string(kept), "2 points")
	refused(study(t, "symbols", result.Rules{MaxSymbols: 200}, "snr_db=1,2"), string(kept), "stops at 100 symbols")
	refused(same, string(kept[:len(kept)/2]), "damaged")
	refused(same, strings.Replace(string(kept), `"once":[false,`, `"once":[`, 1), "damaged")
	refused(same, strings.Replace(string(kept), `"version":3`, `"version":4`, 1), "newer smflow")
	refused(same, jsonOf(t, run(t, same, Options{})), "not a checkpoint")
}

// BenchmarkOverhead compares a sweep on every core with single runs of the same
// flowgraph on every core.
func BenchmarkOverhead(b *testing.B) {
	const symbols = 50_000_000
	s := study(b, "symbols", result.Rules{MaxSymbols: symbols})
	b.Run("sweep", func(b *testing.B) {
		for b.Loop() {
			run(b, s, Options{})
		}
	})
	b.Run("runs", func(b *testing.B) {
		b.RunParallel(func(pb *testing.PB) {
			for pb.Next() {
				flow, err := s.File.Build(flowfile.Config{Options: graph.Options{Trial: graph.Trial{Length: symbols}}})
				if assert.NoError(b, err) {
					assert.NoError(b, flow.Run(b.Context()))
				}
			}
		})
	})
}

type laggard struct {
	Result graph.Result[tosses]

	env   *graph.Env
	first bool
}

func (b *laggard) Setup(env *graph.Env) error {
	b.env, b.first = env, env.Trial().Index == 0
	return nil
}

func (b *laggard) Run(ctx context.Context) error {
	if b.Result.Set(tosses{Symbols: 2, Errors: 1}); !b.first {
		<-ctx.Done()
		b.env.Notef("cut short")
	}
	return nil
}

func TestBatchesThatAreNotCountedMakeNoRemarks(t *testing.T) {
	s := study(t, strings.Replace(tossFlow, "toss", "laggard", 1), result.Rules{MinErrors: 1, MaxSymbols: 1e9})
	run(t, s, Options{Workers: 3, Note: func(text string) { assert.NotContains(t, text, "cut short") }})
}
