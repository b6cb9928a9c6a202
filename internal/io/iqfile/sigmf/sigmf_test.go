package sigmf

import (
	"archive/tar"
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/io/blob"
)

func document(global, captures string) []byte {
	return fmt.Appendf(nil, "{\n\"global\": {\"core:datatype\": \"cu8\", \"core:sample_rate\": 1e6%s},\n\"captures\": [%s]}", global, captures)
}

func TestSpecificationsExampleOfHeaderBytes(t *testing.T) {
	m, err := parseText(document("", `{"core:sample_start": 0, "core:header_bytes": 4}, {"core:sample_start": 500, "core:header_bytes": 4}`))
	require.NoError(t, err)
	want := strings.Repeat("a", 1000) + strings.Repeat("b", 992)
	dataset := blob.Of("", []byte("HEAD"+want[:1000]+"HEAD"+want[1000:]))
	samples, beyond, err := m.Samples(dataset)
	require.NoError(t, err)
	require.Zero(t, beyond)
	got, err := samples.Head(2000)
	require.NoError(t, err)
	require.Equal(t, want, string(got))
	_, beyond, _ = m.Samples(dataset.Section(0, 900))
	require.Equal(t, 1, beyond)
}

func TestOnlyDiscontinuitiesAreGaps(t *testing.T) {
	const first = `{"core:sample_start": 0, "core:frequency": 915e6, "core:datetime": "2024-01-01T00:00:00.000Z"}, {"core:sample_start": 500000`
	for second, want := range map[string][]Gap{
		``:                              nil,
		`, "core:frequency": 915e6`:     nil,
		`, "core:global_index": 500000`: nil,
		`, "core:datetime": "2024-01-01T00:00:00.5003Z"`: nil,
		`, "core:datetime": "2024-01-01T00:00:01Z"`:      nil,
		`, "core:datetime": "2024-01-01T00:00:00.750Z"`:  {{At: 500000, Lost: 250000}},
		`, "core:global_index": 500007`:                  {{At: 500000, Lost: 7}},
		`, "core:global_index": 0`:                       {{At: 500000, Lost: 0}},
		`, "core:frequency": 2.4e9`:                      {{At: 500000, Frequency: 2.4e9}},
	} {
		m, err := parseText(document("", first+second+"}"))
		require.NoError(t, err)
		require.Equal(t, want, m.Gaps(), second)
	}
}

func TestIndicesMayCountFromTheOffsetOrFromZero(t *testing.T) {
	for _, base := range []int{0, 1000} {
		m, err := parseText(document(`, "core:offset": 1000`, fmt.Sprintf(`{"core:sample_start": %d}, {"core:sample_start": %d}`, base, base+20)))
		require.NoError(t, err)
		require.EqualValues(t, 20, m.Captures[1].Start)
		var text strings.Builder
		w, err := m.Annotate(&text, nil)
		require.NoError(t, err)
		require.NoError(t, w.Add(Annotation{Start: 7, Count: 1}))
		require.NoError(t, w.Close())
		require.Contains(t, text.String(), fmt.Sprintf(`"core:sample_start":%d}`, base+7))
	}
}

func TestFaultsNameTheirPlace(t *testing.T) {
	extension := func(name string) string {
		return `, "core:extensions": [{"name": "` + name + `", "version": "2.0.0", "optional": false}]`
	}
	for want, text := range map[string][]byte{
		"line 3: not valid JSON":                        document("", "{},"),
		"the file is empty":                             nil,
		"one JSON object":                               []byte("[]"),
		`no "global" object`:                            []byte("{}"),
		"core:datatype is missing":                      []byte(`{"global": {}}`),
		`core:datatype is "cf16_le"`:                    []byte(`{"global": {"core:datatype": "cf16_le"}}`),
		"core:num_channels is 65":                       document(`, "core:num_channels": 65`, ""),
		"core:num_channels is 1.5":                      document(`, "core:num_channels": 1.5`, ""),
		"core:sha512 is":                                document(`, "core:sha512": "abc"`, ""),
		`version "2.0.0" of SigMF`:                      document(`, "core:version": "2.0.0"`, ""),
		`version "2.0.0" of the smflow extension`:       document(extension("smflow"), ""),
		"captures[1]: core:header_bytes is -4":          document("", `{}, {"core:header_bytes": -4}`),
		"captures[1]: core:sample_start is 3, before":   document("", `{"core:sample_start": 9}, {"core:sample_start": 3}`),
		"captures has more than 100000 entries, which ": document("", strings.Repeat("{},", MaxCaptures)+"{}"),
	} {
		_, err := parseText(text)
		require.ErrorContains(t, err, want)
	}
	m, err := parseText(document(extension("acme"), ""))
	require.NoError(t, err)
	require.Equal(t, []string{"acme"}, m.Unsupported)
}

func TestArchiveHeadKeepsItsLengthPast8GiB(t *testing.T) {
	for _, name := range []string{"x", strings.Repeat("é", 75), strings.Repeat("x", 250)} {
		empty, err := ArchiveHead(name, 0, time.Now())
		require.NoError(t, err)
		huge, err := ArchiveHead(name, 1<<50, time.Now())
		require.NoError(t, err)
		require.Len(t, huge, len(empty))
		header, err := tar.NewReader(bytes.NewReader(huge)).Next()
		require.NoError(t, err)
		require.EqualValues(t, 1<<50, header.Size)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(document(`, "core:trailing_bytes": 3`, `{"core:sample_start": 1, "core:header_bytes": 4}, {"core:sample_start": 5e2, "core:global_index": 9}`), uint16(2000))
	f.Add([]byte(`{"annotations": [{"a": [NaN, "\"NaN"]}, {}], "global": {"core:datatype": "ci8"}}`), uint16(10))
	f.Fuzz(func(t *testing.T, text []byte, size uint16) {
		m, err := parseText(text)
		if skimmed, _ := skim(bytes.NewReader(text), nil); skimmed != nil && utf8.Valid(text) && !bytes.Contains(text, []byte("\r")) {
			require.Equal(t, m, skimmed)
		}
		if err != nil {
			return
		}
		samples, _, err := m.Samples(blob.Of("", make([]byte, size)))
		require.NoError(t, err)
		data, err := samples.Head(1 << 20)
		require.NoError(t, err)
		require.Len(t, data, int(samples.Size))
		require.LessOrEqual(t, len(data), int(size))
		for _, gap := range m.Gaps() {
			require.True(t, gap.At > 0 && gap.Lost >= 0)
		}
		if w, err := m.Annotate(io.Discard, new(blob.Of("", text))); err == nil {
			require.NoError(t, w.Close())
		}
	})
}

func FuzzIndexArchive(f *testing.F) {
	head, err := ArchiveHead("x", 0, time.Time{})
	require.NoError(f, err)
	tail, err := ArchiveTail("x", 0, time.Time{}, []byte("{}"))
	require.NoError(f, err)
	f.Add(append(head, tail...))
	f.Fuzz(func(t *testing.T, archive []byte) {
		files, _ := IndexArchive(blob.Of("", archive))
		for name, file := range files {
			data, err := file.Head(len(archive))
			require.True(t, err == nil && fs.ValidPath(name) && int64(len(data)) == file.Size, "%q: %v", name, err)
		}
	})
}

func parseText(text []byte) (*Meta, error) { return parse(text, nil) }
