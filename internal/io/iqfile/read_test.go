package iqfile

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/io/sample"
)

func TestReadsWhatOtherProgramsWrote(t *testing.T) {
	enterFixtures(t)
	for paths, antennas := range map[string]int{
		"west.sigmf-meta": 1, "west.sigmf-data": 1, "west": 1, "west.": 1, "west.sigmf-": 1, "west.sigmf": 1,
		"west east": 2, "objects.sigmf-collection": 2, "tuples": 2,
		"headed.sigmf-meta": 2, "headed.dat": 2, "headed": 2,
		"single.sigmf": 2, "collected.sigmf": 2, "collected": 2,
		"u8.wav": 1, "i16.wav": 1, "i24.wav": 1, "i32.wav": 1, "f32.wav": 1, "four.wav": 2,
		"vector.npy": 1, "column.npy": 1, "rows.npy": 3, "rows-fortran.npy": 3, "columns.npy": 3, "columns-fortran.npy": 3,
		"pairs.npy": 1, "pairs-fortran.npy": 1, "pairs-3d.npy": 3, "records.npy": 1,
		"i16.wav raw-cu8/rx1.cu8": 2,
	} {
		t.Run(paths, func(t *testing.T) {
			got := read(t, Options{}, strings.Fields(paths)...)
			require.Equal(t, signal(antennas, fixtureSamples), got.lanes)
			require.Empty(t, got.warnings)
			require.NoError(t, got.Verify(t.Context()))
			if got.Container != NumPy {
				require.Equal(t, 2e6, got.SampleRate)
			}
		})
	}
}

func TestReadsAll28SigMFDatatypes(t *testing.T) {
	enterFixtures(t)
	metas, err := filepath.Glob("types/*-meta")
	require.NoError(t, err)
	require.Len(t, metas, 28)
	for _, meta := range metas {
		got, want := read(t, Options{}, meta), signal(3, fixtureSamples)
		require.Equal(t, stem(filepath.Base(meta)), got.Type.Datatype())
		if !got.Type.Complex {
			want = realPart(want)
			require.Contains(t, got.warnings, "holds real samples")
		}
		require.Equal(t, want, got.lanes, meta)
	}
}

func TestReadsRawFilesApartOrInterleaved(t *testing.T) {
	enterFixtures(t)
	for _, ext := range []string{"cfile", "fc64", "sc16", "CS16", "cs8", "cu8"} {
		name := func(base string) string { return "raw-" + strings.ToLower(ext) + "/" + base + "." + ext }
		require.Equal(t, signal(2, fixtureSamples), read(t, Options{Antennas: 2}, name("rx0"), name("rx1")).lanes, ext)
		require.Equal(t, signal(2, fixtureSamples), read(t, Options{Antennas: 2}, name("both")).lanes, ext)
	}
}

func TestFormatPairsUpRealValuesButContradictsNoHeader(t *testing.T) {
	enterFixtures(t)
	require.Equal(t, signal(1, fixtureSamples), read(t, as(sample.CI16), "flat.npy").lanes)
	require.Contains(t, read(t, Options{}, "flat.npy").warnings, `set format = "ci16"`)
	_, err := Describe([]string{"west"}, as(sample.CF32))
	require.ErrorContains(t, err, "says that it holds ci16, but format is cf32")
	_, err = Describe([]string{"types/ri16_le"}, as(sample.CI16))
	require.ErrorContains(t, err, "3 real channels")
}

func TestContentCountsBeforeName(t *testing.T) {
	enterFixtures(t)
	require.NoError(t, os.Rename("i16.wav", "wave.cf32"))
	require.NoError(t, os.Rename("vector.npy", "array.dat"))
	for _, name := range []string{"wave.cf32", "array.dat"} {
		require.Equal(t, signal(1, fixtureSamples), read(t, Options{}, name).lanes)
	}
}

