package textfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEveryEncodingAndLineEndGivesTheCleanText(t *testing.T) {
	const clean = "# été 📡\n\nm = 4\n"
	encoders := map[string]func(string) (string, error){
		"utf8":     unicode.UTF8.NewEncoder().String,
		"utf16 le": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String,
		"utf16 be": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String,
		"utf32 le": utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM).NewEncoder().String,
		"utf32 be": utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM).NewEncoder().String,
	}
	for name, encode := range encoders {
		for _, mark := range []string{"", "\ufeff", "\ufeff\ufeff"} {
			for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
				saved, err := encode(mark + strings.ReplaceAll(clean, "\n", end))
				require.NoError(t, err)
				text, err := Decode([]byte(saved))
				require.NoError(t, err, "%s %q %q", name, mark, end)
				require.Equal(t, clean, string(text), "%s %q %q", name, mark, end)
			}
		}
	}
}

func TestUndecodableTextNamesTheLine(t *testing.T) {
	for saved, want := range map[string]string{
		"a = 1\r\n# \xe9t\xe9\r\n":         "line 2: byte 0xE9 is not UTF-8",
		"ab\ncd\nef\x00":                   "line 3: a zero byte",
		"\xff\xfea\x00\n\x00b":             "line 2: the file starts as UTF-16",
		"\xff\xfea\x00\x00\xd8a\x00":       "line 1: the file starts as UTF-16",
		"\xff\xfe\x00\x00\x00\x00\x11\x00": "line 1: the file starts as UTF-32",
	} {
		_, err := Decode([]byte(saved))
		require.ErrorContains(t, err, want)
	}
}

func TestReadKeepsToItsLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "flow.toml")
	require.NoError(t, os.WriteFile(path, []byte("m = 4\r\n"), 0o600))
	text, err := Read(path, 7)
	require.NoError(t, err)
	require.Equal(t, "m = 4\n", string(text))

	_, err = Read(path, 6)
	require.ErrorIs(t, err, ErrTooLarge)
	require.ErrorContains(t, err, path)
	_, err = Read(filepath.Dir(path), 7)
	require.ErrorContains(t, err, "is a folder")
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00\n\x00"))
	f.Add([]byte("\xef\xbb\xbfa\r"))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode(data)
		if err != nil {
			return
		}
		require.True(t, utf8.Valid(text))
		require.False(t, strings.ContainsAny(string(text), "\r\x00"))
	})
}
