package iqfile

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/sample"
)

func requireSchema(t *testing.T, meta []byte) {
	t.Helper()
	schema, err := jsonschema.NewCompiler().Compile(testenv.Path("internal", "io", "iqfile", "testdata", "sigmf-rules.json"))
	require.NoError(t, err)
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(meta))
	require.NoError(t, err)
	require.NoError(t, schema.Validate(document))
}

func create(t *testing.T, content Content, paths ...string) *Writer {
	t.Helper()
	plan, err := NewPlan(paths, content)
	require.NoError(t, err)
	w, err := plan.Create(nil, func(note string) { t.Log(note) })
	require.NoError(t, err)
	return w
}

// write stores lanes in two pieces.
func write(t *testing.T, typ sample.Type, lanes [][]complex64, paths ...string) {
	t.Helper()
	w := create(t, Content{Format: Format{Type: typ}, Antennas: len(lanes), SampleRate: 2e6}, paths...)
	var first, second [][]complex64
	for _, lane := range lanes {
		first, second = append(first, lane[:7]), append(second, lane[7:])
	}
	require.NoError(t, w.Write(first))
	require.NoError(t, w.Write(second))
	require.Empty(t, w.Clipping())
	require.NoError(t, w.Close())
}

func TestOtherProgramsReadWhatWeWrite(t *testing.T) {
	if testing.Short() {
		t.Skip("starts Python")
	}
	python := testenv.Python(t, "scipy.io", "python3-scipy")
	t.Chdir(t.TempDir())
	for _, name := range []string{"x.cf64", "x.sc16", "x.cu8", "x.npy", "x.wav", "x", "été.sigmf", "c.sigmf-collection"} {
		write(t, sample.Type{}, signal(2, 300), name)
	}
	write(t, sample.CF32, signal(2, 300), "float.wav")
	output, err := exec.Command(python, testenv.Path("internal", "io", "iqfile", "testdata", "read_back.py")).CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func TestEveryDatatypeIsWrittenAsNumPyWritesIt(t *testing.T) {
	enterFixtures(t)
	datasets, err := filepath.Glob("types/*-data")
	require.NoError(t, err)
	require.Len(t, datasets, 28)
	for _, dataset := range datasets {
		typ, ok := sample.Parse(stem(filepath.Base(dataset)))
		require.True(t, ok)
		write(t, typ, signal(3, fixtureSamples), "ours.sigmf-meta")
		require.Equal(t, get(t, dataset), get(t, "ours.sigmf-data"), dataset)
		requireSchema(t, get(t, "ours.sigmf-meta"))
	}
}

func TestEveryContainerReadsBack(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, names := range []string{"x.cf32", "a.ci8 b.npy c.wav", "x.npy", "x.wav", "x.sigmf-data", "a b c", "x.sigmf", "x.sigmf-collection"} {
		paths := strings.Fields(names)
		write(t, sample.Type{}, signal(3, 30), paths...)
		got := read(t, Options{Antennas: 3}, paths...)
		require.Equal(t, signal(3, 30), got.lanes, names)
		require.Empty(t, got.warnings)
		require.NoError(t, got.Verify(t.Context()))
	}
}

func TestSigMFKeepsWaveformAndGaps(t *testing.T) {
	t.Chdir(t.TempDir())
	waveform := sigmf.Object{"nt": []byte("4")}
	w := create(t, Content{Antennas: 1, Frequency: 915e6, Description: `<"quoted">`, Hardware: "radio", Waveform: waveform}, "x")
	require.True(t, w.Gap(10, 500))
	require.True(t, w.Gap(20, 0))
	require.NoError(t, w.Write(signal(1, 30)))
	require.NoError(t, w.Flush())
	require.Equal(t, signal(1, 30), read(t, Options{}, "x").lanes, "a writer that is killed leaves a recording")
	require.NoError(t, w.Close())

	requireSchema(t, get(t, "x.sigmf-meta"))
	got := read(t, Options{}, "x")
	require.Equal(t, []sigmf.Gap{{At: 10, Lost: 500}, {At: 20, Lost: 1}}, got.Gaps)
	require.Equal(t, waveform, got.Waveform)
	require.Equal(t, 915e6, got.Frequency)
	require.Equal(t, `<"quoted">`, got.Description)
}

func TestFilesGrowByWholeBlocksAndAKilledWriterLeavesThem(t *testing.T) {
	t.Chdir(t.TempDir())
	const samples = 70_000 // of two antennas in cf32, just over a block
	want := signal(2, samples)
	for _, name := range []string{"x.cf32", "x.wav", "x.npy"} {
		w := create(t, Content{Format: Format{Type: sample.CF32}, Antennas: 2, SampleRate: 2e6}, name)
		for at := 0; at < samples; at += 10_000 {
			require.NoError(t, w.Write([][]complex64{want[0][at:][:10_000], want[1][at:][:10_000]}))
		}
		require.Equal(t, blockBytes, len(get(t, name)))
		got, err := tryRead(Options{Antennas: 2}, 8192, nil, name)
		require.NoError(t, err)
		require.Equal(t, w.Samples(), got.Samples, name)
		require.True(t, slices.Equal(want[1][:got.Samples], got.lanes[1]), name)

		require.NoError(t, w.Close())
		got, err = tryRead(Options{Antennas: 2}, 8192, nil, name)
		require.NoError(t, err)
		require.True(t, slices.Equal(want[1], got.lanes[1]), name)
	}
}

func TestBareNameWithATypeIsRawUnlessARadioRecords(t *testing.T) {
	t.Chdir(t.TempDir())
	for hardware, want := range map[string][]string{"": {"x"}, "radio": {"x.sigmf-data", "x.sigmf-meta"}} {
		plan, err := NewPlan([]string{"x"}, Content{Format: Format{Type: sample.CI16}, Antennas: 1, Hardware: hardware})
		require.NoError(t, err)
		require.Equal(t, want, plan.Files)
	}
}

func TestClippingIsReported(t *testing.T) {
	t.Chdir(t.TempDir())
	w := create(t, Content{Antennas: 1}, "x.ci8")
	require.NoError(t, w.Write([][]complex64{{1 - 1i, 1.5 - 7i}}))
	require.NoError(t, w.Close())
	require.Equal(t, []byte{0x7F, 0x80, 0x7F, 0x80}, get(t, "x.ci8"))
	require.Contains(t, w.Clipping()[0], "x.ci8: 2 of 4 values were beyond full scale")
}

func TestFullDiskNamesTheFile(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs /dev/full")
	}
	t.Chdir(t.TempDir())
	require.NoError(t, os.Symlink("/dev/full", "x.cf32"))
	w := create(t, Content{Antennas: 1}, "x.cf32")
	require.ErrorContains(t, w.Write(signal(1, 30)), "cannot write x.cf32: no space left on device; the disk is full")
	require.NoError(t, w.Close())
}

