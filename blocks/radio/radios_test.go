package radio_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/internal/dev/uhdsim"
	"github.com/smflow/smflow/internal/io/usrp"
)

var pairFlags = []string{"--channels", "2", "--clock-source", "external,mimo", "--time-source", "external,mimo"}

// radios runs that command on a pair of boards, and returns the last finding of each check.
func radios(t *testing.T, code int, args ...string) map[string]usrp.Finding {
	t.Helper()
	o := smflow(t.Context(), slices.Concat([]string{"radios", "--json", "--listen", "10ms"}, pairFlags, args)...)
	byCheck := map[string]usrp.Finding{}
	for _, finding := range decode[struct{ Findings []usrp.Finding }](t, o, code).Findings {
		byCheck[finding.Check] = finding
	}
	return byCheck
}

func TestRadiosChecksRateAndStream(t *testing.T) {
	onBothDevices(t, func(t *testing.T, newBench func(*testing.T) bench) {
		found := radios(t, 0, newBench(t).rx, "--rate", "12e6")
		assert.Equal(t, usrp.Warning, found["rate"].Verdict)
		assert.Contains(t, found["rate"].Detail, "12 became 12.5 MS/s")
		assert.Equal(t, usrp.OK, found["stream"].Verdict)

		found = radios(t, 1, newBench(t).with("", "drop=20000").rx)
		assert.Equal(t, usrp.Failure, found["stream"].Verdict)
		assert.Contains(t, found["stream"].Detail, "packet loss")
	})
}

func TestRadiosListsAndChecksLocks(t *testing.T) {
	if !uhdsim.Isolated(t) {
		return
	}
	assert.Contains(t, radios(t, 0, "--list", uhdsim.Args)["radio"].Detail, uhdsim.Args)
	assert.Contains(t, radios(t, 0, "--list", uhdsim.Args+",unplug=power")["radio"].Detail, "none answered")

	b := uhdBench(t)
	assert.Equal(t, "board 0 ref_locked, board 1 mimo_locked, channel 0 lo_locked, channel 1 lo_locked, board 0 PPS",
		radios(t, 0, b.rx)["locks"].Detail)
	b.requireSilent(t)
	unplugged := uhdBench(t).with("", "unplug=ref").rx
	assert.Contains(t, radios(t, 1, unplugged, "--lock-timeout", "50ms")["radio"].Detail, "check the 10 MHz cable")
}

func TestRadiosFailsOverTheEthernetBudget(t *testing.T) {
	args := goBench(t).rx
	assert.Equal(t, usrp.Failure, radios(t, 1, args, "--rate", "25e6")["Ethernet"].Verdict)
	assert.Equal(t, usrp.OK, radios(t, 0, args, "--wire-format", "sc8")["Ethernet"].Verdict)
}

func TestRadiosRefusesWrongCalls(t *testing.T) {
	for flag, value := range map[string]string{
		"--rate": "12.5", "--frequency": "NaN", "--channels": "-1", "--listen": "0s", "--lock-timeout": "-1s", "--wire-format": "fc32",
	} {
		o := smflow(t.Context(), "radios", "sim", flag, value)
		assert.Equal(t, 2, o.code, flag)
		assert.Contains(t, o.stderr.String(), flag)
	}
}
