//go:build unix

package e2e

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/dsp/simd"
	"github.com/smflow/smflow/internal/study/result"
)

type document struct {
	Version   int
	Smflow    string
	Seed      int
	SNR       string `json:"snr_definition"`
	Flowgraph struct{ Name, Text string }
	Vars      map[string]any
	Points    []struct {
		Version int
		Vars    map[string]any
		Results struct {
			Ber struct {
				Symbols      int
				SymbolErrors int `json:"symbol_errors"`
				FramesFound  int `json:"frames_found"`
				Fades        struct{ Count int }
				Rates        map[string]stats.Estimate
			}
		}
	}
}

func parse(t *testing.T, text string) (d document) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &d), text)
	return d
}

func TestOneCommandWritesEveryFormat(t *testing.T) {
	enter(t)
	got := succeed(t, "sweep symbols --over snr_db=10,20 --set seed=7 --max-symbols 1e4 --json -o r.json -o r.csv -o r.svg")
	assert.Equal(t, got.stdout, read(t, "r.json"))
	assert.NoFileExists(t, "r.json.checkpoint")
	assert.Regexp(t, `^(\[[12]/2\] snr_db=[12]0: \d+ errors in 10000 symbols, [ -~±]+\n)+`, got.stderr, "plain lines")
	assert.NotContains(t, got.stderr, "\x1b")

	d := parse(t, got.stdout)
	assert.Equal(t, []int{1, 7}, []int{d.Version, d.Seed})
	assert.Contains(t, succeed(t, "version").stdout, "smflow "+d.Smflow+"\n")
	assert.Contains(t, d.SNR, "E_av·σ_h²/σ_w²")
	assert.Contains(t, d.Flowgraph.Text, "[blocks.channel]")
	assert.Subset(t, d.Vars, map[string]any{"nt": 2.0, "detector": "ed-ml"})

	rows, err := csv.NewReader(strings.NewReader(read(t, "r.csv"))).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows, 3)
	for i, p := range d.Points {
		cell := func(column string) string { return rows[i+1][slices.Index(rows[0], column)] }
		assert.Equal(t, fmt.Sprint(p.Vars["snr_db"], p.Results.Ber.SymbolErrors, p.Version),
			cell("snr_db")+" "+cell("symbol_errors")+" "+cell("format_version"))
	}

	assert.Contains(t, succeed(t, "plot r.json -o again.svg -o r.pdf -o r.png").stdout, "slope: 0.")
	assert.Equal(t, read(t, "r.svg"), read(t, "again.svg"))
	assert.Contains(t, read(t, "r.svg"), "asymptote")
	assert.True(t, strings.HasPrefix(read(t, "r.pdf"), "%PDF"))
	assert.True(t, strings.HasPrefix(read(t, "r.png"), "\x89PNG"))
	succeed(t, "plot r.json r.csv --label first --label second -o both.svg")
	assert.Contains(t, read(t, "both.svg"), ">second<")
}

func TestFramedLinksTakeIntervalsOverFrames(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates waveforms")
	}
	// The reference row 2×2, M = 4, first_level = 1, ed-ml at 15 dB. Estimating
	// the channel costs a few per cent, which is well inside these intervals.
	const ideal = 20133.0 / 103000
	for _, flow := range []string{"loopback", "envelope", "impaired"} {
		line := "sweep " + flow + " --over snr_db=15 --max-symbols 6e4 --json --workers "
		text := succeed(t, line+"1").stdout
		assert.Equal(t, text, succeed(t, line+"3").stdout, flow)
		ber := parse(t, text).Points[0].Results.Ber
		assert.Equal(t, ber.FramesFound, ber.Fades.Count, flow)
		e := ber.Rates["symbol"]
		assert.InDelta(t, ideal, e.Rate, e.High-e.Low, "%s: about four standard errors", flow)
		assert.Greater(t, e.High-e.Low, 5*4*math.Sqrt(ideal*(1-ideal)/float64(ber.Symbols)), "%s: symbols are not independent", flow)
	}
}

// The nodes of a cluster need not have the same processors.
func TestKernelsGiveEqualSymbolCountsAndCloseWaveformCounts(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates waveforms")
	}
	both := func(flow string) (plain, widest string) {
		line := "sweep " + flow + " --over snr_db=12 --max-symbols 3e4 --json"
		cmd := process(t, line)
		cmd.Env = append(cmd.Env, simd.Variable+"="+simd.Go.String())
		out, err := cmd.Output()
		require.NoError(t, err)
		return string(out), succeed(t, line).stdout
	}
	plain, widest := both("symbols --over detector=ed-ml,ed-ml-exact,c-ml,mrc")
	assert.Equal(t, widest, plain)

	// Filters round differently, which can move a frame's timing by 1/1024 of a symbol,
	// and with it under 0.1 % of the decisions, either way. Other noise would move a hundred.
	errors := func(text string) int64 {
		swept, err := result.Parse("out.json", []byte(text))
		require.NoError(t, err)
		return swept.Points[0].Results["ber"].SymbolErrors
	}
	plain, widest = both("loopback")
	assert.InDelta(t, errors(widest), errors(plain), 4*math.Sqrt(0.001*3e4))
}

