package iq

import (
	"context"
	"io"
	"os"
	"sync"

	"github.com/smflow/smflow/internal/io/iqfile"
)

const (
	pipeBufferBytes = 64 << 10
	// pipeBuffers lets a program that feeds a pipe for each antenna run ahead on
	// one of them, by 2 MiB, without blocking us on the others.
	pipeBuffers = 32
)

// pipes opens pipes whose reads can be interrupted. The system offers that
// neither for standard input nor for opening a named pipe, so a goroutine does
// the waiting. If it is stuck there, it ends when the writer does.
type pipes struct {
	stdin  io.Reader
	opened []*pipe
}

type pipe struct {
	filled, free chan []byte
	err          error // valid once filled is closed
	stopped      chan struct{}
	stop         func()

	buffer, unread []byte
}

func (ps *pipes) open(path string) io.ReadCloser {
	p := &pipe{filled: make(chan []byte, pipeBuffers), free: make(chan []byte, pipeBuffers), stopped: make(chan struct{})}
	p.stop = sync.OnceFunc(func() { close(p.stopped) })
	for range pipeBuffers {
		p.free <- nil
	}
	ps.opened = append(ps.opened, p)
	go p.pump(path, ps.stdin)
	return p
}

func (ps *pipes) interrupt() {
	for _, p := range ps.opened {
		p.stop()
	}
}

func (p *pipe) pump(path string, source io.Reader) {
	defer close(p.filled)
	if path != iqfile.Stdio {
		file, err := os.Open(path)
		if source, p.err = file, err; err != nil {
			return
		}
		// Closing is what ends a read that waits.
		go func() {
			<-p.stopped
			_ = file.Close()
		}()
	}
	for p.err == nil {
		select {
		case <-p.stopped:
			p.err = context.Canceled
		case buffer := <-p.free:
			if buffer == nil {
				buffer = make([]byte, pipeBufferBytes)
			}
			var n int
			n, p.err = source.Read(buffer[:pipeBufferBytes])
			p.filled <- buffer[:n]
		}
	}
}

func (p *pipe) Read(dst []byte) (int, error) {
	for len(p.unread) == 0 {
		if p.buffer != nil {
			p.free <- p.buffer
		}
		var open bool
		select {
		case p.buffer, open = <-p.filled:
		case <-p.stopped:
		}
		select {
		case <-p.stopped:
			p.buffer = nil
			return 0, context.Canceled
		default:
		}
		if p.unread = p.buffer; !open {
			return 0, p.err
		}
	}
	n := copy(dst, p.unread)
	p.unread = p.unread[n:]
	return n, nil
}

func (p *pipe) Close() error {
	p.stop()
	return nil
}
