package radio_test

import (
	"crypto/sha512"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type recording struct {
	samples int
	Global  struct {
		Rate     float64 `json:"core:sample_rate"`
		Hardware string  `json:"core:hw"`
		Checksum string  `json:"core:sha512"`
	}
	Captures []struct {
		Start       int64   `json:"core:sample_start"`
		GlobalIndex int64   `json:"core:global_index"`
		Frequency   float64 `json:"core:frequency"`
	}
}

// intactRecording reads a recording of two antennas in ci16.
func intactRecording(t *testing.T, name string) (r recording) {
	t.Helper()
	meta, err := os.ReadFile(name + ".sigmf-meta")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(meta, &r))
	data, err := os.ReadFile(name + ".sigmf-data")
	require.NoError(t, err)
	require.Equal(t, fmt.Sprintf("%x", sha512.Sum512(data)), r.Global.Checksum)
	require.Zero(t, len(data)%8)
	r.samples = len(data) / 8
	return r
}

func recordCommand(b bench, name string, more ...string) []string {
	return commandLine("run usrp_record", append(more, "rx_args="+b.rx, "out="+name)...)
}

func TestRecordingHoldsTheSettingsInForceAndEachGap(t *testing.T) {
	name := filepath.Join(t.TempDir(), "bench")
	args := recordCommand(goBench(t).with("", "overflow=50000"), name, "rate=12e6", "rx_gain=20.2", "frequency=915e6", "duration=0.01")
	status := decode[run](t, smflow(t.Context(), args...), 0).Results.RX
	r := intactRecording(t, name)
	assert.Equal(t, 12.5e6, r.Global.Rate)
	assert.Equal(t, 125_000, r.samples)
	assert.Contains(t, r.Global.Hardware, "gain 20 dB")
	require.Len(t, r.Captures, 2)
	assert.InDelta(t, 915e6, r.Captures[0].Frequency, 1)
	assert.Equal(t, status.Frequency, r.Captures[1].Frequency)
	assert.EqualValues(t, 50_000, r.Captures[1].Start)
	assert.EqualValues(t, 50_000+0.05*12.5e6, r.Captures[1].GlobalIndex, "a restart takes start_delay")
}

func TestRecordingIsIntactAfterItsRadioDisappears(t *testing.T) {
	name := filepath.Join(t.TempDir(), "bench")
	o := smflow(t.Context(), recordCommand(goBench(t).with("", "vanish=2000000"), name, "duration=0")...)
	assert.Contains(t, decode[run](t, o, 1).Error, "lost the radio")
	r := intactRecording(t, name)
	assert.InDelta(t, 1_500_000, r.samples, 500_000, "all but what was still queued")
	assert.Equal(t, 12.5e6, r.Global.Rate)
}
