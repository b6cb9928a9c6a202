package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

func TestAModuleOutsideSwapsEachBlockOfALink(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles a program")
	}
	sh := shell{t, t.TempDir(), ownWorkspace()}
	require.NoError(t, os.CopyFS(sh.dir, os.DirFS(testenv.Path("examples", "own-link"))))
	sh.run("go", "work", "init", ".", testenv.Path())
	sh.run("go", "build", "-ldflags=-s -w", "-o", "own.exe", ".")
	type tally struct {
		Bits      float64
		BitErrors float64 `json:"bit_errors"`
		Found     int     `json:"frames_found"`
	}
	count := func(line string) tally {
		output := sh.run(filepath.Join(sh.dir, "own.exe"), strings.Fields("run --json "+line)...)
		return decode[struct{ Results struct{ Ber tally } }](t, output).Results.Ber
	}
	// Nothing here has the stock size, so a copied constant would show.
	const link = "loopback --set frames=40 --set delay.samples=96 --set nt=4 --set nr=3 --set m=2 --set training=120 --set frame_bits=1500 " +
		"--set fading=fixed --set matrix=[[1,0.2,0.6,-0.3],[0.3,1,-0.5,0.1],[0.1,0.4,0.9,1.1]] --set snr_db=12 --set "
	stock := count(link + "seed=1")
	require.Greater(t, stock.BitErrors, 500.0)
	for _, swap := range []string{"tx.framer.type=pilot-framer", "rx.sync.type=cable-sync", "rx.estimator.type=mean-estimator"} {
		got := count(link + swap)
		assert.Equal(t, 40, got.Found, swap)
		// Half a decibel is a quarter of the errors here.
		assert.InEpsilon(t, stock.BitErrors, got.BitErrors, 0.25, swap)
	}
	assert.Equal(t, stock, count(link+"ber.type=frame-counter"))
	coded := count(link + "code=repeat-3")
	assert.EqualValues(t, 40*(1500/48)*16, coded.Bits)
	assert.Less(t, coded.BitErrors/coded.Bits, stock.BitErrors/stock.Bits/5)

	recording := filepath.Join(sh.dir, "air.sigmf-meta")
	sh.run(filepath.Join(sh.dir, "own.exe"), "run", "tx_file", "--set", "frames=3", "--set", "seed=77", "--set", "out="+recording)
	assert.Equal(t, tally{Bits: 12000, Found: 3}, count("rx_file --set ber.type=frame-counter --set detector=c-ml --set in="+recording))
}
