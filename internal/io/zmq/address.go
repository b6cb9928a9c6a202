// Package zmq carries samples over ZeroMQ as GNU Radio's stream blocks do.
//
// It takes the wire protocol from go-zeromq/zmq4 but keeps the connections
// itself. That library's sockets queue without bound, drop their queue when
// closed, and cannot be interrupted during a handshake.
package zmq

import (
	"cmp"
	"fmt"
	"net"
	"strconv"
	"strings"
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

// Local reports whether only this machine can reach the address.
func (a Address) Local() bool {
	host, _, _ := net.SplitHostPort(a.place)
	return a.network == "unix" || host == "localhost" || net.ParseIP(host).IsLoopback()
}
