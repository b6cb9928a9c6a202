package cli

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

// countsOf runs a command line, and returns what its counter measured.
func countsOf(t *testing.T, line string) map[string]any {
	t.Helper()
	return parseRun(t, succeed(t, line+" --json")).Results["ber"]
}

func TestSavedObservationsGiveTheCountsOfTheirRun(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, link := range []string{
		"symbols --set symbols=5000 --set nt=4 --set active=2 --set nr=3 --set seed=9007199254740993 --save channel=",
		"symbols --set symbols=500 --set codebook=alamouti --set modulation=qam --set snr_db=3 --save channel=",
		"coded --set symbols=2000 --set snr_db=9 --set code=ldpc-648-1/2 --save channel=",
		"loopback --set frames=12 --set frame_bits=200 --set snr_db=0 --set code=conv-1/2 --set seed=3 --save rx=",
		"symbols --set symbols=500 --at 0.0002:snr_db=5 --save channel=",
		"loopback --set frames=6 --set frame_bits=200 --at 0.001:snr_db=9 --save rx=",
		"envelope --set frames=2 --set frame_bits=200 --set m=8 --save estimator=",
	} {
		for _, file := range []string{"seen.npz", "seen.mat"} {
			want := countsOf(t, "run "+link+file)
			require.Positive(t, want["symbol_errors"], link)
			assert.Equal(t, want, countsOf(t, "run rx_symbols --set in="+file), link+file)
		}
	}
}

func TestARecordingIsCountedInTheStretchesOfItsRun(t *testing.T) {
	t.Chdir(t.TempDir())
	want := countsOf(t, "run loopback --set frames=6 --set frame_bits=200 --at 0.001:snr_db=9 --save noise=seen.sigmf-meta")
	require.NotEmpty(t, want["stretches"])
	assert.Equal(t, want["stretches"], countsOf(t, "run rx_file --set in=seen")["stretches"])
}

func TestALogThatEndsInAnOutageStaysABareTable(t *testing.T) {
	t.Chdir(t.TempDir())
	const run = "run loopback --set frames=12 --set frame_bits=200 --set symbol_rate=1e3 --set fading=none --save ber.frames=log.csv --at "
	counts := countsOf(t, run+"1:snr_db=-30")
	lines := strings.Split(strings.TrimSpace(readText(t, "log.csv")), "\n")
	assert.Len(t, lines, 1+int(counts["frames_found"].(float64)))
	assert.Positive(t, counts["frames_lost"])
	succeed(t, "plot log.csv")
}

func TestLoadPlaysEveryStreamThatSaveWrites(t *testing.T) {
	t.Chdir(t.TempDir())
	flow := "version = 1\nconnect = ['source -> all']\n[blocks.source]\ntype = 'load'\npath = 'x'\n[blocks.all]\ntype = 'head'\nitems = 1e9\n"
	require.NoError(t, os.WriteFile("play.toml", []byte(flow), 0o666))
	ports := map[string]string{
		"bits": "npy", "tx.symbols": "", "noise": "npy", "envelope": "npy", "sync": "", "estimator": "", "fec.llr": "npy", "sync.frames": "", "ber.frames": "",
	}
	run, saved := "run envelope --set frames=2 --set frame_bits=30 --set sps=4 --set code=conv-1/2", map[string]string{}
	for port, more := range ports {
		for _, extension := range strings.Fields("npz mat csv " + more) {
			saved[port+"."+extension], run = extension, fmt.Sprintf("%s --save %s=%[2]s.%s", run, port, extension)
		}
	}
	succeed(t, run)
	for file, extension := range saved {
		succeed(t, "run play.toml --set source.path="+file+" --save all=again."+extension)
		assert.True(t, readText(t, file) == readText(t, "again."+extension), file)
	}
}

// makeBare simulates 4×3 8-PAM, and counts the errors of the coherent detector.
const makeBare = `
import numpy as np, scipy.io
g, n = np.random.default_rng(1), 3000
normal = lambda *shape: (g.normal(size=shape) + 1j * g.normal(size=shape)) / np.sqrt(2)
levels = np.arange(1, 9) / np.sqrt(25.5)
antenna, level, h = g.integers(4, size=n), g.integers(8, size=n), normal(n, 3, 4)
def observe(h):
    r = h[np.arange(n), :, antenna] * levels[level, None] + 0.2 * normal(n, 3)
    best = (abs(r[..., None, None] - h[..., None] * levels) ** 2).sum(1).reshape(n, -1).argmin(1)
    print(np.sum(best != 8 * antenna + level))
    return r
r = observe(h)
np.savez_compressed("fading.npz", r=r, h=np.asfortranarray(h), noise=np.full(n, 0.04))
scipy.io.savemat("fading.mat", dict(r=r, H=h, noise=0.04), do_compression=True)
np.savez("fixed.npz", r=observe(h[[0] * n]), h=h[0], noise=0.04)
scipy.io.savemat("sent.mat", dict(antenna=antenna * 1.0, level=level * 1.0))
label = 8 * antenna + (level ^ level >> 1)
np.save("sent.npy", (label[:, None] >> np.arange(4, -1, -1) & 1).ravel() > 0)
np.savez("permuted.npz", r=r, h=h.transpose(1, 2, 0), noise=0.04)
np.savez("short.npz", r=r, h=h, noise=np.ones(7))
np.savez("silent.npz", r=r, h=h)
r[17, 1] = np.nan
np.savez("nan.npz", r=r, h=h, noise=0.04)
np.savez("newer.npz", r=r, h=h, noise=0.04, smflow_stream=np.frombuffer(b'{"version": 3}', np.uint8))
`

