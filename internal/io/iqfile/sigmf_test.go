package iqfile

import (
	"archive/tar"
	"bytes"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/sample"
)

func TestChangedDataFailsItsHash(t *testing.T) {
	enterFixtures(t)
	// The hash covers a non-conforming dataset's header too.
	edit(t, "headed.dat", "HEAD!", "HEAD?")
	require.ErrorContains(t, read(t, Options{}, "headed").Verify(t.Context()), "headed.dat does not match the SHA-512")

	edit(t, "east.sigmf-meta", "1.2.0", "1.2.1")
	require.Contains(t, read(t, Options{}, "objects").warnings, "east.sigmf-meta has changed since its collection was made")
}

func TestTheQuickChecksumNeverOverrulesTheHash(t *testing.T) {
	t.Chdir(t.TempDir())
	verify := func(spoil func(*sigmf.Meta)) error {
		write(t, sample.CF32, signal(2, 300), "x.sigmf-meta")
		spoil(read(t, Options{}, "x").tracks[0].meta)
		return read(t, Options{}, "x").Verify(t.Context())
	}
	require.NoError(t, verify(func(m *sigmf.Meta) {
		sum := crc32.Checksum(append(get(t, "x.sigmf-data"), m.SHA512...), crc32.MakeTable(crc32.Castagnoli))
		edit(t, "x.sigmf-meta", fmt.Sprintf(`"smflow:crc32c": "%08x"`, sum), `"smflow:crc32c": "stale"`)
	}))
	for _, spoil := range []func(*sigmf.Meta){
		func(m *sigmf.Meta) { edit(t, "x.sigmf-meta", m.SHA512, sigmf.Hash(nil)) },
		func(*sigmf.Meta) { edit(t, "x.sigmf-data", "\x00\x00\x80\xbf", "\x01\x00\x80\xbf") },
	} {
		require.ErrorContains(t, verify(spoil), "does not match the SHA-512")
	}
}

func TestLostSamplesBetweenCapturesAreAGap(t *testing.T) {
	enterFixtures(t)
	require.Equal(t, []sigmf.Gap{{At: 15, Lost: 500}}, read(t, Options{}, "headed").Gaps)
}

func TestMetadataAsPeopleSaveItGivesTheSameSamples(t *testing.T) {
	enterFixtures(t)
	text := strings.NewReplacer("\n", "\r\n", "2000000", "2e6", `channels": 2`, `channels": 2.0`, "ci16_le", "CI16_LE",
		`"acme:knob"`, `"core:extensions": [{"name": "acme", "version": "9.0.0", "optional": true}], "acme:knob"`,
		"headed.dat", "mesure d'été 1.dat").Replace(string(get(t, "headed.sigmf-meta")))
	saved, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	require.NoError(t, err)
	put(t, "mesure d'été 1.sigmf-meta", []byte(saved))
	require.NoError(t, os.Rename("headed.dat", "mesure d'été 1.dat"))
	got := read(t, Options{}, "mesure d'été 1")
	require.Equal(t, signal(2, fixtureSamples), got.lanes)
	require.Equal(t, 2e6, got.SampleRate)
	require.Empty(t, got.warnings)
}

func TestHalfAPairSaysWhatIsMissing(t *testing.T) {
	enterFixtures(t)
	require.NoError(t, os.Remove("west.sigmf-meta"))
	require.NoError(t, os.Remove("east.sigmf-data"))
	for name, want := range map[string]string{
		"west":    "west.sigmf-meta is missing, so nothing says how its samples are stored",
		"east":    "east.sigmf-data is missing",
		"objects": `lists the recording "west", but west.sigmf-meta is missing`,
	} {
		_, err := Describe([]string{name}, Options{})
		require.ErrorContains(t, err, want)
	}
	require.Equal(t, signal(1, fixtureSamples), read(t, as(sample.CI16), "west").lanes)
}