func TestOneUnwritableFileLeavesTheOthersAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "old.cf32", []byte("precious"))
	plan, err := NewPlan([]string{"old.cf32", "new.cf32", "blocked.cf32"}, Content{Antennas: 3})
	require.NoError(t, err)
	require.NoError(t, os.Mkdir("blocked.cf32", 0o700))
	_, err = plan.Create(nil, nil)
	require.ErrorContains(t, err, "cannot write blocked.cf32")
	require.Equal(t, "precious", string(get(t, "old.cf32")))
	require.NoFileExists(t, "new.cf32")
}

func TestImpossibleOutputsAreRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct{ paths, format, want string }{
		{"x.dat", "auto", "does not say how to store the samples"},
		{"a.cf32 b.cf32 c.cf32", "auto", "3 files are named for 2 antennas"},
		{"x.npy", "ci16", "NumPy has no type for ci16"},
		{"x.wav", "ci8", "WAV cannot hold ci8"},
		{"x.wav", "auto", "needs a sample rate"},
		{"x.cf32", "wav", "but format says WAV"},
		{"-", "npy", "a pipe carries raw samples"},
		{"absent/x.cf32", "auto", "there is no folder absent"},
		{".", "auto", "is a folder"},
	} {
		format, err := ParseFormat(c.format)
		require.NoError(t, err)
		_, err = NewPlan(strings.Fields(c.paths), Content{Format: format, Antennas: 2})
		require.ErrorContains(t, err, c.want)
	}
}

func TestNothingIsTouchedBeforeTheFirstSample(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"x", "x.wav", "x.npy", "x.sigmf", "x.sigmf-collection"} {
		content := Content{Antennas: 2, SampleRate: 2e6, Hardware: "radio"}
		require.NoError(t, create(t, content, name).Close())
		require.NoFileExists(t, name)
		write(t, sample.Type{}, signal(2, 30), name)
		w := create(t, content, name)
		require.NoError(t, w.Write(signal(2, 0)))
		require.NoError(t, w.Close())
		require.Equal(t, signal(2, 30), read(t, Options{}, name).lanes, name)
	}
}

func TestARadiosCaptureIsMovedAsideAndModesAreKept(t *testing.T) {
	record := func(name, hardware string, antennas, samples int) {
		w := create(t, Content{Antennas: antennas, Hardware: hardware}, name)
		require.NoError(t, w.Write(signal(antennas, samples)))
		require.NoError(t, w.Close())
	}
	for _, ext := range []string{".sigmf-meta", ".sigmf", ".sigmf-collection", ".npy"} {
		t.Chdir(t.TempDir())
		record("x"+ext, "", 3, 9)
		require.NoError(t, os.Chmod("x"+ext, 0o640))
		record("x"+ext, "", 3, 10)
		record("x"+ext, "radio", 2, 20)
		// Only SigMF says that it is a capture.
		record("x"+ext, map[string]string{".npy": "radio"}[ext], 2, 30)
		for name, want := range map[string][][]complex64{"x.old1": signal(3, 10), "x.old2": signal(2, 20), "x": signal(2, 30)} {
			got := read(t, Options{}, name+ext)
			require.Equal(t, want, got.lanes, name+ext)
			require.Empty(t, got.warnings)
			if info, err := os.Stat(name + ext); runtime.GOOS != "windows" {
				require.NoError(t, err)
				require.Equal(t, os.FileMode(0o640), info.Mode())
			}
		}
		require.NoFileExists(t, "x.old3"+ext)
	}
}
