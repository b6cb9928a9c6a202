package transfer

import (
	"encoding/hex"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
)

// storedFrames reads what testvectors/link_packets.py wrote from the docs.
func storedFrames(t *testing.T, name string) (frames []airFrame) {
	text, err := os.ReadFile("../../testvectors/stored/3/" + name + ".hex")
	require.NoError(t, err)
	for sequence, line := range strings.Fields(string(text)) {
		packed, err := hex.DecodeString(line)
		require.NoError(t, err)
		frame := airFrame{int64(sequence), make([]stream.Bit, 8*len(packed))}
		for i := range frame.bits {
			frame.bits[i] = stream.Bit(packed[i/8] >> (7 - i%8) & 1)
		}
		frames = append(frames, frame)
	}
	return frames
}

func TestStoredDatagramsOpen(t *testing.T) {
	var u unpacker
	var got []string
	for _, frame := range storedFrames(t, "datagrams") {
		c := newCodec(len(frame.bits))
		require.NoError(t, c.open(frame.bits, frame.sequence))
		u.unpack(c.body(), func(datagram []byte) { got = append(got, string(datagram)) })
	}
	assert.Equal(t, []string{"SM", "spatial modulation with energy detection"}, got)

	_, err := receive(t, t.TempDir(), &ByteSink{}, storedFrames(t, "datagrams"))
	assert.ErrorContains(t, err, "packet_sink")
}

func TestAStoredPipeOpensOnlyWithEveryPiece(t *testing.T) {
	pieces := storedFrames(t, "pipe")
	written, err := receive(t, t.TempDir(), &ByteSink{}, pieces)
	require.NoError(t, err)
	assert.Equal(t, "spatial modulation", written)

	for want, frames := range map[string][]airFrame{"byte 0 on": pieces[1:], "byte 8 on": {pieces[0], pieces[2]}, "byte 12 on": pieces[:2]} {
		written, err := receive(t, t.TempDir(), &ByteSink{}, frames)
		assert.ErrorContains(t, err, want)
		assert.Equal(t, "old", written)
	}
}