func pack(t *testing.T, name string, headers ...tar.Header) {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, header := range headers {
		var data []byte
		if header.Typeflag == 0 {
			data = get(t, header.Uname)
		}
		header.Size = int64(len(data))
		require.NoError(t, w.WriteHeader(&header))
		_, err := w.Write(data)
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	put(t, name, archive.Bytes())
}

// entry is an archive's entry with the content of a file.
func entry(name, file string) tar.Header { return tar.Header{Name: name, Uname: file} }

func TestNamesNeverLeadOutsideTheirFolder(t *testing.T) {
	enterFixtures(t)
	refused := func(path, want string) {
		t.Helper()
		_, err := Describe([]string{path}, Options{})
		require.ErrorContains(t, err, want)
	}
	for _, name := range []string{"../headed.dat", `..\\headed.dat`, "/headed.dat", "C:headed.dat", ".."} {
		put(t, "types/x.sigmf-meta", get(t, "headed.sigmf-meta"))
		edit(t, "types/x.sigmf-meta", "headed.dat", name)
		refused("types/x", "core:dataset is")
	}
	outside, err := filepath.Abs("west")
	require.NoError(t, err)
	for _, name := range []string{"../west", `..\west`, outside} {
		put(t, "types/y.sigmf-collection", fmt.Appendf(nil, `{"collection": {"core:streams": [{"name": %q}]}}`, name))
		refused("types/y", "west.sigmf-meta is missing")
	}
	pack(t, "up.sigmf", entry("../a.sigmf-meta", "west.sigmf-meta"), entry("../a.sigmf-data", "west.sigmf-data"))
	refused("up.sigmf", "leads outside the archive")
	pack(t, "link.sigmf", entry("a.sigmf-meta", "west.sigmf-meta"), tar.Header{Name: "a.sigmf-data", Typeflag: tar.TypeSymlink, Linkname: "west.sigmf-data"})
	refused("link.sigmf", "a.sigmf-data is missing")
	pack(t, "beside.sigmf", entry("headed.sigmf-meta", "headed.sigmf-meta"))
	refused("beside.sigmf", "headed.dat is missing")
}

func TestStreamsMayLieInFoldersAndBehindLinks(t *testing.T) {
	enterFixtures(t)
	require.NoError(t, os.MkdirAll("set/day 1", 0o700))
	for _, name := range []string{"west.sigmf-meta", "west.sigmf-data", "east.sigmf-meta", "east.sigmf-data", "headed.dat"} {
		if os.Symlink("../../"+name, "set/day 1/"+name) != nil {
			t.Skip("needs symbolic links")
		}
	}
	put(t, "set/c.sigmf-collection", []byte(`{"collection": {"core:streams": [{"name": "day 1/west"}, {"name": "/home/maker/set/day 1/east"}]}}`))
	put(t, "set/day 1/x.sigmf-meta", get(t, "headed.sigmf-meta"))
	edit(t, "set/day 1/x.sigmf-meta", `"annotations": []`, `"annotations": [{"core:sample_start": 0, "a:snr": NaN, "a:b": [-Infinity, "\" NaN"]}]`)
	for _, name := range []string{"set/c", "set/day 1/x"} {
		require.Equal(t, signal(2, fixtureSamples), read(t, Options{}, name).lanes, name)
	}
}

func TestArchiveWithoutACollectionIsReadInOrderOfName(t *testing.T) {
	enterFixtures(t)
	pack(t, "two.sigmf", entry("rx10.sigmf-meta", "east.sigmf-meta"), entry("rx10.sigmf-data", "east.sigmf-data"),
		entry("._rx9.sigmf-meta", "i16.wav"), entry("rx9.sigmf-meta", "west.sigmf-meta"), entry("rx9.sigmf-data", "west.sigmf-data"))
	got := read(t, Options{}, "two.sigmf")
	require.Equal(t, signal(2, fixtureSamples), got.lanes)
	require.Contains(t, got.warnings, "2 recordings and no collection")
}

func TestAnnotationsTakeNoMemory(t *testing.T) {
	enterFixtures(t)
	many := `"annotations": [` + strings.Repeat(`{"core:sample_start": 0, "a:snr": NaN, "core:comment": "`+strings.Repeat("x", 200)+`"},`+"\n", 40_000)
	edit(t, "headed.sigmf-meta", `"annotations": [`, many+"{}")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := Describe([]string{"headed"}, Options{})
	runtime.ReadMemStats(&after)
	require.NoError(t, err)
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(len(many)/2))

	edit(t, "headed.sigmf-meta", "\n{}]", "\n]")
	_, err = Describe([]string{"headed"}, Options{})
	require.ErrorContains(t, err, "not valid JSON")
}

