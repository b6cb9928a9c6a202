package transfer

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"
	"time"
)

// A pipe that stays open is sent in pieces. Each travels like a file of its own,
// which begins with the piece's offset in the pipe and a byte that marks the last.
const (
	pieceHeaderBytes = 9
	maxPieceBytes    = 4 << 20
	// A piece holds what comes within pieceTime of its first byte. The first gets
	// longer, so that a pipe that closes at once is sent as an ordinary file.
	pieceTime, firstPieceTime = 10 * time.Millisecond, 100 * time.Millisecond
	// minPiecePackets is how long a piece is taken to be at least, since a single
	// packet's few repeats could all be lost.
	minPiecePackets = 4
)

// pipe reads on a goroutine of its own, since a read cannot be interrupted, only abandoned.
type pipe struct {
	reads chan []byte
	err   error // set before reads is closed
}

func readPipe(ctx context.Context, open func() (io.ReadCloser, error)) *pipe {
	p := &pipe{reads: make(chan []byte)}
	go func() {
		defer close(p.reads)
		from, err := open()
		if err == nil {
			defer func() { _ = from.Close() }()
		}
		for buffer := make([]byte, 64<<10); err == nil; {
			var n int
			if n, err = from.Read(buffer); n > 0 {
				select {
				case p.reads <- bytes.Clone(buffer[:n]):
				case <-ctx.Done():
					err = ctx.Err()
				}
			}
		}
		if !errors.Is(err, io.EOF) {
			p.err = err
		}
	}()
	return p
}

// gather returns what comes within a time of the next byte, or until the end if that
// time is 0. It stops early once it has more than limit bytes.
func (p *pipe) gather(ctx context.Context, within time.Duration, limit int) (content []byte, ended bool, err error) {
	var timeout <-chan time.Time
	for len(content) <= limit {
		select {
		case read, open := <-p.reads:
			if !open {
				return content, true, p.err
			}
			if content = append(content, read...); timeout == nil && within > 0 {
				timeout = time.After(within)
			}
		case <-timeout:
			return content, false, nil
		case <-ctx.Done():
			return nil, false, ctx.Err()
		}
	}
	return content, false, nil
}

func newPiece(offset int64, last bool, data []byte) []byte {
	piece := binary.BigEndian.AppendUint64(nil, uint64(offset))
	if last {
		return append(append(piece, 1), data...)
	}
	return append(append(piece, 0), data...)
}

// idOf returns the id of a file from a running SHA-256 of it.
func idOf(sum hash.Hash) string { return fmt.Sprintf("%x", sum.Sum(nil)[:8]) }

// joiner puts a pipe's pieces back together.
type joiner struct {
	to      io.Writer
	current *assembly
	sum     hash.Hash
	bytes   int64 // written
	ended   bool
}

func newJoiner(to io.Writer) *joiner { return &joiner{to: to, sum: sha256.New()} }

// add writes the piece that a packet completes. It fails at a gap.
func (j *joiner) add(p packet) error {
	if j.current == nil || j.current.plan != p.plan {
		j.current = newAssembly(p.plan)
	}
	if j.ended || j.current.lacking() == 0 {
		return nil
	}
	if j.current.add(p); j.current.lacking() > 0 {
		return nil
	}
	piece, err := j.current.content()
	switch {
	case err != nil:
		return err
	case len(piece) < pieceHeaderBytes:
		return fmt.Errorf("a piece of %d bytes is shorter than its header; send_file did not make it", len(piece))
	case int64(binary.BigEndian.Uint64(piece)) != j.bytes:
		return j.broken()
	}
	data := piece[pieceHeaderBytes:]
	j.sum.Write(data)
	j.bytes, j.ended = j.bytes+int64(len(data)), piece[pieceHeaderBytes-1] != 0
	_, err = j.to.Write(data)
	return err
}

func (j *joiner) broken() error {
	return fmt.Errorf("bytes of the pipe are missing from byte %d on; send again with a code, a higher repeat, a lower m or more power", j.bytes)
}
