package array

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

// addCounting adds an array whose element k is value(k), in two uneven pieces.
func addCounting[T Number](t testing.TB, w *Writer, name string, value func(int) T, rows int, row ...int) {
	array, err := Add[T](w, name, row...)
	require.NoError(t, err)
	values := make([]T, rows*array.spool.width)
	for k := range values {
		values[k] = value(k)
	}
	split := rows / 3 * array.spool.width
	require.NoError(t, array.Append(values[:split]))
	require.NoError(t, array.Append(values[split:]))
}

func gain(k int) complex64 { return complex(float32(k), -float32(k)/2) }

func save(t testing.TB, path string, rows int) {
	w, err := NewWriter(path)
	require.NoError(t, err)
	several := w.format.name != NumPy
	if several {
		addCounting(t, w, "level", func(k int) uint8 { return uint8(k % 251) }, rows)
		addCounting(t, w, "offset", func(k int) int64 { return int64(k) - 5 }, rows)
		addCounting(t, w, "energy", func(k int) float32 { return float32(k) / 4 }, rows, 3)
	}
	addCounting(t, w, "h", gain, rows, 3, 2)
	if several {
		addCounting(t, w, "none", func(int) int16 { return 0 }, 0, 2)
	}
	require.NoError(t, w.Close())
}

func TestOtherProgramsLoadWhatWeSave(t *testing.T) {
	if testing.Short() {
		t.Skip("starts Python and Octave")
	}
	python, octave := testenv.Python(t, "scipy.io", "python3-scipy"), testenv.Program(t, "octave-cli", "octave")
	t.Chdir(t.TempDir())
	for _, name := range []string{"x.npz", "x.mat", "x.npy"} {
		save(t, name, 70001) // several blocks
	}
	for _, command := range []*exec.Cmd{
		exec.Command(python, testenv.Path("internal", "io", "array", "testdata", "read_saved.py")),
		exec.Command(octave, "--norc", "--no-history", "--eval", `load x.mat; n = 70001;
			assert(level, uint8(mod(0:n-1, 251)')); assert(energy, single(reshape(0:3*n-1, 3, n)' / 4));
			assert(h, single(permute(reshape((0:6*n-1) * (1 - 0.5i), 2, 3, n), [3 2 1]))); assert(size(none), [0 2])`),
	} {
		output, err := command.CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
}

func TestCSVHasAColumnForEachIndex(t *testing.T) {
	t.Chdir(t.TempDir())
	w, err := NewWriter("x.csv")
	require.NoError(t, err)
	addCounting(t, w, "n", func(k int) int64 { return 1<<60 + int64(k) }, 2)
	addCounting(t, w, "h", gain, 2, 1, 2)
	addCounting(t, w, "noise", func(int) float32 { return 0.1 }, 1)
	require.NoError(t, w.Close())
	text, err := os.ReadFile("x.csv")
	require.NoError(t, err)
	require.Equal(t, "n,h_0_0_re,h_0_0_im,h_0_1_re,h_0_1_im,noise\n1152921504606846976,0,-0,1,-0.5,0.1\n1152921504606846977,2,-1,3,-1.5,\n", string(text))
}

func TestSavedArraysLoadAgain(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"x.npz", "x.mat", "x.npy"} {
		save(t, name, 5)
		h, err := Load(name, "h", 30)
		require.NoError(t, err)
		require.Equal(t, []int{5, 3, 2}, h.Shape)
		for k, value := range h.Values {
			require.Equal(t, complex128(gain(k)), value, name)
		}
		_, err = Load(name, "h", 29)
		require.ErrorContains(t, err, "has 30 elements, and the limit is 29")
	}
	_, err := Load("x.mat", "gains", 30)
	require.ErrorContains(t, err, `x.mat: "gains" is not one of its arrays: "level" (5×1 real), "offset" (5×1 real), "energy" (5×3 real), "h" (5×3×2 complex)`)
}

func TestWhatCannotBeSavedLeavesTheFileAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("x.mat", []byte("old"), 0o600))
	w, err := NewWriter("x.mat")
	require.NoError(t, err)
	bits, err := Add[uint8](w, "bits", 2)
	require.NoError(t, err)
	require.True(t, w.Empty())
	require.NoError(t, bits.Append([]uint8{0, 1}))
	require.ErrorContains(t, bits.Append([]uint8{1}), "not whole rows")
	bits.spool.rows = maxMATBytes / 2
	require.ErrorContains(t, bits.Append([]uint8{0, 1}), "limit of 2 GB")
	w.Discard()
	entries, _ := os.ReadDir(".")
	require.Len(t, entries, 1)
	old, _ := os.ReadFile("x.mat")
	require.Equal(t, "old", string(old))

	_, err = NewWriter("x.h5")
	require.ErrorContains(t, err, "end it in .npz, .mat, .csv or .npy")
	w, _ = NewWriter("x.npy")
	addCounting(t, w, "a", gain, 0)
	_, err = Add[uint8](w, "b")
	require.ErrorContains(t, err, "can hold one array")
}