func TestLimitsAreRefused(t *testing.T) {
	enterFixtures(t)
	require.NoError(t, os.Truncate("objects.sigmf-collection", sigmf.MaxMetaBytes+1))
	folders := make([]tar.Header, sigmf.MaxEntries+1)
	for i := range folders {
		folders[i] = tar.Header{Name: "d/", Typeflag: tar.TypeDir}
	}
	pack(t, "many.sigmf", folders...)
	edit(t, "headed.sigmf-meta", `channels": 2`, `channels": 64`)
	edit(t, "types/cu8.sigmf-meta", "2000000", "1000000")
	for paths, want := range map[string]string{
		"objects": "is over 64 MiB", "many.sigmf": "more than 4096 entries",
		"east headed": "65 antennas, and the limit is 64", "east types/cu8": "all antennas need the same rate",
	} {
		_, err := Describe(strings.Fields(paths), Options{})
		require.ErrorContains(t, err, want)
	}
}

func TestAnnotationsMakeANewRecordingOfTheSameSamples(t *testing.T) {
	enterFixtures(t)
	edit(t, "headed.sigmf-meta", `"annotations": []`, `"annotations": [{"core:sample_start": 30, "acme:x": 1}, {"core:sample_start": 2}]`)
	put(t, "raw.cu8", get(t, "raw-cu8/rx0.cu8"))
	annotate := func(r *Recording) *Annotations {
		paths, err := r.AnnotationFiles("found")
		require.NoError(t, err)
		annotations, err := r.Annotate(paths, 0, nil, nil)
		require.NoError(t, err)
		return annotations
	}
	for _, name := range []string{"west", "objects", "west east", "i16.wav", "rows.npy", "columns.npy", "raw.cu8", "headed"} {
		original := read(t, Options{}, strings.Fields(name)...)
		annotations := annotate(original.Recording)
		require.Empty(t, annotations.Detached)
		require.NoError(t, annotations.Add(sigmf.Annotation{Start: 5, Count: 10, Label: `frame "0"`, LowerEdge: -1e3, UpperEdge: 1e3}))
		require.NoError(t, annotations.Commit())
		requireSchema(t, get(t, "found.sigmf-meta"))
		again := read(t, Options{}, "found")
		require.Equal(t, original.lanes, again.lanes, name)
		require.Empty(t, again.warnings)
		require.Equal(t, original.Gaps, again.Gaps)
		require.NoError(t, again.Verify(t.Context()))
	}
	require.Regexp(t, `(?s)acme:knob.*"core:sample_start":2\}.*"core:sample_count":10,"core:sample_start":5\}.*"acme:x":1`, string(get(t, "found.sigmf-meta")))

	for _, name := range []string{"single.sigmf", "types/cu8", "pairs-fortran.npy", "i24.wav"} {
		annotations := annotate(read(t, Options{}, name).Recording)
		require.NotEmpty(t, annotations.Detached)
		require.NoError(t, annotations.Commit())
		requireSchema(t, get(t, "found.sigmf-meta"))
		_, err := Describe([]string{"found"}, Options{})
		require.ErrorContains(t, err, "is metadata only")
	}
}

func TestAnnotationsOfAnyNumberOfFramesReopen(t *testing.T) {
	if testing.Short() {
		t.Skip("writes 70 MB")
	}
	enterFixtures(t)
	annotations, err := read(t, Options{}, "west").Annotate([]string{"found.sigmf-meta"}, 0, nil, nil)
	require.NoError(t, err)
	long := sigmf.Annotation{Label: strings.Repeat("x", 70_000)}
	for range 1000 {
		require.NoError(t, annotations.Add(long))
	}
	require.NoError(t, annotations.Commit())
	info, err := os.Stat("found.sigmf-meta")
	require.NoError(t, err)
	require.Greater(t, info.Size(), int64(sigmf.MaxMetaBytes))
	got, err := tryRead(Options{}, 64, nil, "found")
	require.NoError(t, err)
	require.Equal(t, signal(1, fixtureSamples), got.lanes)
}
