package cli

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// outcome is what one command line did.
type outcome struct {
	code           int
	stdout, stderr string
}

func invokeWith(ctx context.Context, stdin string, args ...string) outcome {
	var stdout, stderr strings.Builder
	code := Run(ctx, args, strings.NewReader(stdin), &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

// succeed runs a command line, split at spaces, and returns its output.
func succeed(t *testing.T, line string) string {
	t.Helper()
	got := invokeWith(t.Context(), "", strings.Fields(line)...)
	require.Zero(t, got.code, got.stderr)
	return got.stdout
}

type runOutput struct {
	Version     int
	Vars        map[string]any
	Results     map[string]map[string]any
	Stats       []blockStats
	Interrupted bool
}

func parseRun(t *testing.T, text string) runOutput {
	t.Helper()
	var output runOutput
	require.NoError(t, json.Unmarshal([]byte(text), &output), text)
	return output
}

func TestRunPrintsTheContractsJSON(t *testing.T) {
	output := parseRun(t, succeed(t, "run loopback --json --set frames=3 --set snr_db=inf --set detector=C_ML --set bits.frame_bits=4e3"))
	assert.Equal(t, 1, output.Version)
	assert.Subset(t, output.Vars, map[string]any{"nt": 2.0, "frames": 3.0, "snr_db": "inf", "detector": "c-ml", "bits.frame_bits": 4000.0})
	assert.Subset(t, output.Results["ber"], map[string]any{
		"symbols": 3 * math.Ceil(4000.0/3), "symbol_errors": 0.0, "detectable_errors": 0.0, "level_errors": 0.0,
		"bits": 12000.0, "bit_errors": 0.0, "frames_found": 3.0, "frames_lost": 0.0})
	assert.Empty(t, output.Stats)
}

func TestStats(t *testing.T) {
	stats := parseRun(t, succeed(t, "run symbols --json --stats --set symbols=5000")).Stats
	require.Len(t, stats, 5)
	assert.Equal(t, "detector", stats[3].Block)
	assert.EqualValues(t, 5000, stats[3].ItemsOut)
	assert.EqualValues(t, 10000, stats[4].ItemsIn, "the counter reads the decisions and what was sent")
	for _, s := range stats {
		assert.Positive(t, s.Busy, s.Block)
		assert.LessOrEqual(t, s.Busy+s.WaitIn+s.WaitOut, 1.0001, s.Block)
	}
	assert.Regexp(t, `(?m)^detector +5k +\S+ +5k +\S+( +\d+%){3}$`, succeed(t, "run symbols --stats --set symbols=5000"))
}

func TestWrongCallsExitWithTwo(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, want := range map[string]string{
		"rnu":                                    "run",
		"run":                                    "name a flowgraph",
		"run loopbak":                            `did you mean "loopback"?`,
		"run loopback snr_db=3":                  "did you mean --set snr_db=3?",
		"run loopback --set snr_db":              "write NAME=VALUE",
		"run loopback --sett x":                  "did you mean --set?",
		"run loopback --snr-db 3":                "write --set snr_db=VALUE",
		"run loopback --over nt=2,4":             "it is a flag of sweep",
		"run rx_file --set in=absent --set m=3":  "3 is not a power of two",
		"help swep":                              "sweep",
		"completion csh":                         "name a shell",
		"run loopback --json --set m=3":          "tx.mapper.m: 3 is not a power of two",
		"run loopback --set m=3 --set snr=1":     "2 faults",
		"run receiver":                           "is a part",
		"run rx_file --set in=absent.cf32":       "absent.cf32",
		"check symbols --set detector=mapper":    "detector.in: takes stream.Bit",
		"run symbols --set snr_db=0:5:20":        "smflow sweep FLOW --over snr_db=0:5:20",
		"run symbols --set snr_db=[0,5]":         "--over snr_db=0,5",
		"run symbols --save mapper":              "write BLOCK=FILE",
		"run symbols --save maper=a.npz":         `did you mean "mapper"?`,
		"run symbols --save mapper=a.npy":        "end the name in .npz",
		"run symbols --save bits=a.cf32":         "takes complex64",
		"run loopback --save rx.frame=a.csv":     `did you mean "frames"?`,
		"blocks maper":                           `did you mean "mapper"?`,
		"draw symbols --format png":              "use dot or mermaid",
		"list nothing":                           "neither a file nor a shipped flowgraph",
		"new":                                    "give one name",
		"new no/folder":                          "there is no folder",
		"version 2":                              "unknown command",
		"run symbols --set detector=exec --json": "detector.command: is required",
	} {
		got := invokeWith(t.Context(), "", strings.Fields(line)...)
		assert.Equal(t, 2, got.code, line)
		assert.Contains(t, got.stderr, want, line)
		assert.NotContains(t, got.stderr, "note:", line)
		assert.Empty(t, got.stdout, line)
	}
}

func TestExecNeedsItsFlag(t *testing.T) {
	// Had the program been started, its failure would give 1.
	args := []string{"symbols", "--set", "detector=exec", "--set", "detector.command=go,no-such-command"}
	got := invokeWith(t.Context(), "", append([]string{"run"}, args...)...)
	assert.Equal(t, 2, got.code)
	assert.Contains(t, got.stderr, `would run the program "go no-such-command"`)

	got = invokeWith(t.Context(), "", append([]string{"check"}, args...)...)
	assert.Equal(t, 0, got.code)
	assert.Contains(t, got.stderr, "a run needs --allow-exec")

	got = invokeWith(t.Context(), "", append([]string{"run", "--allow-exec"}, args...)...)
	assert.Equal(t, 1, got.code)
	assert.Contains(t, got.stderr, `block detector: the program "go no-such-command" failed`)
}

func TestAnExecBlocksScriptIsAnInput(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("amplifier.py", []byte("precious"), 0o666))
	require.NoError(t, os.WriteFile("f.toml", []byte(`version = 1
connect = ["source -> amplifier -> sink"]
blocks.source.type = "constant"
blocks.amplifier = {type = "exec_iq", command = ["go", "-u", "amplifier.py"]}
blocks.sink = {type = "file_sink", path = "amplifier.py", format = "cf32"}
`), 0o666))
	got := invokeWith(t.Context(), "", "check", "f.toml")
	assert.Equal(t, 2, got.code)
	assert.Contains(t, got.stderr, "amplifier.py, which is read by amplifier")
}

func TestSamplesOnStandardOutputMoveTheResults(t *testing.T) {
	sent := invokeWith(t.Context(), "", strings.Fields("run tx_file --json --set frames=2 --set out=- --set format=cf32")...)
	require.Zero(t, sent.code, sent.stderr)
	assert.Equal(t, "-", parseRun(t, sent.stderr[strings.Index(sent.stderr, "{"):]).Vars["out"])

	received := invokeWith(t.Context(), sent.stdout, strings.Fields("run rx_file --json --set in=- --set format=cf32")...)
	require.Zero(t, received.code, received.stderr)
	assert.Subset(t, parseRun(t, received.stdout).Results["ber"], map[string]any{"frames_found": 2.0, "bit_errors": 0.0})
}

func TestAFaultyFlowgraphTruncatesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("old.cf32", []byte("precious"), 0o666))
	succeed(t, "new mine --from tx_file")
	for _, line := range []string{"run mine --set out=old.cf32 --set m=3", "run mine --set out=mine.toml --set format=cf32"} {
		assert.Equal(t, 2, invokeWith(t.Context(), "", strings.Fields(line)...).code, line)
	}
	old, err := os.ReadFile("old.cf32")
	require.NoError(t, err)
	assert.Equal(t, "precious", string(old))
	succeed(t, "check mine")
}

