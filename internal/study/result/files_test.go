package result

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCSVFromASpreadsheet(t *testing.T) {
	path := filepath.Join(t.TempDir(), "r.csv")
	text := "\ufeffsnr_db;counter ;symbol_rate;format_version\r\n;;;\r\n3;ber; 0.25;1.0\r\n \r\n"
	require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
	r, err := Read(path)
	require.NoError(t, err)
	assert.Equal(t, 0.25, r.Points[0].Results["ber"].Estimate(Symbol).Rate)

	require.NoError(t, os.WriteFile(path, []byte(strings.Replace(text, "0.25", "0,25", 1)), 0o666))
	_, err = Read(path)
	assert.ErrorContains(t, err, `r.csv:3: symbol_rate is "0,25"`)
}

func TestFilesThatAreNoResultsAreRefused(t *testing.T) {
	for _, c := range []struct{ name, content, cause string }{
		{"a.json", "", "damaged"},
		{"a.json", "{\n\"version\": 1,\n]", "a.json:3"},
		{"a.json", `{"points": []}`, "no version"},
		{"a.json", `{"version": 2}`, "newer smflow"},
		{"a.json", `{"version": 1, "results": {}}`, "no points"},
		{"a.csv", "x,y\n1,2\n", "smflow sweep -o"},
		{"a.csv", "counter,format_version\nber,2\n", "newer smflow"},
		{"a.csv", "counter,symbols,format_version\nber,many,1\n", "a.csv:2: symbols"},
	} {
		path := filepath.Join(t.TempDir(), c.name)
		require.NoError(t, os.WriteFile(path, []byte(c.content), 0o666))
		_, err := Read(path)
		assert.ErrorContains(t, err, c.cause)
	}
}
