package array

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestLoadFindsTheMatrices(t *testing.T) {
	want := []complex128{1, 2i, 3, 4i, 5, 6i, 7, 8, 9, 10, 11, 12i}
	for _, name := range []string{"x.npz", "x.mat", "x.csv"} {
		path := filepath.Join(t.TempDir(), name)
		w, err := NewWriter(path)
		require.NoError(t, err)
		r, err := Add[complex128](w, "r", 2)
		require.NoError(t, err)
		h, err := Add[complex128](w, "h", 2, 3)
		require.NoError(t, err)
		require.NoError(t, r.Append(want[:4]))
		require.NoError(t, h.Append(want))
		require.NoError(t, w.Close())
		got, err := Load(path, "", 100)
		require.NoError(t, err, name)
		require.Equal(t, []int{2, 2, 3}, got.Shape, name)
		require.Equal(t, want, got.Values, name)
	}
	path := filepath.Join(t.TempDir(), "x.csv")
	for text, shape := range map[string][]int{
		"h11,h21,h12,h22\n1,3,2,4\n5,7,6,8\n": {2, 2, 2},
		"h11,h12,h21,g11\n1,2,3,4\n5,6,7,8\n": {2, 4},
	} {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		got, err := Load(path, "", 100)
		require.NoError(t, err)
		require.Equal(t, shape, got.Shape)
		require.Equal(t, []complex128{1, 2, 3, 4, 5, 6, 7, 8}, got.Values)
	}
}
