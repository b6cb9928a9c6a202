package cli_test

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/cli"
)

func runLoopback(t *testing.T, flags ...string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = cli.Run(t.Context(), append([]string{"run", "loopback", "--set", "frames=5", "--json"}, flags...), nil, &out, &errs)
	return code, out.String(), errs.String()
}

func TestViewAddsOnlyItsAddress(t *testing.T) {
	_, want, stderr := runLoopback(t)
	assert.Empty(t, stderr)
	code, got, stderr := runLoopback(t, "--view")
	assert.Zero(t, code)
	assert.Equal(t, want, got)
	assert.Regexp(t, `^Live view: http://127\.0\.0\.1:\d+/\n$`, stderr)
}

func TestViewIsServedUntilCtrlC(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	messages, stderr := io.Pipe()
	code := make(chan int, 1)
	go func() {
		code <- cli.Run(ctx, []string{"run", "loopback", "--set", "frames=0", "--view"}, nil, io.Discard, stderr)
		_ = stderr.Close()
	}()
	line, err := bufio.NewReader(messages).ReadString('\n')
	require.NoError(t, err)
	go func() { _, _ = io.Copy(io.Discard, messages) }()
	address, found := strings.CutPrefix(strings.TrimSpace(line), "Live view: ")
	require.True(t, found, line)

	response, err := http.Get(address + "state")
	require.NoError(t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	assert.Contains(t, string(body), `"status":"running"`)
	interrupt()
	assert.Zero(t, <-code)
}

func TestViewPortMustBeFreeAndValid(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = taken.Close() }()
	_, port, _ := net.SplitHostPort(taken.Addr().String())
	code, stdout, stderr := runLoopback(t, "--view-port", port)
	assert.Equal(t, 1, code)
	assert.Empty(t, stdout)
	assert.Contains(t, stderr, port)
	assert.Contains(t, stderr, "choose another --view-port")

	code, _, _ = runLoopback(t, "--view-port", "70000")
	assert.Equal(t, 2, code)
}
