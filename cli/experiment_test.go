package cli

import (
	"context"
	"encoding/csv"
	"image/png"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const briefExperiment = "experiment --set tx_args=sim --set rx_args=sim --set frames=5 --set tx_radio.start_delay=0.002"

func TestExperimentOverwritesNoEarlierOne(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("experiment.json", []byte("earlier"), 0o600))
	assert.Contains(t, succeed(t, briefExperiment+" --gains 6,12"), "By each frame's SNR")
	earlier, err := os.ReadFile("experiment.json")
	require.NoError(t, err)
	assert.Equal(t, "earlier", string(earlier))
	assert.FileExists(t, "experiment-2.json")
	picture, err := os.ReadFile("experiment-2.png")
	require.NoError(t, err)
	_, err = png.DecodeConfig(strings.NewReader(string(picture)))
	require.NoError(t, err)
}

func TestExperimentCSVKeepsAStepWithoutFrames(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, briefExperiment+" --set rx_args=sim,loss=50 --gains 0,31 -o out.csv")
	text, err := os.ReadFile("out.csv")
	require.NoError(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	require.NoError(t, err)
	assert.Equal(t, []string{"version", "group", "tx_gain", "frames_lost"}, rows[0][:4])
	assert.Equal(t, []string{"1", "step", "0", "5"}, rows[1][:4])
	assert.Equal(t, []string{"1", "step", "31", "0"}, rows[2][:4])
	assert.Equal(t, "bin", rows[3][1])
}

func TestExperimentRefusesBeforeItTransmits(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("SMFLOW_LIBUHD", "./none") // in case it does not
	for line, want := range map[string]string{
		"experiment":          "name the radios",
		"experiment loopback": "tx_gain",
		briefExperiment + " --set tx_args=type=smflow_sim": "say how far to raise the transmit gain",
		briefExperiment + " --set frames=0":                "would never end",
		briefExperiment + " --set tx_gain=3":               "with --gains",
		briefExperiment + " --set tx_radio.gain=3":         "the same gain",
		briefExperiment + " --gains 0:0:5":                 "--gains 0:0:5: ",
		briefExperiment + " --gains 0,loud":                "loud",
		briefExperiment + " --bin 0":                       "--bin",
		briefExperiment + " -o nowhere/out.png":            "nowhere",
	} {
		got := invokeWith(t.Context(), "", strings.Fields(line)...)
		assert.Equal(t, 2, got.code, line)
		assert.Contains(t, got.stderr, want, line)
		assert.NotContains(t, got.stderr, "%!", line)
	}
}

// interruptAtStep cancels a command once it has reported a step.
type interruptAtStep struct{ cancel func() }

func (w interruptAtStep) Write(text []byte) (int, error) {
	if strings.Contains(string(text), "frames found") {
		w.cancel()
	}
	return len(text), nil
}

func TestAnInterruptedExperimentKeepsTheEarlierResult(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("out.json", []byte("earlier"), 0o600))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	cmd := newExperimentCommand()
	cmd.SetArgs(strings.Fields(briefExperiment + " --gains 12,14 -o out.json")[1:])
	cmd.SetOut(io.Discard)
	cmd.SetErr(interruptAtStep{cancel})
	require.NoError(t, cmd.ExecuteContext(ctx))
	assert.Equal(t, "earlier", readText(t, "out.old.json"))
	assert.Contains(t, readText(t, "out.json"), `"incomplete": true`)
}