func TestImportanceReachesOneInABillion(t *testing.T) {
	d := parse(t, succeed(t, "sweep symbols --set nr=4 --set first_level=0 --over snr_db=51 --importance --json").stdout)
	e := d.Points[0].Results.Ber.Rates["detectable"]
	assert.LessOrEqual(t, e.RelativeWidth(), 0.1)
	assert.InDelta(t, 1.10e-9, e.Rate, e.High-e.Low, "the asymptote, computed with SciPy")
}

func TestAKilledSweepEndsWithTheCountsOfAnUnbrokenOne(t *testing.T) {
	enter(t)
	const sweep = "sweep gated.toml --over snr_db=10,30 --min-errors 5000 --max-symbols 3e5 --json"
	want := succeed(t, sweep).stdout
	write(t, "r.json", "an earlier result")
	for batch, signal := range []syscall.Signal{2: syscall.SIGKILL, 3: syscall.SIGINT, 4: syscall.SIGTERM, 5: syscall.SIGKILL} {
		if signal == 0 {
			continue
		}
		hold := fmt.Sprint("hold-", batch)
		write(t, hold, "")
		cmd := process(t, sweep+" -o r.json --workers 4")
		require.NoError(t, cmd.Start())
		awaitBatch(t, "r.json.checkpoint", batch)
		require.NoError(t, cmd.Process.Signal(signal))
		require.Error(t, cmd.Wait())
		require.NoError(t, os.Remove(hold))
		require.Equal(t, "an earlier result", read(t, "r.json"))
	}

	foreign := invoke(t, strings.Replace(sweep, "gated.toml", "symbols", 1)+" -o r.json")
	assert.Equal(t, 2, foreign.code)
	assert.Contains(t, foreign.stderr, "r.json.checkpoint is of a different sweep")

	write(t, "hold-4", "") // starting afresh would now hang
	assert.Contains(t, succeed(t, sweep+" -o r.json --workers 1").stderr, "resuming")
	assert.Equal(t, want, read(t, "r.json"))
}

func TestShardsMerge(t *testing.T) {
	enter(t)
	const sweep = "sweep symbols --over snr_db=20,30 --min-errors 500 --max-symbols 1e5"
	for i := 1; i <= 3; i++ {
		assert.Empty(t, succeed(t, fmt.Sprintf("%s --shard %d/3 -o part-%[2]d.json", sweep, i)).stdout)
	}
	assert.Equal(t, succeed(t, sweep+" --json").stdout, succeed(t, "merge part-3.json part-1.json part-2.json --json").stdout)
	succeed(t, sweep+" --set nr=1 --shard 3/3 -o other.json")
	for files, cause := range map[string]string{
		"part-1.json part-2.json":                            "missing 1 of 3",
		"part-1.json part-2.json part-3.json part-1.json":    "duplicate",
		"part-1.json part-2.json other.json":                 "nr = 1, not 2",
		"part-1.json part-2.json part-3.json -o part-1.json": "would overwrite",
	} {
		got := invoke(t, "merge "+files)
		assert.Equal(t, 2, got.code, files)
		assert.Contains(t, got.stderr, cause)
	}
}

func TestWrongCallsAreRefusedBeforeAnyWork(t *testing.T) {
	enter(t)
	write(t, "fail-", "") // any batch would fail, and exit with 1
	require.Equal(t, 1, invoke(t, "sweep gated.toml").code)
	for args, cure := range map[string]string{
		"--over snr=0:3:30":                         `did you mean "snr_db"`,
		"--over snr_db=30:3:0":                      "swap the ends",
		"--over snr_db=0:0:30":                      "step is zero",
		"--over m=2,4,6":                            "power of two",
		"--over detector=ed-ml,edml2":               "unknown block type",
		"--over snr_db=1,2 --set snr_db=3":          "keep one",
		"snr_db=0:3:30":                             "--over",
		"--max-symbols 0":                           "at least 1",
		"--min-errors 1.5":                          "whole number",
		"--rel-width 10":                            "10%",
		"--max-time soon":                           "30s",
		"--workers 0":                               "use 1 to",
		"--importance --set fading=none":            "cannot be chosen",
		"--target ber=2":                            "as in ber=1e-3",
		"--target ber=1e-3 --rel-width 5%":          "precision itself",
		"--against nr=2":                            "a name that --over sweeps",
		"--ratio-width 1%":                          "name that with --against",
		"--min-rate 0":                              "such as 1e-6",
		"--shard 0/4 -o s.json":                     "count from 1",
		"--shard 1/2 -o s.csv":                      "end its name in .json",
		"--checkpoint c.svg":                        "end its name in .json",
		"--slurm --slurm-parallel 0":                "at least 1 task",
		"--shard 1/4":                               "takes one -o",
		"--slurm-time 5":                            "without --slurm",
		"-o absent/r.json":                          "cannot write absent/r.json",
		"-o gated.toml":                             "might overwrite",
		"-o r.jpg":                                  "cannot write that format",
		"-o r.csv -o r.csv":                         "written twice",
		"--over snr_db=1 --over seed=1:50 -o r.png": "too many for one figure",
	} {
		got := invoke(t, "sweep gated.toml "+args)
		assert.Equal(t, 2, got.code, args)
		assert.Contains(t, got.stderr, cure, args)
		assert.Empty(t, got.stdout, args)
	}
	left, err := os.ReadDir(".")
	require.NoError(t, err)
	assert.Len(t, left, 2, "no file is made")
}
