package wav

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/io/sample"
)

func TestLongFileBecomesRF64WithoutMovingItsSamples(t *testing.T) {
	h := Header{Type: sample.Type{Kind: sample.Signed, Width: 2}, Channels: 2, SampleRate: 12e6, Offset: 80, Length: 5 << 30}
	header := h.Bytes()
	require.Len(t, header, 80)
	require.Equal(t, "RF64\xff\xff\xff\xffWAVEds64\x1c\x00\x00\x00"+
		"\x48\x00\x00\x40\x01\x00\x00\x00\x00\x00\x00\x40\x01\x00\x00\x00\x00\x00\x00\x50\x00\x00\x00\x00", string(header[:44]))
	parsed, err := Parse(bytes.NewReader(header), 80+h.Length)
	require.NoError(t, err)
	require.Equal(t, h, parsed)
}

func TestExtensibleFormatAfterAnOddChunk(t *testing.T) {
	file := "RIFF\x00\x00\x00\x00WAVEauxi\x03\x00\x00\x00abc\x00" +
		"fmt \x28\x00\x00\x00\xfe\xff\x02\x00\x80\xbb\x00\x00\x00\xdc\x05\x00\x08\x00\x20\x00" +
		"\x16\x00\x20\x00\x03\x00\x00\x00\x03\x00\x00\x00\x00\x00\x10\x00\x80\x00\x00\xaa\x00\x38\x9b\x71" +
		"data\x08\x00\x00\x00IIIIQQQQ"
	h, err := Parse(strings.NewReader(file), int64(len(file)))
	require.NoError(t, err)
	require.Equal(t, Header{Type: sample.Type{Kind: sample.Float, Width: 4}, Channels: 2, SampleRate: 48000, Offset: 80, Length: 8}, h)

	_, err = Parse(strings.NewReader(strings.Replace(file, "\xfe\xff", "\x55\x00", 1)), int64(len(file)))
	require.ErrorContains(t, err, "encoding 85")
	_, err = Parse(strings.NewReader(file[:12]+strings.Repeat("JUNK\x00\x00\x00\x00", 2000)), 1<<20)
	require.ErrorContains(t, err, "more than 1024 chunks")
}

func FuzzParse(f *testing.F) {
	for _, length := range []int64{-1, 400, 5 << 30} {
		f.Add(Header{Type: sample.Type{Kind: sample.Signed, Width: 2}, Channels: 2, SampleRate: 12e6, Length: length}.Bytes())
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if h, err := Parse(bytes.NewReader(file), int64(len(file))); err == nil {
			require.True(t, h.Type.Known() && h.Channels > 0 && h.Offset <= int64(len(file)) && h.Length >= -1, "%+v", h)
		}
	})
}

func TestSamplesAreReadPastAnUnderstatedLengthAndChunksAreNot(t *testing.T) {
	h := Header{Type: sample.Type{Kind: sample.Signed, Width: 2}, Channels: 2, SampleRate: 12e6, Length: 400}
	// Loud samples can spell a chunk's name.
	samples, list := strings.Repeat("abcd\x10\xff\x20\x80", 50), "LIST\x04\x00\x00\x00INFO"
	for after, length := range map[string]int64{
		"": 400, list: 400, "ownX\x03\x00\x00\x00abc\x00" + list: 400, "TAG" + strings.Repeat(" ", 125): 400, "\x00\x00": 400,
		samples: 800, samples + list: 800, "\x01\x00\x02\x00": 404,
	} {
		rf64 := h.Bytes()
		copy(rf64, "RF64\xff\xff\xff\xffWAVEds64")
		le.PutUint64(rf64[28:], 400)
		le.PutUint32(rf64[76:], unknownSize)
		for _, header := range [][]byte{h.Bytes(), rf64} {
			file := string(header) + samples + after
			got, err := Parse(strings.NewReader(file), int64(len(file)))
			require.NoError(t, err)
			require.Equal(t, length, got.Length, "%q", after)
			require.Equal(t, length > 400, got.Stated == 400)
		}
	}
}