func TestBareArraysGoThroughADetector(t *testing.T) {
	python := testenv.Python(t, "scipy", "python3-scipy")
	t.Chdir(t.TempDir())
	output, err := exec.Command(python, "-c", makeBare).CombinedOutput()
	require.NoError(t, err, "%s", output)
	var fading, fixed float64
	_, err = fmt.Sscan(string(output), &fading, &fixed)
	require.NoError(t, err)
	const run = "run rx_symbols --set m=8 --set detector=c-ml --set in="
	assert.Equal(t, fading, countsOf(t, run+"fading.npz --set sent=sent.mat")["symbol_errors"])
	assert.Equal(t, fading, countsOf(t, run+"fading.mat --set sent=sent.npy")["symbol_errors"])
	assert.Equal(t, fixed, countsOf(t, run+"fixed.npz --set sent=sent.npy")["symbol_errors"])
	assert.NotContains(t, succeed(t, run+"fading.npz"), "error rate")
	for file, want := range map[string]string{
		"permuted.npz": "do not fit", "short.npz": "should have 3000 rows", "silent.npz": "also need", "nan.npz": "row 17 of r",
		"sent.mat":  "gives stream.Symbol",
		"newer.npz": "install a newer one", "fading.npz --set nt=2": "has 4 transmit antennas", "fading.npz --set frame_bits=35": "has 3000 in all",
	} {
		got := invokeWith(t.Context(), "", strings.Fields(run+file)...)
		assert.NotZero(t, got.code, file)
		assert.Contains(t, got.stderr, want)
	}
}

func TestSavedDecisionsGiveTheCountsThatWerePrinted(t *testing.T) {
	t.Chdir(t.TempDir())
	// Two of the three bits of each frame's last symbol are padding.
	counts := countsOf(t, "run loopback --set frames=60 --set frame_bits=4 --set snr_db=12 --set fading=none --save detector=got.csv --save tx.symbols=sent.csv")
	require.Zero(t, counts["frames_lost"])
	sent, wrong := strings.Split(readText(t, "sent.csv"), "\n"), 0.0
	for i, line := range strings.Split(readText(t, "got.csv"), "\n") {
		if line != sent[i] {
			wrong++
		}
	}
	assert.Equal(t, counts["symbol_errors"], wrong)
}

func TestALinkSendsTheFileThatItCountsAgainst(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, link := range []string{"run loopback --set frames=3 --set frame_bits=200 --set snr_db=14", "run loopback --set frames=3 --set frame_bits=200 --set snr_db=9 --set code=conv-1/2"} {
		want := countsOf(t, link+" --set bits.seed=8 --set ber.seed=8 --save bits=bits.npz --save tx.symbols=symbols.mat")
		assert.Equal(t, want, countsOf(t, link+" --set sent=bits.npz"))
		assert.Equal(t, want, countsOf(t, link+" --set sent=symbols.mat"))
		assert.Subset(t, countsOf(t, link+" --set sent=bits.npz --set frames=7 --set snr_db=50"), map[string]any{"frames_found": 7.0, "symbol_errors": 0.0})
	}
}

// The counts are those that the runs which wrote the files printed.
func TestStoredStreamsStillLoad(t *testing.T) {
	t.Chdir(testenv.Path("testvectors", "stored", "3", "saved"))
	assert.Subset(t, countsOf(t, "run rx_symbols --set in=observed-1.npz --set sent=sent-1.csv --set frame_bits=100"),
		map[string]any{"frames_found": 2.0, "symbols": 68.0, "symbol_errors": 18.0, "bit_errors": 25.0})
	assert.Subset(t, countsOf(t, "run rx_symbols --set in=observed-2.mat"),
		map[string]any{"frames_found": 2.0, "symbols": 52.0, "symbol_errors": 19.0, "words": 2.0, "bit_errors": 0.0})
}
