// Package blob gives the readers of file formats one view of bytes, whether
// those lie in a plain file, in scattered parts of one, or inside compression.
// Nothing is unpacked to memory or to disk.
package blob

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
)

// Unknown is the size of a blob that has to be decoded to be measured.
const Unknown = -1

// The faults of a blob that ends before its size.
var (
	ErrShrunk = errors.New("it became shorter while it was read")
	ErrCut    = errors.New("it ends before its header says, so it was cut short; copy it again")
)

// Blob describes a run of bytes. It holds no open file, and any number of
// goroutines may each open it.
type Blob struct {
	Path string // of the file that it comes from
	Size int64  // or Unknown
	// Compression names what the whole file is compressed with, if anything.
	Compression string

	open    func() (*Reader, error)
	plain   bool
	offset  int64 // in the file, if plain
	decoded bool
}

// Reader reads a blob, for one goroutine. Reading is cheap in any order, unless
// the blob is [Blob.Sequential].
type Reader struct {
	io.ReaderAt
	io.Closer
	finish func() error
}

// Finish reads on to the end of the compressed data around the blob, since its
// checksum lies there.
func (r *Reader) Finish() error {
	if r.finish == nil {
		return nil
	}
	return r.finish()
}

// Stream reads in order, from an offset to the end.
func (r *Reader) Stream(offset int64) io.Reader {
	return io.NewSectionReader(r.ReaderAt, offset, math.MaxInt64-offset)
}

// File describes a file as it is.
func File(path string) (Blob, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Blob{}, ReadError(path, err)
	}
	whole := Blob{Path: path, Size: Unknown, plain: true, open: func() (*Reader, error) {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		return &Reader{ReaderAt: &buffered{source: file}, Closer: file}, nil
	}}
	return whole.Section(0, info.Size()), nil
}

// Of describes bytes in memory, which came from a file.
func Of(path string, data []byte) Blob {
	return Blob{Path: path, Size: int64(len(data)), open: func() (*Reader, error) {
		return &Reader{ReaderAt: bytes.NewReader(data), Closer: io.NopCloser(nil)}, nil
	}}
}

// ReadError names the file once, whichever call failed.
func ReadError(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot read %s: %w", name, err)
}

// Open starts reading.
func (b Blob) Open() (*Reader, error) { return b.open() }

// Use opens the blob for the length of a call.
func (b Blob) Use(use func(*Reader) error) error {
	r, err := b.Open()
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	return use(r)
}

// Plain reports whether the bytes lie as they are in their file, and where.
func (b Blob) Plain() (offset int64, ok bool) { return b.offset, b.plain }

// Sequential reports whether reaching a byte means decoding all before it.
func (b Blob) Sequential() bool { return b.decoded }

// Head returns the first n bytes, or all if there are fewer.
func (b Blob) Head(n int) (head []byte, err error) {
	err = b.Use(func(r *Reader) error {
		head, err = io.ReadAll(io.LimitReader(r.Stream(0), int64(n)))
		return err
	})
	return head, err
}

// Copy writes all of the blob to w, unless ctx ends first.
func (b Blob) Copy(ctx context.Context, w io.Writer) error {
	return b.Use(func(r *Reader) error {
		buffer := make([]byte, 128<<10)
		for at := int64(0); ctx.Err() == nil; at += int64(len(buffer)) {
			n, err := r.ReadAt(buffer, at)
			if _, err := w.Write(buffer[:n]); err != nil {
				return err
			}
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
		}
		return ctx.Err()
	})
}

// Measured returns the blob with its size known, which may take decoding it all.
func (b Blob) Measured() (Blob, error) {
	if b.Size != Unknown {
		return b, nil
	}
	err := b.Use(func(r *Reader) (err error) {
		b.Size, err = io.Copy(io.Discard, r.Stream(0))
		return err
	})
	return b, err
}

// Section returns the size bytes from an offset, or as many of them as the blob
// is known to have. A size that is Unknown takes all the rest.
func (b Blob) Section(offset, size int64) Blob {
	part := b
	if b.Size != Unknown {
		if rest := max(0, b.Size-offset); size == Unknown || size > rest {
			size = rest
		}
	}
	part.Size, part.offset = size, b.offset+offset
	part.open = b.through(func(source io.ReaderAt) io.ReaderAt { return section{source, offset, size, b.shortFault()} })
	return part
}

func (b Blob) shortFault() error {
	if b.decoded {
		return ErrCut
	}
	return ErrShrunk
}

// through opens the blob behind another view of it.
func (b Blob) through(view func(io.ReaderAt) io.ReaderAt) func() (*Reader, error) {
	return func() (*Reader, error) {
		r, err := b.open()
		if err == nil {
			r.ReaderAt = view(r.ReaderAt)
		}
		return r, err
	}
}

type section struct {
	source       io.ReaderAt
	offset, size int64
	short        error
}

func (s section) ReadAt(p []byte, at int64) (int, error) {
	if s.size == Unknown {
		return s.source.ReadAt(p, s.offset+at)
	}
	var end error
	if rest := s.size - at; rest <= 0 {
		return 0, io.EOF
	} else if int64(len(p)) > rest {
		p, end = p[:rest], io.EOF
	}
	n, err := s.source.ReadAt(p, s.offset+at)
	switch {
	case n == len(p):
		return n, end
	case errors.Is(err, io.EOF):
		return n, s.short
	}
	return n, err
}

// buffered makes many small reads cheap. It also lets a parser step back a
// little in a stream, which would otherwise be decoded again from its start.
type buffered struct {
	source io.ReaderAt
	data   []byte
	start  int64
	err    error // what ended data
}

const bufferBytes = 8 << 10

func (b *buffered) ReadAt(p []byte, at int64) (done int, err error) {
	for done < len(p) {
		switch from := at + int64(done) - b.start; {
		case from >= 0 && from < int64(len(b.data)):
			done += copy(p[done:], b.data[from:])
		case from == int64(len(b.data)) && b.err != nil:
			return done, b.err
		case len(p)-done >= bufferBytes:
			n, err := b.source.ReadAt(p[done:], b.start+from)
			return done + n, err
		default:
			if b.data == nil {
				b.data = make([]byte, bufferBytes)
			}
			b.start += from
			n, err := b.source.ReadAt(b.data[:bufferBytes], b.start)
			if b.data, b.err = b.data[:n], err; n == 0 {
				b.err = cmp.Or(err, io.ErrNoProgress)
			}
		}
	}
	return done, nil
}
