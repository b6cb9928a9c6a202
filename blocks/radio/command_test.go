package radio_test

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/smflow/smflow/blocks/radio"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/cli"
	"github.com/smflow/smflow/graph"
)

// asCommandVariable turns the test binary into smflow, for tests that send it signals.
const asCommandVariable = "SMFLOW_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommandVariable) != "" {
		cli.Main()
	}
	goleak.VerifyTestMain(m)
}

// outcome is what one command line gave.
type outcome struct {
	code           int
	stdout, stderr bytes.Buffer
}

func smflow(ctx context.Context, args ...string) *outcome {
	var o outcome
	o.code = cli.Run(ctx, args, nil, &o.stdout, &o.stderr)
	return &o
}

// commandLine returns a command that prints JSON, with --set before each setting.
func commandLine(command string, settings ...string) []string {
	args := append(strings.Fields(command), "--json")
	for _, setting := range settings {
		args = append(args, "--set", setting)
	}
	return args
}

// decode checks the exit code and parses what was printed.
func decode[T any](t *testing.T, o *outcome, code int) (value T) {
	t.Helper()
	require.Equal(t, code, o.code, "%s", &o.stderr)
	require.NoError(t, json.Unmarshal(o.stdout.Bytes(), &value), "%s", &o.stderr)
	return value
}

// run is what the shipped flowgraphs report.
type run struct {
	Interrupted bool
	Error       string
	Findings    []graph.Finding
	Changes     []struct {
		Time float64
		Name string
	}
	Results struct {
		TX   radio.Status  `json:"tx_radio"`
		RX   radio.Status  `json:"rx_radio"`
		Sync rx.SyncReport `json:"rx.sync"`
		BER  rx.Errors     `json:"ber"`
	}
}

// settings are those of usrp_link on the bench.
func (b bench) settings(more ...string) []string {
	return append([]string{
		"tx_args=" + b.tx, "rx_args=" + b.rx, "clock_source=" + strings.Join(b.clock, ","), "time_source=" + strings.Join(b.time, ","),
	}, more...)
}

// link is settings with early starts, so that there is less silence to simulate.
func (b bench) link(more ...string) []string {
	return b.settings(append([]string{"tx_radio.start_delay=0.004", "rx_radio.start_delay=0.004"}, more...)...)
}
