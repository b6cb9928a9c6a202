package cli

import (
	"encoding/json"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAScheduleGivesEachStretchItsOwnRate(t *testing.T) {
	var output struct {
		Changes []map[string]any
		Results struct {
			Ber struct {
				Stretches []struct {
					Bits      float64
					BitErrors float64 `json:"bit_errors"`
				}
			}
		}
	}
	require.NoError(t, json.Unmarshal([]byte(succeed(t, "run symbols --json --set nt=1 --set nr=1 --set modulation=psk --set m=2 --set detector=c-ml "+
		"--set symbols=3e5 --set snr_db=0 --at 0.2:snr_db=20 --at 0.05:snr_db=10")), &output))
	assert.Equal(t, []map[string]any{{"time": 0.05, "name": "snr_db", "value": 10.0}, {"time": 0.2, "name": "snr_db", "value": 20.0}}, output.Changes)
	require.Len(t, output.Results.Ber.Stretches, 3)
	for i, bits := range []float64{5e4, 15e4, 1e5} {
		snr, got := math.Pow(10, float64(i)), output.Results.Ber.Stretches[i]
		want := (1 - math.Sqrt(snr/(1+snr))) / 2 // BPSK in Rayleigh fading
		assert.Equal(t, bits, got.Bits)
		assert.InDelta(t, want*bits, got.BitErrors, 4*math.Sqrt(want*bits))
	}
}

func TestAScheduleRepeatsOnAnyCores(t *testing.T) {
	const line = "run loopback --json --set frames=40 --at 0.0123456:snr_db=30 --at 0.04:snr_db=15"
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	alone := parseRun(t, succeed(t, line)).Results["ber"]
	runtime.GOMAXPROCS(4)
	assert.Equal(t, alone, parseRun(t, succeed(t, line)).Results["ber"])
}

func TestWrongChangesExitWithTwo(t *testing.T) {
	for line, want := range map[string]string{
		"run loopback --at snr_db=3":       "write SECONDS:NAME=VALUE",
		"run loopback --at -1:snr_db=3":    "write SECONDS:NAME=VALUE",
		"run loopback --at 1:snr_db=-500":  "-500 is out of range",
		"run loopback --at 1:nr=4":         "cannot change during a run",
		"run loopback --at 1:detector=mrc": "chooses a type of block",
		"run loopback --at 1:snr=4":        `did you mean "snr_db"?`,
		"set snr_db=3":                     "give the address",
		"set http://127.0.0.1:1/ snr_db":   "write NAME=VALUE",
	} {
		got := invokeWith(t.Context(), "", strings.Fields(line)...)
		assert.Equal(t, 2, got.code, line)
		assert.Contains(t, got.stderr, want, line)
	}
}
