package gnuradio

import (
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// tagged has one tag whose key is "ab" and whose value is the tuple (1, 2.0),
// as GNU Radio 3.10's pmt.serialize_str gives them.
func tagged(t testing.TB) []byte {
	message := AppendHeader(nil, 77)
	message[11] = 1
	tag, err := hex.DecodeString("4d00000000000000" + "0200026162" + "0c000000020300000001044000000000000000" + "01")
	require.NoError(t, err)
	return append(message, tag...)
}

func TestHeaderIsCutOrRefused(t *testing.T) {
	header := tagged(t)
	offset, items, err := CutHeader(append(header, "samples!"...))
	require.NoError(t, err)
	assert.Equal(t, int64(77), offset)
	assert.Equal(t, "samples!", string(items))
	for n := range header {
		_, _, err := CutHeader(header[:n])
		assert.Error(t, err, "%d bytes", n)
	}
	header[2] = 2
	_, _, err = CutHeader(header)
	assert.ErrorContains(t, err, "version 2")
}

func FuzzCutHeader(f *testing.F) {
	f.Add(tagged(f))
	f.Fuzz(func(t *testing.T, message []byte) {
		if offset, items, err := CutHeader(message); err == nil {
			assert.GreaterOrEqual(t, offset, int64(0))
			assert.LessOrEqual(t, len(items), len(message)-headerBytes)
		}
	})
}
