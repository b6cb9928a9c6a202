package array

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestACaptureNeitherReplacesNorIsReplaced(t *testing.T) {
	t.Chdir(t.TempDir())
	save := func(path string, value float64, capture bool) (note string) {
		w, err := NewWriter(path)
		require.NoError(t, err)
		rows, err := Add[float64](w, "x")
		require.NoError(t, err)
		require.NoError(t, rows.Append([]float64{value, value}))
		w.Capture = capture
		require.NoError(t, w.Close())
		return w.Note
	}
	first := func(path string) float64 {
		got, err := Load(path, "", 10)
		require.NoError(t, err)
		return real(got.Values[0])
	}
	for ext, marked := range map[string]bool{".npz": true, ".mat": true, ".npy": false, ".csv": false} {
		require.Empty(t, save("x"+ext, 1, false)+save("x"+ext, 2, false))
		require.Contains(t, save("x"+ext, 3, true), "moved aside to x.old1"+ext)
		require.Contains(t, save("x"+ext, 4, true), "moved aside to x.old2"+ext)
		require.Equal(t, marked, save("x"+ext, 5, false) != "")
		require.Equal(t, []float64{2, 3, 5}, []float64{first("x.old1" + ext), first("x.old2" + ext), first("x" + ext)})
		if marked {
			require.Equal(t, 4.0, first("x.old3"+ext))
		}
	}
}
