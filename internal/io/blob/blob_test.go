package blob

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestGatheredPiecesReadAlikeFromPlainAndCompressedFiles(t *testing.T) {
	data := make([]byte, 5*bufferBytes)
	for i := range data {
		data[i] = byte(i * i >> 7)
	}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(data)
	require.NoError(t, w.Close())
	var files []Blob
	for _, content := range [][]byte{data, packed.Bytes()} {
		path := filepath.Join(t.TempDir(), "x")
		require.NoError(t, os.WriteFile(path, content, 0o600))
		file, err := Unpacked(path)
		require.NoError(t, err)
		files = append(files, file)
	}
	rapid.Check(t, func(t *rapid.T) {
		var pieces Pieces
		want := []byte{}
		for at := 0; at < len(data)/4; {
			length := rapid.SampledFrom([]int{0, 3, 500, bufferBytes + 1}).Draw(t, "length")
			step, count := length+rapid.SampledFrom([]int{0, 7}).Draw(t, "space"), rapid.IntRange(1, 3).Draw(t, "count")
			pieces.Add(int64(at), int64(length), int64(count), int64(step))
			for range count {
				want, at = append(want, data[at:at+length]...), at+step
			}
		}
		r, err := rapid.SampledFrom(files).Draw(t, "file").Gather(pieces).Open()
		require.NoError(t, err)
		defer func() { require.NoError(t, r.Close()) }()
		for range 3 {
			from, got := rapid.IntRange(0, len(want)).Draw(t, "from"), make([]byte, rapid.IntRange(1, 2*bufferBytes).Draw(t, "size"))
			n, err := r.ReadAt(got, int64(from))
			require.Equal(t, want[from:min(from+len(got), len(want))], got[:n])
			require.Equal(t, n < len(got), err == io.EOF, err) //nolint:errorlint // ReaderAt gives io.EOF itself
		}
	})
}

func TestRegularPiecesTakeNoMemory(t *testing.T) {
	var pieces Pieces
	for i := range int64(1000) {
		pieces.Add(28+128*i, 100, 1, 0)
	}
	require.Equal(t, 1, pieces.Runs())
}
