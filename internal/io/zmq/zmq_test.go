package zmq

import (
	"bytes"
	"encoding/binary"
	"net"
	"os"
	"runtime"
	"testing"
	"time"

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

// connected returns both ends of a connection, on which they have sent a greeting and some bytes.
func connected(t *testing.T, afterGreeting string) (ours, theirs net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = listener.Close() }()
	theirs, err = net.Dial("tcp", listener.Addr().String())
	require.NoError(t, err)
	t.Cleanup(func() { _ = theirs.Close() })
	greeting := make([]byte, greetingBytes)
	copy(greeting, "\xff\x00\x00\x00\x00\x00\x00\x00\x00\x7f\x03\x00NULL")
	_, err = theirs.Write(append(greeting, afterGreeting...))
	require.NoError(t, err)
	ours, err = listener.Accept()
	require.NoError(t, err)
	return ours, theirs
}

// receiveFrom returns what a PULL socket makes of a peer that sends the given
// bytes after its greeting.
func receiveFrom(t *testing.T, afterGreeting string) error {
	ours, _ := connected(t, afterGreeting)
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

func TestASenderAnswersHeartbeatsWhileItHasNothingToSend(t *testing.T) {
	const ping, pong = "\x04\x07\x04PING\x00\x00", "\x04\x05\x04PONG"
	for socket, hello := range map[string]string{
		"push": "\x04\x1a\x05READY\x0bSocket-Type\x00\x00\x00\x04PULL",
		"pub":  "\x04\x19\x05READY\x0bSocket-Type\x00\x00\x00\x03SUB" + ping + "\x00\x01\x01",
	} {
		ours, theirs := connected(t, hello)
		peer, err := greet(t.Context(), ours, Options{Type: socket})
		require.NoError(t, err)
		// The deadline of this message is long past when the heartbeat comes.
		require.NoError(t, peer.Send([]byte("first"), 50*time.Millisecond))
		time.Sleep(60 * time.Millisecond)
		require.NoError(t, theirs.SetReadDeadline(time.Now().Add(5*time.Second)))
		_, err = theirs.Write([]byte(ping))
		require.NoError(t, err)
		for heard := []byte{}; !bytes.HasSuffix(heard, []byte("first"+pong)); {
			b := make([]byte, 1)
			_, err := theirs.Read(b)
			require.NoError(t, err, "after %q", heard)
			heard = append(heard, b...)
		}
		peer.EndStream(0)
		require.NoError(t, theirs.Close())
		assert.NoError(t, peer.AwaitClose(5*time.Second))
		peer.Close()
	}
}
