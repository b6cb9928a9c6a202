package cli

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Release a76da2c wrote the checkpoint. Its sync block took neither gap nor code.
func TestCheckpointWithGapAndCodeStillResumes(t *testing.T) {
	checkpoint := filepath.Join(t.TempDir(), "old.checkpoint")
	require.NoError(t, os.WriteFile(checkpoint, []byte(readText(t, "testdata/gap_and_code.checkpoint")), 0o644))
	sweep := "sweep loopback --set gap=9 --set code=ldpc-648-1/2 --over snr_db=10 --max-symbols 2e3 --json"
	assert.Equal(t, symbolErrors(t, succeed(t, sweep)), symbolErrors(t, succeed(t, sweep+" --checkpoint "+checkpoint)))
}