func TestDamagedFilesGiveWhatIsThereAndAWarning(t *testing.T) {
	enterFixtures(t)
	for name, want := range map[string]string{
		"raw-sc16/rx0.sc16": "ends in the middle of a sample, with 1 byte left over",
		"west.sigmf-data":   "ends in the middle of a sample",
		"i32.wav":           "3 bytes shorter than its header says",
		"vector.npy":        "3 bytes shorter than its header says",
	} {
		data := get(t, name)
		put(t, name, data[:len(data)-3])
		got := read(t, Options{}, name)
		require.Equal(t, signal(1, fixtureSamples-1), got.lanes)
		require.Contains(t, got.warnings, want)
		require.NoError(t, got.Verify(t.Context()))
	}

	unfinished := get(t, "four.wav")
	clear(unfinished[40:44])
	put(t, "four.wav", unfinished)
	got := read(t, Options{}, "four.wav")
	require.Equal(t, signal(2, fixtureSamples), got.lanes)
	require.Contains(t, got.warnings, "does not give its true length")

	put(t, "empty.cf32", nil)
	require.Contains(t, read(t, Options{}, "empty.cf32").warnings, "is empty")
}

func TestUnequalAntennasStopOrArePadded(t *testing.T) {
	enterFixtures(t)
	for short := range 2 {
		paths := []string{"raw-cfile/rx0.cfile", "raw-cfile/rx1.cfile"}
		put(t, "short.cf32", get(t, paths[short])[:8*23])
		paths[short] = "short.cf32"
		got := read(t, Options{}, paths...)
		require.Equal(t, signal(2, 23), got.lanes)
		require.Contains(t, got.warnings, "short.cf32 has 23 samples")

		want := signal(2, fixtureSamples)
		clear(want[short][23:])
		require.Equal(t, want, read(t, Options{Pad: true}, paths...).lanes)

		paths[short] = Stdio
		got, err := tryRead(Options{Pad: true}, 16, iotest.HalfReader(bytes.NewReader(get(t, "short.cf32"))), paths...)
		require.NoError(t, err)
		require.Equal(t, want, got.lanes)
		require.Contains(t, got.warnings, "standard input ends after 23 samples")
	}
}

func TestNaNAndInfBecomeZero(t *testing.T) {
	enterFixtures(t)
	data := get(t, "raw-cfile/both.cfile")
	binary.LittleEndian.PutUint32(data[16*5+12:], math.Float32bits(float32(math.NaN())))
	binary.LittleEndian.PutUint32(data[16*30:], math.Float32bits(float32(math.Inf(-1))))
	put(t, "bad.cf32", data)
	want := signal(2, fixtureSamples)
	want[1][5], want[0][30] = 0, 0
	got := read(t, Options{Antennas: 2}, "bad.cf32")
	require.Equal(t, want, got.lanes)
	require.Contains(t, got.warnings, "bad.cf32 holds NaN or Inf, first at sample 5 of antenna 1")
}

func TestPipeMayDeliverAnyNumberOfBytes(t *testing.T) {
	enterFixtures(t)
	data := append(get(t, "raw-sc16/both.sc16"), 1, 2, 3)
	options := Options{Format: Format{Type: sample.CI16}, Antennas: 2}
	got, err := tryRead(options, 16, iotest.OneByteReader(bytes.NewReader(data)), Stdio)
	require.NoError(t, err)
	require.Equal(t, signal(2, fixtureSamples), got.lanes)
	require.Contains(t, got.warnings, "3 bytes left over")

	_, err = tryRead(Options{}, 16, bytes.NewReader(get(t, "i16.wav")), Stdio)
	require.ErrorContains(t, err, "it is a WAV file, but a pipe carries raw samples")
	_, err = tryRead(Options{}, 99, iotest.OneByteReader(bytes.NewReader(noise(sample.CI16, 9000))), Stdio)
	require.ErrorContains(t, err, "standard input is declared as cf32, but its bytes look like ci16")
}

