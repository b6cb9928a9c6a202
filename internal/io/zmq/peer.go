package zmq

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/security/null"
)

const (
	// MaxMessage is the size of the largest message that is accepted.
	MaxMessage    = 64 << 20
	handshakeTime = 5 * time.Second
	greetingBytes = 64
)

// ErrTooLarge is the error for a message past [MaxMessage].
var ErrTooLarge = fmt.Errorf("a message is larger than %d MiB; send smaller ones", MaxMessage>>20)

// Peer is one connection. It closes when the context that made it ends.
type Peer struct {
	socket net.Conn
	wire   *zmq4.Conn
	key    string
	sub    bool
	forget func() bool

	// Of a peer that is sent to:
	incoming *bufio.Reader
	writing  sync.Mutex    // keeps the answer to a heartbeat from landing inside a message
	ended    bool          // guarded by writing
	gone     chan struct{} // closed once goneErr is set
	goneErr  error
}

// greet shakes hands over socket, which it closes on failure.
func greet(ctx context.Context, socket net.Conn, options Options) (*Peer, error) {
	p := &Peer{socket: socket, key: options.Key, sub: options.Type == "sub"}
	p.forget = context.AfterFunc(ctx, func() { _ = socket.Close() })
	_ = socket.SetDeadline(time.Now().Add(handshakeTime))
	if err := p.handshake(options); err != nil {
		p.Close()
		return nil, err
	}
	_ = socket.SetDeadline(time.Time{})
	if options.Type == "push" || options.Type == "pub" {
		p.gone = make(chan struct{})
		go p.listen()
	}
	return p, nil
}

func (p *Peer) handshake(options Options) (err error) {
	defer func() {
		// The library indexes past the end of a truncated READY command.
		if recover() != nil {
			err = errors.New("its ZeroMQ handshake is malformed")
		}
	}()
	own := zmq4.SocketType(strings.ToUpper(options.Type))
	limited := &limitedConn{Conn: p.socket, reader: bufio.NewReader(p.socket), frameLeft: greetingBytes}
	p.incoming = limited.reader
	if p.wire, err = zmq4.Open(limited, null.Security(), own, nil, options.Bind, nil); err != nil {
		partner := map[zmq4.SocketType]zmq4.SocketType{zmq4.Pull: zmq4.Push, zmq4.Push: zmq4.Pull, zmq4.Sub: zmq4.Pub, zmq4.Pub: zmq4.Sub}
		return fmt.Errorf("it did not answer as a ZeroMQ %s socket, which %s needs; check the address and the socket types (%w)",
			partner[own], own, err)
	}
	const subscribe = "\x01"
	switch own {
	case zmq4.Sub:
		return p.wire.SendMsg(zmq4.NewMsgString(subscribe + p.key))
	case zmq4.Pub:
		message, err := p.wire.RecvMsg()
		for err == nil && message.Type != zmq4.UsrMsg {
			message, err = p.wire.RecvMsg()
		}
		if err != nil {
			return fmt.Errorf("it did not subscribe: %w", err)
		}
		if topic := message.Bytes(); !strings.HasPrefix(subscribe+p.key, string(topic)) {
			return fmt.Errorf("it subscribed to %.40q, but the key is %q; make them equal", topic[1:], p.key)
		}
	}
	return nil
}

// limitedConn follows the frames that are read, because the library allocates
// whatever length a frame's header claims.
type limitedConn struct {
	net.Conn
	reader    *bufio.Reader
	frameLeft int // bytes until the next header
	message   int // bytes in this message's earlier frames
}

