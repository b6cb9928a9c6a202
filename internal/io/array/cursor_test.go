package array

import (
	"compress/gzip"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestACursorReadsAnyStretchOfWhatWasWritten(t *testing.T) {
	const rows, width = cursorElements/6 + 1000, 6
	values := make([]complex64, rows*width)
	for i := range values {
		values[i] = complex(float32(i), -1)
	}
	for _, name := range []string{"a.npz", "a.mat", "a.csv", "packed.mat"} {
		path := filepath.Join(t.TempDir(), name)
		w, err := NewWriter(path)
		require.NoError(t, err)
		require.NoError(t, Put(w, "time", make([]int64, rows)...))
		h, err := Add[complex64](w, "h", 2, 3)
		require.NoError(t, err)
		require.NoError(t, h.Append(values))
		require.NoError(t, w.Close())
		if name == "packed.mat" {
			compress(t, path)
		}
		file, err := Open(path)
		require.NoError(t, err)
		require.Len(t, file.Arrays, 2)
		a, _ := file.Named("h")
		require.Equal(t, []int64{rows, 2, 3}, a.Shape)
		cursor, random := a.Cursor(), rand.New(rand.NewPCG(1, 2))
		for _, from := range []int{5, cursorElements - 3, cursorElements + 900, len(values) - 100} {
			got, err := cursor.Read(int64(from), 1+random.IntN(100))
			require.NoError(t, err)
			for k, value := range got {
				require.Equal(t, complex128(values[from+k]), value, name)
			}
		}
		_, err = cursor.Read(int64(len(values)-1), 2)
		require.Error(t, err)
		cursor.Close()
	}
}

func TestOpenReadsTablesHoweverTheyAreSpelt(t *testing.T) {
	for text, want := range map[string][]complex128{
		"0,1,1\n1,0,0\n":                                       {0, 1, 1, 1, 0, 0},
		"0,1\n1,1\n":                                           {0, 1, 1, 1},
		"# my bits\r\n0;1;1\r\n1;0;0\r\n":                      {0, 1, 1, 1, 0, 0},
		",0,1\n0,1,1\n1,0,1\n":                                 {1, 1, 0, 1},
		"r_0;r_1\n1+2i;0,5\n3;4,5\n":                           {1 + 2i, 0.5, 3, 4.5},
		"clock_offset_ppm\n3\n4\n":                             {3, 4},
		"I in mV,Q in V\n1000,2\n3000,4\n":                     {1 + 2i, 3 + 4i},
		"I1mV,Q1\n1000,2\n3000,4\n":                            {1 + 2i, 3 + 4i},
		strings.Repeat(strings.Repeat("1,", 1024)+"1\n", 1025): slices.Repeat([]complex128{1}, 1025*1025),
	} {
		path := filepath.Join(t.TempDir(), "table.csv")
		require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
		file, err := Open(path)
		require.NoError(t, err, "%.40q", text)
		require.Len(t, file.Arrays, 1, "%.40q", text)
		got, err := file.Arrays[0].All()
		require.NoError(t, err)
		require.True(t, slices.Equal(want, got), "%.40q", text)
	}
}

func TestMagnitudesInBarsNameAMatrix(t *testing.T) {
	path := filepath.Join(t.TempDir(), "gains.csv")
	require.NoError(t, os.WriteFile(path, []byte("|h11|,|h12|,|h21|,|h22|\n1,2,3,4\n5,6,7,8\n"), 0o666))
	gains, err := Load(path, "", 8)
	require.NoError(t, err)
	require.Equal(t, []int{2, 2, 2}, gains.Shape)
}

func compress(t *testing.T, path string) {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	file, err := os.Create(path)
	require.NoError(t, err)
	packed, _ := gzip.NewWriterLevel(file, gzip.BestSpeed)
	_, err = packed.Write(data)
	require.NoError(t, err)
	require.NoError(t, packed.Close())
	require.NoError(t, file.Close())
}

func TestALogIsOnDiskBeforeItIsClosed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log.csv")
	require.NoError(t, os.WriteFile(path, []byte("an earlier and longer log"), 0o666))
	w, err := NewWriter(path)
	require.NoError(t, err)
	w.Log = true
	a, _ := Add[int64](w, "a")
	b, _ := Add[float64](w, "b")
	holds := func(want string) {
		require.NoError(t, w.Flush())
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, want, string(text))
	}
	require.NoError(t, a.Append([]int64{1, 2}))
	holds("an earlier and longer log")
	require.NoError(t, b.Append([]float64{0.5}))
	holds("a,b\n1,0.5\n")
	require.NoError(t, b.Append([]float64{7}))
	holds("a,b\n1,0.5\n2,7\n")

	second, err := NewWriter(path)
	require.NoError(t, err)
	second.Log = true
	require.NoError(t, Put(second, "c", int64(3)))
	require.ErrorContains(t, second.Flush(), "another run is writing")
	require.NoError(t, second.Close())
	holds("a,b\n1,0.5\n2,7\n")
	require.NoError(t, w.Close())
}
