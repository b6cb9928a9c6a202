//go:build unix

package main

import (
	"bufio"
	"encoding/json"
	"io"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// startEndless starts a run without end, whose detector is the given shell
// script, and waits until that has read its first byte.
func startEndless(t *testing.T, script string) (cmd *exec.Cmd, stdout *strings.Builder, stderr *bufio.Reader) {
	command, err := json.Marshal([]string{"sh", "-c", "dd bs=1 count=1 of=/dev/null 2>/dev/null; echo running >&2; " + script})
	require.NoError(t, err)
	cmd = shell{t: t}.command(linkedBinary(t), "run", "symbols", "--json", "--allow-exec",
		"--set", "symbols=0", "--set", "detector=exec", "--set", "detector.command="+string(command))
	stdout = &strings.Builder{}
	cmd.Stdout, cmd.SysProcAttr = stdout, &syscall.SysProcAttr{Setpgid: true}
	pipe, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	stderr = bufio.NewReader(pipe)
	awaitLine(t, stderr, "running")
	return cmd, stdout, stderr
}

func awaitLine(t *testing.T, r *bufio.Reader, want string) {
	for {
		line, err := r.ReadString('\n')
		require.NoError(t, err, "waiting for %q", want)
		if strings.Contains(line, want) {
			return
		}
	}
}

func TestASignalDrainsAndReports(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		// Two zeros for each record of 52 bytes, once the input has ended.
		cmd, stdout, stderr := startEndless(t, `head -c $(( ($(wc -c) + 1) / 26 )) /dev/zero`)
		// To the whole group, as a terminal sends it.
		require.NoError(t, syscall.Kill(-cmd.Process.Pid, signal))
		messages, _ := io.ReadAll(stderr)
		require.NoError(t, cmd.Wait(), "%s", messages)
		var output struct {
			Interrupted bool
			Results     struct{ Ber struct{ Symbols int } }
		}
		require.NoError(t, json.Unmarshal([]byte(stdout.String()), &output))
		assert.True(t, output.Interrupted)
		assert.Positive(t, output.Results.Ber.Symbols)
	}
}

func TestASecondSignalExitsAtOnce(t *testing.T) {
	// The script holds up the drain for as long as smflow is there to hear it.
	cmd, _, stderr := startEndless(t, "while echo busy >&2; do sleep 1; done")
	require.NoError(t, cmd.Process.Signal(syscall.SIGINT))
	awaitLine(t, stderr, "Ctrl-C again")
	require.NoError(t, cmd.Process.Signal(syscall.SIGINT))
	assert.EqualError(t, cmd.Wait(), "exit status 130")
}