func (c *limitedConn) Read(p []byte) (int, error) {
	if c.frameLeft == 0 {
		if err := c.nextFrame(); err != nil {
			return 0, err
		}
	}
	n, err := c.reader.Read(p[:min(len(p), c.frameLeft)])
	c.frameLeft -= n
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

func (c *limitedConn) nextFrame() error {
	const more, long = 1, 2
	header, err := c.reader.Peek(2)
	if err != nil {
		return err
	}
	size := uint64(header[1])
	if header[0]&long != 0 {
		if header, err = c.reader.Peek(9); err != nil {
			return err
		}
		size = binary.BigEndian.Uint64(header[1:])
	}
	if c.message > MaxMessage || size > uint64(MaxMessage-c.message) {
		return ErrTooLarge
	}
	c.frameLeft = len(header) + int(size)
	if c.message += c.frameLeft; header[0]&more == 0 {
		c.message = 0
	}
	return nil
}

// deadline is patience from now; 0 is for ever.
func deadline(patience time.Duration) time.Time {
	if patience == 0 {
		return time.Time{}
	}
	return time.Now().Add(patience)
}

// Receive returns the next message, less its key and with its parts joined. Its
// error wraps io.EOF once the sender has closed, and os.ErrDeadlineExceeded
// after too long a silence.
func (p *Peer) Receive(patience time.Duration) ([]byte, error) {
	_ = p.socket.SetReadDeadline(deadline(patience))
	for {
		message, err := p.wire.RecvMsg()
		if err != nil {
			return nil, err
		}
		// Some publishers leave it to the subscriber to pick out its key.
		if message.Type == zmq4.UsrMsg && bytes.HasPrefix(message.Frames[0], []byte(p.key)) {
			return p.payload(message.Frames), nil
		}
	}
}

func (p *Peer) payload(parts [][]byte) []byte {
	// A subscriber with no key gets every topic.
	if len(parts) > 1 && (p.key != "" || p.sub && isTopic(parts[0])) {
		parts = parts[1:]
	} else {
		parts[0] = parts[0][len(p.key):]
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return bytes.Join(parts, nil)
}

// isTopic tells a word from samples.
func isTopic(part []byte) bool {
	return utf8.Valid(part) && !bytes.ContainsFunc(part, func(r rune) bool { return !unicode.IsPrint(r) })
}

// listen answers a receiver's heartbeats until it closes.
func (p *Peer) listen() {
	defer close(p.gone)
	for p.goneErr == nil {
		if _, p.goneErr = p.incoming.Peek(1); p.goneErr == nil {
			p.goneErr = p.answer()
		}
	}
}

func (p *Peer) answer() error {
	p.writing.Lock()
	defer p.writing.Unlock()
	if p.ended {
		_, err := p.incoming.Discard(p.incoming.Buffered())
		return err
	}
	// The library answers a heartbeat as it reads it. A receiver that is slow to take the answer is for Send to judge.
	_ = p.socket.SetWriteDeadline(time.Time{})
	_ = p.socket.SetReadDeadline(time.Now().Add(handshakeTime))
	_, err := p.wire.RecvMsg()
	_ = p.socket.SetReadDeadline(time.Time{})
	return err
}

// lockWriting also bounds an answer that is being written, and that holds the lock.
func (p *Peer) lockWriting(patience time.Duration) {
	_ = p.socket.SetWriteDeadline(deadline(patience))
	p.writing.Lock()
	_ = p.socket.SetWriteDeadline(deadline(patience))
}

// Send writes one message, after the key if there is one.
func (p *Peer) Send(data []byte, patience time.Duration) error {
	p.lockWriting(patience)
	defer p.writing.Unlock()
	if p.key != "" {
		return p.wire.SendMsg(zmq4.NewMsgFrom([]byte(p.key), data))
	}
	return p.wire.SendMsg(zmq4.NewMsg(data))
}

// EndStream tells the peer that no more is coming.
func (p *Peer) EndStream(patience time.Duration) {
	p.lockWriting(patience)
	defer p.writing.Unlock()
	p.ended = true
	if half, ok := p.socket.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite() // AwaitClose meets the same error
	}
}

// AwaitClose follows EndStream, and returns nil once the peer has read everything.
func (p *Peer) AwaitClose(patience time.Duration) error {
	var timeout <-chan time.Time
	if patience > 0 {
		timeout = time.After(patience)
	}
	select {
	case <-timeout:
		return os.ErrDeadlineExceeded
	case <-p.gone:
	}
	if errors.Is(p.goneErr, io.EOF) {
		return nil
	}
	return p.goneErr
}

// Close ends the connection.
func (p *Peer) Close() {
	p.forget()
	_ = p.socket.Close()
}
