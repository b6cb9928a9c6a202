package cli

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

// amongStoredFiles works in a copy of what users stored in one version of a
// format. Those files never change: every release must open them.
func amongStoredFiles(t *testing.T, folder string) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(testenv.Path("testvectors", "stored", folder))))
	t.Chdir(dir)
}

func readText(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func TestStoredFlowgraphsAndRecordingsStillWork(t *testing.T) {
	amongStoredFiles(t, "1")
	for _, line := range []string{
		"run waveform.toml --set frames=2 --set snr_db=inf --set detector=c-ml",
		"run rx_file --set in=frames.sigmf-meta",
	} {
		counts := parseRun(t, succeed(t, line+" --json")).Results["ber"]
		assert.EqualValues(t, 2, counts["frames_found"], line)
		assert.EqualValues(t, 0, counts["bit_errors"], line)
	}
	succeed(t, "run receive_file --set in=file.sigmf --set out=received.txt")
	assert.Equal(t, readText(t, "sent.txt"), readText(t, "received.txt"))
}

func symbolErrors(t *testing.T, text string) (counts []int64) {
	var result struct {
		Points []struct {
			Results map[string]struct {
				Errors int64 `json:"symbol_errors"`
			}
		}
	}
	require.NoError(t, json.Unmarshal([]byte(text), &result))
	for _, point := range result.Points {
		counts = append(counts, point.Results["ber"].Errors)
	}
	return counts
}

func TestStoredSweepsStillResumeMergeAndPlot(t *testing.T) {
	amongStoredFiles(t, "1")
	unbroken := symbolErrors(t, readText(t, "result.json"))
	require.Len(t, unbroken, 2)
	assert.Equal(t, unbroken, symbolErrors(t, succeed(t, "merge shard-1.json shard-2.json --json")))
	// Another processor may round a few decisions the other way. Other random
	// numbers would move each count by hundreds.
	assert.InDeltaSlice(t, unbroken, symbolErrors(t, succeed(t,
		"sweep link.toml --over snr_db=10,20 --max-symbols 3e6 --checkpoint unfinished.checkpoint --json")), 10)
	for _, name := range []string{"result.json", "result.csv"} {
		assert.Contains(t, succeed(t, "plot "+name+" -o figure.svg"), "slope: 1.04")
	}
}

func TestStoredSweepsOfVersion2StillResumeMergeAndPlot(t *testing.T) {
	unbroken := symbolErrors(t, readText(t, testenv.Path("testvectors", "stored", "1", "result.json")))
	amongStoredFiles(t, "2/sweep")
	assert.InDeltaSlice(t, unbroken, symbolErrors(t, succeed(t,
		"sweep link.toml --over snr_db=10,20 --max-symbols 3e6 --checkpoint unfinished.checkpoint --json")), 10)

	// These have a code and lost frames.
	assert.Regexp(t, `ldpc-648-1/2 +15 +104052 +41 +8.76e-02 -59\+97%`, succeed(t, "merge shard-1.json shard-2.json -o merged.json"))
	assert.Equal(t, symbolErrors(t, readText(t, "result.json")), symbolErrors(t, readText(t, "merged.json")))
	for _, name := range []string{"result.json", "result.csv"} {
		succeed(t, "plot "+name+" -o figure.svg")
		assert.Contains(t, readText(t, "figure.svg"), "648")
	}
}

func TestStoredSweepsOfVersion3StillResumeMergeAndPlot(t *testing.T) {
	amongStoredFiles(t, "3/sweep")
	assert.Regexp(t, `13 +12744 +15 .* 0.750 \(0.495 to 1.14\)`, succeed(t, "merge shard-1.json shard-2.json"))
	for _, name := range []string{"result.json", "result.csv"} {
		succeed(t, "plot "+name+" --y goodput -o figure.svg")
	}
	// BPSK over one Rayleigh path has a rate of 1e-4 at 33.98 dB.
	assert.Regexp(t, `\n(33\.[6-9]|34\.[0-3])\d ± 0\.`, succeed(t, "sweep symbols --set nt=1 --set nr=1 --set m=2 --set modulation=psk "+
		"--set detector=c-ml --target ber=1e-4 --importance --checkpoint unfinished.checkpoint"))
}
