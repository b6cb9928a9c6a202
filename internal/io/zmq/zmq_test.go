package zmq

import (
	"encoding/binary"
	"net"
	"os"
	"runtime"
	"testing"

	"github.com/go-zeromq/zmq4"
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

func TestPartsOfAMessageAreJoined(t *testing.T) {
	const a, b = "\x00\x00\x80\x3f", "\x00\x00\x00\x40"
	for _, c := range []struct {
		peer  *Peer
		parts []string
	}{
		{&Peer{}, []string{a, "", b}},
		{&Peer{sub: true}, []string{a, b}},
		{&Peer{sub: true}, []string{"any topic", a, b}},
		{&Peer{sub: true, key: "iq"}, []string{"iq0", a, b}},
		{&Peer{sub: true, key: "iq"}, []string{"iq" + a + b}},
	} {
		assert.Equal(t, a+b, string(c.peer.payload(zmq4.NewMsgFromString(c.parts).Frames)), "%q", c.parts)
	}
}

func TestOnlyADeadSocketIsBoundOver(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix datagram sockets")
	}
	t.Chdir(t.TempDir())
	address := Address{"unix", "iq"}
	first, err := address.listen()
	require.NoError(t, err)
	_, err = address.listen()
	require.ErrorContains(t, err, "address already in use")

	first.(*net.UnixListener).SetUnlinkOnClose(false) // as if it were killed
	require.NoError(t, first.Close())
	second, err := address.listen()
	require.NoError(t, err)
	require.NoError(t, second.Close())

	require.NoError(t, os.WriteFile("iq", []byte("kept"), 0o600))
	_, err = address.listen()
	require.ErrorContains(t, err, "no socket")
	require.FileExists(t, "iq")
}
