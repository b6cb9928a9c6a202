package radio_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/internal/io/usrp"
)

// radios runs that command, and returns the last finding of each check.
func radios(t *testing.T, code int, args ...string) map[string]usrp.Finding {
	t.Helper()
	o := smflow(t.Context(), slices.Concat([]string{"radios", "--json", "--listen", "10ms"}, args)...)
	byCheck := map[string]usrp.Finding{}
	for _, finding := range decode[struct{ Findings []usrp.Finding }](t, o, code).Findings {
		byCheck[finding.Check] = finding
	}
	return byCheck
}

func TestRadiosChecksRateAndStream(t *testing.T) {
	found := radios(t, 0, goBench(t).rx, "--rate", "12e6")
	assert.Equal(t, usrp.Warning, found["rate"].Verdict)
	assert.Contains(t, found["rate"].Detail, "12 became 12.5 MS/s")
	assert.Equal(t, usrp.OK, found["stream"].Verdict)

	found = radios(t, 1, goBench(t).with("", "drop=20000").rx)
	assert.Equal(t, usrp.Failure, found["stream"].Verdict)
	assert.Contains(t, found["stream"].Detail, "packet loss")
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
