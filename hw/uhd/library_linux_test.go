package uhd

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheLatestReleaseIsTriedFirst(t *testing.T) {
	folder := t.TempDir()
	var want []string
	for _, release := range []string{"4.10.0", "4.9.0", "3.15.0"} {
		want = append(want, filepath.Join(folder, "libuhd.so."+release))
		require.NoError(t, os.WriteFile(want[len(want)-1], nil, 0o600))
	}
	t.Setenv("LD_LIBRARY_PATH", folder)
	assert.Equal(t, want, libraryCandidates()[1:4])
}
