//go:build unix

package e2e

import (
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestANamedPipeForEachAntenna(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"a", "b"} {
		require.NoError(t, syscall.Mkfifo(name, 0o600))
	}
	sent := make(chan outcome)
	go func() { sent <- run(t, "tx_file", "out=a,b", "frames=10") }()
	// The two ends take the pipes in opposite orders.
	require.Equal(t, counts{Found: 10}, run(t, "rx_file", "in=b,a").counts(t))
	require.Zero(t, (<-sent).code)
}
