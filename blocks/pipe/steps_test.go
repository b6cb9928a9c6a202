package pipe_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/cli"
	"github.com/smflow/smflow/internal/dev/testenv"
)

type counts struct {
	Symbols      int `json:"symbols"`
	SymbolErrors int `json:"symbol_errors"`
	Bits         int `json:"bits"`
	BitErrors    int `json:"bit_errors"`
	Words        int `json:"words"`
	WordErrors   int `json:"word_errors"`
}

// count runs a flowgraph, with the example as the program of any block that has one.
func count(t *testing.T, flow, settings string) counts {
	t.Helper()
	command := testenv.Python(t, "numpy", "python3-numpy") + "," + testenv.Path("examples", "numpy-steps", "steps.py")
	args := []string{"run", flow, "--json", "--allow-exec"}
	for _, setting := range strings.Fields(settings) {
		args = append(args, "--set", strings.Replace(setting, "STEPS", command, 1))
	}
	var stdout, stderr bytes.Buffer
	require.Zero(t, cli.Run(t.Context(), args, nil, &stdout, &stderr), &stderr)
	var output struct{ Results struct{ BER counts } }
	require.NoError(t, json.Unmarshal(stdout.Bytes(), &output))
	return output.Results.BER
}

func assertNear(t *testing.T, want, got counts, share float64) {
	t.Helper()
	require.Positive(t, want.BitErrors)
	assert.Equal(t, [3]int{want.Symbols, want.Bits, want.Words}, [3]int{got.Symbols, got.Bits, got.Words})
	assert.InEpsilon(t, want.BitErrors, got.BitErrors, share)
}

func TestLLRsFromNumPyDecodeAsTheStockOnes(t *testing.T) {
	// With 5 bits in a symbol, each word ends in padding.
	for _, alphabet := range []string{"m=16 modulation=qam", "codebook=alamouti modulation=psk m=8"} {
		link := alphabet + " code=conv-1/2 detector=c-ml snr_db=5 symbols=2000 encoder.frame_bits=302 "
		assertNear(t, count(t, "coded", link), count(t, "coded", link+"fec.soft.type=exec_soft fec.soft.command=STEPS"), 0.02)
	}
}

func TestAProgramDecidesAmongTheRowsOfACodebook(t *testing.T) {
	const link = "codebook=alamouti modulation=qam m=32 snr_db=12 symbols=300 "
	assertNear(t, count(t, "symbols", link+"detector=c-ml"), count(t, "symbols", link+"detector=exec detector.any_codebook=true detector.command=STEPS"), 0.02)
}

// Both take the least-squares gains of the same training symbols.
func TestAnEstimatorInNumPyCountsAsTheStockOne(t *testing.T) {
	const link = "frames=8 frame_bits=1000 sps=4 snr_db=14 nr=3 fading=fixed matrix=[[1,0.2],[0.4,0.9],[0.8,0.6]] "
	assertNear(t, count(t, "loopback", link), count(t, "loopback", link+"rx.estimator.type=exec_estimator rx.estimator.command=STEPS"), 0.05)
}

// edited writes a shipped flowgraph with a program put into one of its connections.
func edited(t *testing.T, flow, from, to, kind string) string {
	text, err := os.ReadFile(testenv.Path("flowgraphs", flow+".toml"))
	require.NoError(t, err)
	require.Contains(t, string(text), from+" -> "+to)
	path := filepath.Join(t.TempDir(), "own.toml")
	own := strings.Replace(string(text), from+" -> "+to, from+" -> own -> "+to, 1) + "\n[blocks.own]\ntype = \"" + kind + "\"\n"
	require.NoError(t, os.WriteFile(path, []byte(own), 0o600))
	return path
}

// The example keeps the stronger antenna alone, which for BPSK at 0 dB gives Q(√2) = 0.0786, and not Q(√2.5) = 0.0569.
func TestAProgramChangesObservations(t *testing.T) {
	const symbols, rate = 20000, 0.0786
	got := count(t, edited(t, "symbols", "channel", "detector", "exec_observations"),
		"own.command=STEPS nt=1 m=2 modulation=psk detector=c-ml snr_db=0 symbols=20000 fading=fixed matrix=[[0.5],[1]]")
	assert.InDelta(t, rate*symbols, got.BitErrors, 4*38, "four standard deviations")
}

func TestAProgramChangesEnergies(t *testing.T) {
	const link = "frames=8 frame_bits=1000 snr_db=16 "
	assertNear(t, count(t, "envelope", link), count(t, edited(t, "envelope", "envelope", "sync", "exec_energy"), link+"own.command=STEPS"), 0.2)
}

func TestAProgramInStepClosesAFeedbackLoop(t *testing.T) {
	got := count(t, "loopback", "frames=8 frame_bits=300 sps=4 precoders=power-4 feedback_delay=3 rx.estimator.type=exec_estimator rx.estimator.command=STEPS rx.estimator.in_step=true")
	assert.Equal(t, 8*300, got.Bits)
}
