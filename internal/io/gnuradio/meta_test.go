package gnuradio

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/io/blob"
)

// header is that of some bytes of ci16 at 2 samples a second. Package iqfile
// tests against GNU Radio's own files; this makes those that it cannot.
func header(pair byte, bytes, seconds uint64) []byte {
	be := binary.BigEndian
	long := func(kind byte, value uint64) []byte { return be.AppendUint64([]byte{kind}, value) }
	small := func(value uint32) []byte { return be.AppendUint32([]byte{pmtInt32}, value) }
	field := func(key string, value ...[]byte) []byte {
		return slices.Concat(be.AppendUint16([]byte{pair, pmtPair, pmtSymbol}, uint16(len(key))), []byte(key), slices.Concat(value...))
	}
	return slices.Concat(
		field("strt", long(pmtUint64, fixedHeaderBytes+1)), field("bytes", long(pmtUint64, bytes)), field("cplx", []byte{pmtTrue}),
		field("type", small(1)), field("size", small(4)), field("rx_time", []byte{pmtTuple, 0, 0, 0, 2}, long(pmtUint64, seconds), long(pmtDouble, 0)),
		field("rx_rate", long(pmtDouble, math.Float64bits(2))), field("version", small(0)), []byte{pmtNull, pmtNull})
}

func killed(pair byte) []byte {
	return slices.Concat(header(pair, 8, 5), []byte("aaaabbbb"), header(pair, 0, 9), []byte("cccc"))
}

func TestOldAndUnfinishedFilesAreRead(t *testing.T) {
	for _, pair := range []byte{pmtPair, pmtDict} {
		require.True(t, IsMeta(killed(pair)))
		rec, err := ReadMeta(blob.Of("", killed(pair)), nil)
		require.NoError(t, err)
		samples, err := rec.Samples.Head(100)
		require.NoError(t, err)
		require.Equal(t, "aaaabbbbcccc", string(samples))
		require.Equal(t, []Gap{{At: 2, Lost: 6}}, rec.Gaps)
		require.Contains(t, rec.Warnings[0], "was not closed")
	}
}

func FuzzReadMeta(f *testing.F) {
	f.Add(killed(pmtDict), false)
	f.Add(append(header(pmtPair, 8, 0), header(pmtPair, 16, 3)...), true)
	f.Fuzz(func(t *testing.T, file []byte, detached bool) {
		data, headers := blob.Of("", file), (*blob.Blob)(nil)
		if detached {
			data, headers = blob.Of("", make([]byte, 24)), new(data)
		}
		if rec, err := ReadMeta(data, headers); err == nil {
			samples, err := rec.Samples.Head(1 << 20)
			require.NoError(t, err)
			require.Len(t, samples, int(rec.Samples.Size))
			require.True(t, len(file) == 0 || rec.Type.Known() && rec.Channels > 0)
		}
	})
}