func TestCancellingEndsAnEndlessRunWithResults(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	got := invokeWith(ctx, "", strings.Fields("run symbols --json --set symbols=0")...)
	require.Zero(t, got.code, got.stderr)
	assert.True(t, parseRun(t, got.stdout).Interrupted)
	assert.Contains(t, parseRun(t, got.stdout).Results, "ber")
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left on device") }

func TestResultsThatCannotBePrintedFailTheRun(t *testing.T) {
	var stderr strings.Builder
	assert.Equal(t, 1, Run(t.Context(), strings.Fields("run symbols --set symbols=10"), nil, fullDisk{}, &stderr))
	assert.Contains(t, stderr.String(), "no space left")
}

func TestResultsSurviveNumbersThatJSONLacks(t *testing.T) {
	type inner struct {
		Gains []complex64 `json:"gains"`
	}
	text, err := json.Marshal(encodable(struct {
		inner
		SNR    float64 `json:"snr_db"`
		Rates  map[string]float32
		Frames int    `json:"frames"`
		Empty  string `json:"empty,omitempty"`
		Hidden int    `json:"-"`
	}{inner: inner{[]complex64{1 - 2i}}, SNR: math.Inf(1), Rates: map[string]float32{"a": float32(math.NaN()), "b": 0.5}, Frames: 3}))
	require.NoError(t, err)
	assert.JSONEq(t, `{"gains": ["1-2j"], "snr_db": "inf", "Rates": {"a": "nan", "b": 0.5}, "frames": 3}`, string(text))
}
