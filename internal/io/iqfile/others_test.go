package iqfile

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/sample"
)

func shell(t *testing.T, script string) {
	t.Helper()
	command := exec.Command("sh", "-ec", script)
	command.Env = append(os.Environ(), "HOME="+t.TempDir())
	output, err := command.CombinedOutput()
	require.NoError(t, err, "%s", output)
}

// readAll reads in uneven pieces, and checks any checksum.
func readAll(t *testing.T, options Options, paths ...string) (outcome, error) {
	got, err := tryRead(options, 611, nil, paths...)
	if err == nil {
		err = got.Verify(t.Context())
	}
	return got, err
}

func TestFilesOfSciPyNumPyOctaveAndGNURadio(t *testing.T) {
	if testing.Short() {
		t.Skip("starts Python and Octave")
	}
	const samples = 1500
	python := testenv.Python(t, "h5py, scipy.io, gnuradio.gr", "python3-h5py")
	for program, debian := range map[string]string{"octave": "octave", "zstd": "zstd", "xz": "xz-utils"} {
		testenv.Program(t, program, debian)
	}
	t.Chdir(t.TempDir())
	shell(t, python+" "+testenv.Path("internal", "io", "iqfile", "testdata", "write_others.py")+`
		octave --eval "load 1-vector.mat; x = iq; save -text foreign.txt x fs; save -binary foreign.bin x fs; save -hdf5 foreign-hdf5.mat x fs;
			save -v6 1-octave6.mat x fs; s.c = {single(x.'), 'a'}; s.fs = fs; save -v7 1-octave7.mat s;
			x = round(128 * x); save -v7 whole.mat x; csvwrite('whole.csv', x)"
		zstd -q 3-rows-packed.mat; xz -c 1-vector.mat > foreign.mat.xz`)

	names, err := filepath.Glob("[13]-*")
	require.NoError(t, err)
	require.Len(t, names, 61)
	for _, name := range names {
		got, err := readAll(t, Options{}, name)
		if assert.NoError(t, err, name) {
			assert.True(t, slices.EqualFunc(signal(int(name[0]-'0'), samples), got.lanes, slices.Equal), name)
			assert.Equal(t, 2e6, got.SampleRate, name)
			assert.Equal(t, name == "3-complex.txt", got.warnings != "", "%s: %s", name, got.warnings)
		}
	}

	t.Run("whole numbers are not scaled", func(t *testing.T) {
		for _, name := range []string{"whole.mat", "whole.csv"} {
			got, err := readAll(t, Options{}, name)
			require.NoError(t, err)
			require.Equal(t, 128*signal(1, samples)[0][samples-1], got.lanes[0][samples-1])
		}
	})

	t.Run("GNU Radio's tags", func(t *testing.T) {
		for _, name := range []string{"tagged-inline.dat", "tagged-detached.dat"} {
			got, err := readAll(t, Options{}, name)
			require.NoError(t, err)
			require.Equal(t, signal(1, samples), got.lanes)
			require.Equal(t, []sigmf.Gap{{At: 700, Lost: 41}, {At: 1300}}, got.Gaps)
			require.Equal(t, 915e6, got.Frequency)
		}
	})

	t.Run("a choice of arrays", func(t *testing.T) {
		_, err := readAll(t, Options{}, "several.mat")
		require.ErrorContains(t, err, `"tx" (1×1500 complex), "rx0" (1×1500 complex), "rx1" (1×1500 complex); set array`)
		got, err := readAll(t, Options{Arrays: []string{"rx0", "RX1"}}, "several.mat")
		require.NoError(t, err)
		require.Equal(t, signal(2, samples), got.lanes)
		_, err = readAll(t, Options{Arrays: []string{"rx2"}}, "several.mat")
		require.ErrorContains(t, err, `"rx2" is not one of its arrays`)
	})

	t.Run("cut and damaged files are refused", func(t *testing.T) {
		for _, name := range []string{
			"3-rows.mat", "3-rows-packed.mat", "3-rows.npz", "3-rows-packed.npz", "1-inline.dat",
			"1-inline.dat.gz", "1-time.csv.bz2", "3-rows-packed.mat.zst", "3-archive.sigmf.gz", "3-archive.sigmf.zip",
		} {
			data := get(t, name)
			put(t, "bad-"+name, data[:len(data)*2/3])
			_, err := readAll(t, Options{}, "bad-"+name)
			assert.ErrorContains(t, err, "cut short", name)
			// Only these two have no checksum.
			if name != "3-rows.mat" && name != "1-inline.dat" {
				data[len(data)/2] ^= 0x10
				put(t, "bad-"+name, data)
				_, err = readAll(t, Options{}, "bad-"+name)
				assert.ErrorContains(t, err, "damaged", name)
			}
		}
	})

	t.Run("the advised conversions work", func(t *testing.T) {
		for name, converted := range map[string]string{
			"foreign-v4.mat": "converted.mat", "foreign.txt": "converted.mat", "foreign.bin": "converted.mat", "foreign-hdf5.mat": "converted.mat",
			"foreign.h5": "converted.npy", "foreign-v73.mat": "converted.npy", "foreign-v70.mat": "converted.npy", "foreign.mat.xz": "foreign.mat",
		} {
			_, err := Describe([]string{name}, Options{})
			require.Error(t, err)
			_, command, _ := strings.Cut(err.Error(), " with: ")
			shell(t, strings.NewReplacer("NAME", "x", "python3", python).Replace(command))
			got, err := readAll(t, Options{}, converted)
			require.NoError(t, err, name)
			require.Equal(t, signal(1, samples), got.lanes, name)
			require.NoError(t, os.Remove(converted))
		}
	})
}

