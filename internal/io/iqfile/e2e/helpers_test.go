package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/cli"
)

type outcome struct {
	code           int
	stdout, stderr string
}

func call(ctx context.Context, stdin io.Reader, args ...string) outcome {
	var stdout, stderr bytes.Buffer
	code := cli.Run(ctx, args, stdin, &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

// runArgs is the command line that runs a flowgraph with the given settings.
func runArgs(flow string, settings ...string) []string {
	args := []string{"run", flow, "--json"}
	for _, setting := range settings {
		args = append(args, "--set", setting)
	}
	return args
}

func run(t testing.TB, flow string, settings ...string) outcome {
	return call(t.Context(), nil, runArgs(flow, settings...)...)
}

// transmit writes three frames, unless the settings say otherwise.
func transmit(t testing.TB, settings ...string) {
	t.Helper()
	o := run(t, "tx_file", append([]string{"frames=3"}, settings...)...)
	require.Zero(t, o.code, o.stderr)
}

type counts struct {
	Found     int `json:"frames_found"`
	Lost      int `json:"frames_lost"`
	BitErrors int `json:"bit_errors"`
}

func decode[T any](t testing.TB, o outcome) (value T) {
	t.Helper()
	require.Zero(t, o.code, o.stderr)
	require.NoError(t, json.Unmarshal([]byte(o.stdout), &value))
	return value
}

func (o outcome) counts(t testing.TB) counts {
	t.Helper()
	return decode[struct{ Results struct{ BER counts } }](t, o).Results.BER
}

func put(t testing.TB, name string, data []byte) {
	require.NoError(t, os.WriteFile(name, data, 0o600))
}

func get(t testing.TB, name string) []byte {
	data, err := os.ReadFile(name)
	require.NoError(t, err)
	return data
}

func edit(t testing.TB, name, from, to string) {
	text := string(get(t, name))
	require.Contains(t, text, from)
	put(t, name, []byte(strings.Replace(text, from, to, 1)))
}

// through writes what the given blocks, joined as chain says, make of three frames.
func through(t testing.TB, chain, blocks, out string) {
	t.Helper()
	put(t, "through.toml", []byte(`version = 1
connect = ["bits -> tx -> `+chain+` -> sink"]
[blocks]
bits = {type = "bits", frames = 3, frame_bits = 4000}
tx = {type = "transmitter"}
sink = {type = "file_sink", path = "`+out+`"}
`+blocks))
	o := run(t, "through.toml")
	require.Zero(t, o.code, o.stderr)
}
