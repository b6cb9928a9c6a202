// Package zmq carries samples over ZeroMQ as GNU Radio's stream blocks do.
//
// It takes the wire protocol from go-zeromq/zmq4 but keeps the connections
// itself. That library's sockets queue without bound, drop their queue when
// closed, and cannot be interrupted during a handshake.
package zmq

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"
)

// Address is a TCP or Unix socket.
type Address struct{ network, place string }

// ParseAddress reads tcp://host:port, ipc://path, host:port, or a bare port on
// loopback. The host * is every interface.
func ParseAddress(text string) (Address, error) {
	if path, ok := strings.CutPrefix(text, "ipc://"); ok && path != "" {
		return Address{"unix", path}, nil
	}
	place := strings.TrimPrefix(text, "tcp://")
	if !strings.Contains(place, ":") {
		place = ":" + place
	}
	host, port, err := net.SplitHostPort(place)
	if number, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil || number == 0 {
		return Address{}, fmt.Errorf("%q is not a ZeroMQ address; write it as tcp://127.0.0.1:5555 or ipc:///tmp/iq", text)
	}
	if host == "*" {
		host = "0.0.0.0"
	}
	return Address{"tcp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port)}, nil
}

func (a Address) String() string {
	if a.network == "unix" {
		return "ipc://" + a.place
	}
	return "tcp://" + a.place
}

// listen binds the address. It takes over a Unix socket that a killed program
// left behind, but not one in use, nor any other kind of file.
func (a Address) listen() (net.Listener, error) {
	listener, err := net.Listen(a.network, a.place)
	if err == nil || a.network != "unix" {
		return listener, err
	}
	info, statErr := os.Lstat(a.place)
	if statErr != nil {
		return nil, err
	} else if info.Mode().Type() != fs.ModeSocket {
		return nil, errors.New("a file that is no socket has that name")
	}
	// A live stream socket refuses datagrams with another error, and never notices the attempt.
	probe, probeErr := net.Dial("unixgram", a.place)
	if probeErr == nil {
		_ = probe.Close()
	}
	if !errors.Is(probeErr, syscall.ECONNREFUSED) || os.Remove(a.place) != nil {
		return nil, err
	}
	return net.Listen(a.network, a.place)
}

// Local reports whether only this machine can reach the address.
func (a Address) Local() bool {
	host, _, _ := net.SplitHostPort(a.place)
	return a.network == "unix" || host == "localhost" || net.ParseIP(host).IsLoopback()
}
