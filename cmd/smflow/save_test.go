//go:build unix

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAClosedPipeDoesNotCostTheSavedFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "bits.npy")
	cmd := shell{t: t}.command(linkedBinary(t), "run", "tx_file", "--set", "out=-", "--set", "frames=0", "--save", "bits="+path)
	closed, pipe, err := os.Pipe()
	require.NoError(t, err)
	require.NoError(t, closed.Close())
	cmd.Stdout, cmd.Stderr = pipe, pipe
	_ = cmd.Run()
	assert.True(t, cmd.ProcessState.Exited(), "not killed by a signal")
	assert.FileExists(t, path)
}

func TestALogOutlastsAKilledRun(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log.csv")
	cmd := shell{t: t}.command(linkedBinary(t), "run", "loopback", "--set", "frames=0", "--save", "ber.frames="+path)
	require.NoError(t, cmd.Start())
	lines := func() []string {
		text, _ := os.ReadFile(path)
		return strings.Split(string(text), "\n")
	}
	assert.Eventually(t, func() bool { return len(lines()) > 5 }, time.Minute, 5*time.Millisecond)
	require.NoError(t, cmd.Process.Kill())
	require.Error(t, cmd.Wait())
	assert.True(t, strings.HasSuffix(lines()[0], ",word_errors,time,lost"))
	assert.True(t, strings.HasPrefix(lines()[4], "3,"))
}