func TestWrongOrUnknownTypeIsExplained(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "capture.dat", append(make([]byte, 1<<20), noise(sample.CI16, 2000)...))
	_, err := Describe([]string{"capture.dat"}, Options{})
	require.ErrorContains(t, err, `they look like ci16, so try format = "ci16"`)
	_, err = Describe([]string{"capture.dat"}, as(sample.CF32))
	require.ErrorContains(t, err, "capture.dat is declared as cf32, but its bytes look like ci16")
	_, err = Describe([]string{"capture.dat"}, Options{Format: Format{Type: sample.CF32}, Trust: true})
	require.NoError(t, err)

	put(t, "rtl.ci8", noise(sample.CU8, 2000))
	require.Contains(t, read(t, Options{}, "rtl.ci8").warnings, "its bytes look like cu8")
}

func TestFilesThatAreNoRecordingAreNamedForWhatTheyAre(t *testing.T) {
	enterFixtures(t)
	put(t, "x.cf32.gz", []byte("\x1f\x8b\x08\x00"))
	put(t, "x.sigmf", []byte("\x1f\x8b\x08\x00"))
	put(t, "x.csv", bytes.Repeat([]byte("some words\n"), 9))
	put(t, "raw.wav", get(t, "raw-sc16/rx0.sc16"))
	put(t, "raw.npy", get(t, "raw-sc16/rx0.sc16"))
	for name, want := range map[string]string{
		"x.cf32.gz": "gzip data is cut short", "x.sigmf": "gzip data is cut short", "x.csv": "is text", "raw.wav": "not a WAV file",
		"raw.npy": "ndarray.tofile", "objects.npy": `dtype "|O" is not a sample type`, "types": "is a folder",
		"absent": "absent does not exist", "absent.sigmf-meta": "does not exist",
	} {
		_, err := Describe([]string{name}, Options{})
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, name)
	}
	_, err := Describe(make([]string, 65), Options{})
	require.ErrorContains(t, err, "name from 1 to 64")
}

// FuzzRead feeds the header parsers and the reader behind them.
func FuzzRead(f *testing.F) {
	seeds := []string{"i16.wav", "f32.wav", "rows.npy", "pairs-fortran.npy", "records.npy", "single.sigmf", "collected.sigmf", "headed.sigmf-meta", "tuples.sigmf-collection"}
	dir := unpackFixtures(f)
	for kind, name := range seeds {
		f.Add(uint8(kind), get(f, filepath.Join(dir, name)))
	}
	f.Fuzz(func(t *testing.T, kind uint8, data []byte) {
		name := filepath.Join(dir, "fuzz"+filepath.Ext(seeds[int(kind)%len(seeds)]))
		put(t, name, data)
		defer func() { require.NoError(t, os.Remove(name)) }()
		got, err := tryRead(Options{}, 64, nil, name)
		if err != nil {
			require.ErrorContains(t, err, dir)
			return
		}
		require.EqualValues(t, got.Samples, len(got.lanes[0]))
		for _, file := range got.Files {
			require.Equal(t, dir, filepath.Dir(file))
		}
	})
}

func BenchmarkRead(b *testing.B) {
	const samples = 1 << 20
	for _, c := range []struct {
		name     string
		typ      sample.Type
		antennas int
	}{{"cf32", sample.CF32, 1}, {"cf32 interleaved", sample.CF32, 2}, {"ci16", sample.CI16, 1}, {"cu8", sample.CU8, 1}, {"cf64", sample.CF64, 1}} {
		b.Run(c.name, func(b *testing.B) {
			name := filepath.Join(b.TempDir(), "x."+c.typ.String())
			put(b, name, noise(c.typ, samples))
			recording, err := Describe([]string{name}, Options{Antennas: c.antennas})
			require.NoError(b, err)
			lanes := signal(c.antennas, 8192)
			for b.Loop() {
				reader, err := recording.Open(nil, nil)
				for err == nil {
					_, err = reader.Read(lanes)
				}
				require.NoError(b, reader.Close())
			}
			b.ReportMetric(samples*float64(b.N)/b.Elapsed().Seconds()/1e6, "MS/s")
		})
	}
}
