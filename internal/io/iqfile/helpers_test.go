package iqfile

import (
	"archive/zip"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/sample"
)

const fixtureSamples = 40

// unpackFixtures returns a folder with what testvectors/make_recordings.py wrote.
func unpackFixtures(t testing.TB) string {
	archive, err := zip.OpenReader(testenv.Path("testvectors", "recordings.zip"))
	require.NoError(t, err)
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, archive))
	require.NoError(t, archive.Close())
	return dir
}

func enterFixtures(t *testing.T) { t.Chdir(unpackFixtures(t)) }

// signal is the content of every fixture.
func signal(antennas, samples int) [][]complex64 {
	lanes := make([][]complex64, antennas)
	for a := range lanes {
		for k := range samples {
			lanes[a] = append(lanes[a], complex(float32((37*k+11*a)%256-128)/128, float32((53*k+29*a+7)%256-128)/128))
		}
	}
	return lanes
}

func realPart(lanes [][]complex64) [][]complex64 {
	for _, lane := range lanes {
		for k, x := range lane {
			lane[k] = complex(real(x), 0)
		}
	}
	return lanes
}

// noise is Gaussian noise of the given type, 20 dB below full scale.
func noise(t sample.Type, samples int) []byte {
	random := rand.New(rand.NewPCG(1, 2))
	x := make([]complex64, samples)
	for i := range x {
		x[i] = complex64(complex(0.07*random.NormFloat64(), 0.07*random.NormFloat64()))
	}
	data := make([]byte, samples*t.Size())
	t.Encode(data, dsp.Floats(x))
	return data
}

func put(t testing.TB, name string, data []byte) {
	require.NoError(t, os.WriteFile(name, data, 0o600))
}

func get(t testing.TB, name string) []byte {
	data, err := os.ReadFile(name)
	require.NoError(t, err)
	return data
}

func edit(t testing.TB, name, from, to string) {
	text := string(get(t, name))
	require.Contains(t, text, from)
	put(t, name, []byte(strings.Replace(text, from, to, 1)))
}

// outcome is all that reading a recording gives.
type outcome struct {
	*Recording
	lanes    [][]complex64
	warnings string
}

// tryRead reads a whole recording, size samples at a time, with stdin as its pipe.
func tryRead(options Options, size int, stdin io.Reader, paths ...string) (outcome, error) {
	recording, err := Describe(paths, options)
	if err != nil {
		return outcome{}, err
	}
	o := outcome{recording, make([][]complex64, recording.Antennas), strings.Join(recording.Warnings, "\n")}
	reader, err := recording.Open(func(string) io.ReadCloser { return io.NopCloser(stdin) }, func(w string) { o.warnings += w })
	if err != nil {
		return o, err
	}
	for {
		// Stale samples, as the executor's chunks hold.
		chunk := signal(recording.Antennas, size)
		n, err := reader.Read(chunk)
		if errors.Is(err, io.EOF) {
			return o, reader.Close()
		} else if err != nil {
			return o, errors.Join(err, reader.Close())
		}
		for a := range chunk {
			o.lanes[a] = append(o.lanes[a], chunk[a][:n]...)
		}
	}
}

// read also checks that the chunk size makes no difference.
func read(t *testing.T, options Options, paths ...string) outcome {
	t.Helper()
	whole, err := tryRead(options, 1000, nil, paths...)
	require.NoError(t, err)
	for _, size := range []int{1, 7} {
		pieces, err := tryRead(options, size, nil, paths...)
		require.NoError(t, err)
		require.Equal(t, whole.lanes, pieces.lanes)
		require.Equal(t, whole.warnings, pieces.warnings)
	}
	require.EqualValues(t, whole.Samples, len(whole.lanes[0]))
	return whole
}

func as(t sample.Type) Options { return Options{Format: Format{Type: t}} }
