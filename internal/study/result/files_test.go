package result

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/io/textfile"
)

func TestFilesThatAreNoResultsAreRefused(t *testing.T) {
	for _, c := range []struct{ name, content, cause string }{
		{"a.json", "", "damaged"},
		{"a.json", "{\n\"version\": 1,\n]", "a.json:3"},
		{"a.json", `{"points": []}`, "no version"},
		{"a.json", `{"version": 2}`, "newer smflow"},
		{"a.json", `{"version": 1, "results": {}}`, "no points"},
		{"a.json", `{"version": 1, "points": [{"results": {"a": {"symbols": 2, "symbol_errors": 3}}}]}`, "point 1 do not fit"},
		{"a.csv", "x,y\n1,2\n", "smflow sweep -o"},
		{"a.csv", "counter,format_version\nber,2\n", "newer smflow"},
		{"a.csv", "counter,symbols,format_version\nber,many,1\n", "a.csv:2: symbols"},
		{"a.csv", "counter,symbols\n", "no rows"},
		{"a.csv", "x,counter,symbols\n1,ber,5\n2,ber,5\n1.0,ber,6\n", "a.csv:4: this row is of the same point as line 2"},
		{"a.csv", ",x,counter,symbols\n0,1,ber,5\n1,1,ber,5\n", "same point"},
		{"a.csv", "index,x,counter,symbols\n0,1,ber,5\n1,2,ber,5\n2,1,ber,5\n", "same point"},
		{"a.csv", "x,counter,symbols,Symbols\n1,ber,5,6\n", "two columns"},
		{"a.csv", "x,counter,symbols\n1,ber,5\n2,be", "a.csv:3: the row has 2 cells"},
		{"a.csv", "x,counter,symbol_rate\n2,ber,0.5\n3,ber,0.5\n1,ber,0,5\n", "the row has 4 cells"},
		{"a.csv", "snr_db,counter,symbol_rate\nn/a,ber,0.5\n5,ber,0.4\n", "a.csv:2: snr_db"},
		{"a.csv", "nr,counter,symbol_rate\n1,ber,0.5\nNaN,ber,0.4\n", "a.csv:3: nr"},
		{"a.csv", "x;counter;symbol_rate\n1;ber;77045\n", "from 0 to 1"},
		{"a.csv", "x,counter,symbol_rate\n1,ber,0.5\nmean,,\n", "a.csv:3: the row has neither"},
		{"a.csv", "counter,symbol_rate,symbol_low,symbol_high\nber,0.5,0.1,0.2\n", "outside its interval"},
	} {
		_, err := Parse(c.name, []byte(c.content))
		assert.ErrorContains(t, err, c.cause)
	}
}

func TestAHugeFileIsRefusedUnread(t *testing.T) {
	path := filepath.Join(t.TempDir(), "r.json")
	require.NoError(t, os.WriteFile(path, nil, 0o666))
	require.NoError(t, os.Truncate(path, maxFileBytes+1))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := ReadText(path)
	runtime.ReadMemStats(&after)
	assert.ErrorIs(t, err, textfile.ErrTooLarge)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1<<20))
}
