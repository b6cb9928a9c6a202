package cli

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

// checkSaved detects again from the saved arrays, and so ties their names, shapes and order to their meaning.
const checkSaved = `
import numpy as np, scipy.io
sent, seen = np.load("sent.npz"), scipy.io.loadmat("seen.mat")
got, bits = np.genfromtxt("got.csv", delimiter=",", names=True), np.load("bits.npy").reshape(-1, 4)
r, h = seen["r"], seen["h"]
assert (len(bits), r.shape, h.shape) == (70000, (70000, 3), (70000, 3, 4))
assert (sent["antenna"] == 2 * bits[:, 0] + bits[:, 1]).all()
levels = np.arange(1, 5) / np.sqrt(7.5)
w = r - h[np.arange(70000), :, sent["antenna"]] * levels[sent["level"], None]
assert abs(np.mean(abs(w) ** 2) / 0.01 - 1) < 0.01 and np.allclose(seen["noise"], 0.01)
best = ((abs(r)[..., None, None] - abs(h)[..., None] * levels) ** 2).sum(1).reshape(70000, -1).argmin(1)
assert np.mean(best != 4 * got["antenna"] + got["level"]) < 1e-4

errors, frames, decided, mapped = (np.load(name + ".npz") for name in ("errors", "frames", "decided", "mapped"))
assert list(frames["sequence"]) == list(errors["sequence"]) == [0, 1, 2]
wrong = (decided["antenna"] != mapped["antenna"]) | (decided["level"] != mapped["level"])
assert list(np.bincount(decided["frame"], wrong)) == list(errors["symbol_errors"]) and wrong.any()
assert np.load("energy.npy").min() >= 0
`

func TestSavedStreamsMeanWhatTheirNamesSay(t *testing.T) {
	python := testenv.Python(t, "scipy", "python3-scipy")
	t.Chdir(t.TempDir())
	succeed(t, "run symbols --set symbols=70000 --set nt=4 --set nr=3 --save bits=bits.npy --save mapper=sent.npz --save channel.ideal=seen.mat --save detector=got.csv")
	succeed(t, "run loopback --set frames=3 --save ber.frames=errors.npz --save rx.sync.frames=frames.npz --save detector=decided.npz --save tx.symbols=mapped.npz")
	succeed(t, "run envelope --set frames=1 --save envelope=energy.npy")
	output, err := exec.Command(python, "-c", checkSaved).CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func TestSavingLLRsDoesNotOutlastAHead(t *testing.T) {
	t.Chdir(t.TempDir())
	for flow, endless := range map[string]string{"loopback": "frames=0", "coded": "symbols=0"} {
		succeed(t, "new "+flow+"-cut --from "+flow)
		text := strings.Replace(readText(t, flow+"-cut.toml"), "detector -> ber", "detector -> first -> ber", 1)
		require.NoError(t, os.WriteFile("cut.toml", []byte(text+"[blocks.first]\ntype = 'head'\nitems = 5000\n"), 0o666))
		for _, code := range []string{"none", "conv-1/2"} {
			if flow == "coded" && code == "none" {
				continue // its counter insists on a decision for each symbol sent
			}
			got := parseRun(t, succeed(t, "run cut.toml --json --save fec.llr=llr.csv --set "+endless+" --set code="+code))
			assert.Greater(t, float64(strings.Count(readText(t, "llr.csv"), "\n")), 2.99*got.Results["ber"]["symbols"].(float64), flow)
		}
	}
}

func TestSavedSamplesOpenAsARecording(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "run loopback --set frames=2 --save noise=air.sigmf-meta --save noise=air.npy")
	for _, name := range []string{"air.sigmf-meta", "air.npy"} {
		assert.EqualValues(t, 2, parseRun(t, succeed(t, "run rx_file --json --set in="+name)).Results["ber"]["frames_found"], name)
	}
}

func TestAnEmptyStreamLeavesTheEarlierFile(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("frames.csv", []byte("earlier"), 0o666))
	succeed(t, "run loopback --set frames=1 --set snr_db=-30 --save rx.frames=frames.csv")
	assert.Equal(t, "earlier", readText(t, "frames.csv"))
}