func saveRows[T array.Number](t *testing.T, path, name string, values []T, row ...int) {
	w, err := array.NewWriter(path)
	require.NoError(t, err)
	rows, err := array.Add[T](w, name, row...)
	require.NoError(t, err)
	require.NoError(t, rows.Append(values))
	require.NoError(t, w.Close())
}

func TestRealArraysWithNoNegativeValueAreMagnitudes(t *testing.T) {
	t.Chdir(t.TempDir())
	values := []float32{0, 4, 9, 1, 16, 0.25}
	magnitudes, roots := [][]complex64{{0, 9, 16}, {4, 1, 0.25}}, [][]complex64{{0, 3, 4}, {2, 1, 0.5}}
	for _, name := range []string{"x.npy", "x.mat", "x.csv"} {
		saveRows(t, name, "r", values, 2)
		got := read(t, Options{}, name)
		require.Equal(t, magnitudes, got.lanes, name)
		require.Contains(t, got.warnings, "read as magnitudes")
		require.Equal(t, roots, read(t, Options{Values: Energy}, name).lanes)
		require.Equal(t, [][]complex64{{4i, 9 + 1i, 16 + 0.25i}}, read(t, Options{Values: IQ}, name).lanes)
	}
	saveRows(t, "x.npz", "energy", values, 2)
	require.Equal(t, roots, read(t, Options{}, "x.npz").lanes)
	saveRows(t, "x.npy", "r", []uint16{0, 4096, 8192, 1024, 0, 0}, 2)
	require.Equal(t, [][]complex64{{0, 0.125, 0}, {0.0625, 1.0 / 64, 0}}, read(t, Options{}, "x.npy").lanes)

	for _, polar := range []string{"magnitude,phase\n1,-2\n0.5,3\n", "level (dB),phase (deg)\n-1,200\n-5,30\n"} {
		put(t, "polar.csv", []byte(polar))
		_, err := Describe([]string{"polar.csv"}, Options{})
		require.ErrorContains(t, err, "not clear which of these are I and Q")
	}
	put(t, "power.csv", []byte("CH1 (mW)\n4000\n250\n"))
	require.Equal(t, [][]complex64{{2, 0.5}}, read(t, Options{}, "power.csv").lanes)
}

func TestAnUnknownHeaderIsNeverAdvisedAsSamples(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, typ := range []sample.Type{sample.CF32, sample.CI16} {
		samples := noise(typ, 20_000)
		put(t, "plain."+typ.String(), samples)
		put(t, "x.dat", append([]byte("ACME RECORDER v2\x01\x00\x00\x00\x20\x4e\x00\x00"), samples...))
		_, err := Describe([]string{"x.dat"}, Options{})
		require.ErrorContains(t, err, "set offset")
		require.NotContains(t, err.Error(), "try format")
		got, err := readAll(t, as(typ), "x.dat")
		require.NoError(t, err)
		require.Contains(t, got.warnings, "seems to start with a header")

		_, err = Describe([]string{"x.dat"}, Options{Offset: 24})
		require.ErrorContains(t, err, `try format = "`+typ.String())
		got, err = readAll(t, Options{Format: Format{Type: typ}, Offset: 24}, "x.dat")
		require.NoError(t, err)
		want, err := readAll(t, Options{}, "plain."+typ.String())
		require.NoError(t, err)
		require.Equal(t, want.lanes, got.lanes)
		require.Empty(t, got.warnings+want.warnings)
	}
}

func TestRawFilesAndPipesMayBeCompressed(t *testing.T) {
	enterFixtures(t)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(get(t, "raw-sc16/both.sc16"))
	require.NoError(t, err)
	require.NoError(t, w.Close())
	put(t, "x.sc16.gz", packed.Bytes())
	got, err := readAll(t, Options{Antennas: 2}, "x.sc16.gz")
	require.NoError(t, err)
	require.Equal(t, signal(2, fixtureSamples), got.lanes)
	got, err = tryRead(Options{Format: Format{Type: sample.CI16}, Antennas: 2}, 16, &packed, Stdio)
	require.NoError(t, err)
	require.Equal(t, signal(2, fixtureSamples), got.lanes)
}

func TestCoarseValuesAsFloatsAreNoCauseForDoubt(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, scale := range []func(float32) float32{
		func(b float32) float32 { return (b - 127.5) / 128 },
		func(b float32) float32 { return (b - 127.5) / 127.5 },
		func(b float32) float32 { return (b - 127.4) / 128 },
		func(b float32) float32 { return b - 128 },
	} {
		for _, gain := range []float64{1, 3, 8, 40} {
			var values []float32
			// A slow signal, whose sign seldom changes.
			for k, b := range noise(sample.CI8, 20_000) {
				level := gain*(math.Sin(float64(k/2)/40+float64(k%2))+math.Sin(float64(k/2)/17)) + float64(int8(b))/30
				values = append(values, scale(128+float32(math.Floor(level))))
			}
			put(t, "x.cf32", sample.Bytes(values))
			recording, err := Describe([]string{"x.cf32"}, Options{})
			require.NoError(t, err)
			assert.Empty(t, recording.Warnings)
		}
	}
}
