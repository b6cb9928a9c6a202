package zmq

import (
	"encoding/binary"
	"encoding/hex"
	"net"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAddressesDefaultToLoopback(t *testing.T) {
	for text, want := range map[string]struct {
		full  string
		local bool
	}{
		"5555":             {"tcp://127.0.0.1:5555", true},
		"tcp://:5555":      {"tcp://127.0.0.1:5555", true},
		"localhost:1":      {"tcp://localhost:1", true},
		"tcp://[::1]:5555": {"tcp://[::1]:5555", true},
		"ipc:///tmp/iq":    {"ipc:///tmp/iq", true},
		"tcp://*:5555":     {"tcp://0.0.0.0:5555", false},
	} {
		address, err := ParseAddress(text)
		require.NoError(t, err)
		assert.Equal(t, want.full, address.String())
		assert.Equal(t, want.local, address.Local(), text)
	}
	for _, text := range []string{"", "ipc://", "tcp://127.0.0.1", "tcp://127.0.0.1:0", "65536", "inproc://a", "udp://127.0.0.1:1"} {
		_, err := ParseAddress(text)
		assert.Error(t, err, text)
	}
}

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

// receiveFrom returns what a PULL socket makes of a peer that sends the given
// bytes after its greeting.
func receiveFrom(t *testing.T, afterGreeting string) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = listener.Close() }()
	theirs, err := net.Dial("tcp", listener.Addr().String())
	require.NoError(t, err)
	defer func() { _ = theirs.Close() }()
	greeting := make([]byte, greetingBytes)
	copy(greeting, "\xff\x00\x00\x00\x00\x00\x00\x00\x00\x7f\x03\x00NULL")
	_, err = theirs.Write(append(greeting, afterGreeting...))
	require.NoError(t, err)
	ours, err := listener.Accept()
	require.NoError(t, err)
	peer, err := greet(t.Context(), ours, Options{Type: "pull"})
	if err != nil {
		return err
	}
	defer peer.Close()
	_, err = peer.Receive(0)
	return err
}

func TestMalformedPeersGetAnErrorNotACrash(t *testing.T) {
	const ready = "\x04\x1a\x05READY\x0bSocket-Type\x00\x00\x00\x04PUSH"
	terabyte := string(binary.BigEndian.AppendUint64([]byte{2}, 1<<40))
	assert.NoError(t, receiveFrom(t, ready+"\x00\x02hi"))
	assert.ErrorIs(t, receiveFrom(t, ready+terabyte), ErrTooLarge)
	assert.ErrorIs(t, receiveFrom(t, terabyte), ErrTooLarge)
	assert.ErrorContains(t, receiveFrom(t, "\x04\x08\x05READY\x01a"), "malformed")
}
