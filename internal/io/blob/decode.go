package blob

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
)

// Decoder turns one stream into another. If what it returns is an [io.Closer],
// that is closed after use.
type Decoder func(io.Reader) (io.Reader, error)

// Decode returns the blob that a decoder makes of this one.
func (b Blob) Decode(decode Decoder) Blob {
	return Blob{Path: b.Path, Size: Unknown, Compression: b.Compression, decoded: true, open: func() (*Reader, error) {
		source, err := b.open()
		if err != nil {
			return nil, err
		}
		d := &decoding{source: source, decode: decode}
		return &Reader{ReaderAt: &buffered{source: d}, Closer: d, finish: d.finish}, nil
	}}
}

// decoding reaches a later byte by decoding on, and an earlier one by starting again.
type decoding struct {
	source *Reader
	decode Decoder
	stream io.Reader
	at     int64
	err    error // what ended the stream
}

func (d *decoding) ReadAt(p []byte, at int64) (done int, err error) {
	if d.stream == nil || at < d.at {
		d.closeStream()
		d.at, d.err = 0, nil
		if d.stream, err = d.decode(bufio.NewReaderSize(d.source.Stream(0), 64<<10)); err != nil {
			d.stream = nil
			return 0, err
		}
	}
	if at > d.at && d.err == nil {
		var skipped int64
		skipped, d.err = io.CopyN(io.Discard, d.stream, at-d.at)
		d.at += skipped
	}
	for done < len(p) && d.err == nil {
		var n int
		n, d.err = d.stream.Read(p[done:])
		done, d.at = done+n, d.at+int64(n)
	}
	if done == len(p) {
		return done, nil
	}
	return done, d.err
}

func (d *decoding) finish() error {
	if _, err := d.ReadAt(make([]byte, 1), math.MaxInt64); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

func (d *decoding) closeStream() {
	if closer, ok := d.stream.(io.Closer); ok {
		_ = closer.Close()
	}
}

func (d *decoding) Close() error {
	d.closeStream()
	return d.source.Close()
}

// Compression is a way to compress a whole file.
type Compression struct {
	Name       string
	Decode     Decoder
	extensions []string
	is         func(head []byte) bool
}

// mostZstdWindow is what the zstd program itself accepts unasked.
const mostZstdWindow = 128 << 20

var compressions = []Compression{
	{"gzip", named("gzip", func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }), []string{".gz", ".gzip"},
		func(head []byte) bool {
			return bytes.HasPrefix(head, []byte("\x1f\x8b\x08")) && len(head) > 3 && head[3] < 0x20
		}},
	{"zstd", named("zstd", newZstd), []string{".zst", ".zstd"},
		func(head []byte) bool {
			// pzstd starts with a frame that is to be skipped.
			return bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")) || bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18"))
		}},
	{"bzip2", unbzip2, []string{".bz2", ".bzip2"},
		func(head []byte) bool {
			return len(head) >= SignatureBytes && string(head[:3]) == "BZh" && slices.Contains([]string{"1AY&SY", "\x17rE8P\x90"}, string(head[4:10]))
		}},
}

// Zlib decodes what zlib has compressed.
var Zlib = named("compressed", func(r io.Reader) (io.Reader, error) { return zlib.NewReader(r) })

var (
	deflate = named("compressed", func(r io.Reader) (io.Reader, error) { return flate.NewReader(r), nil })
	unbzip2 = named("bzip2", func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil })
)

func newZstd(r io.Reader) (io.Reader, error) {
	decoder, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(mostZstdWindow))
	if err != nil {
		return nil, err
	}
	return decoder.IOReadCloser(), nil
}

// SignatureBytes is how much of a file's start [CompressionOf] needs.
const SignatureBytes = 10

// CompressionOf recognises compressed data by its start.
func CompressionOf(head []byte) (Compression, bool) {
	for _, c := range compressions {
		if c.is(head) {
			return c, true
		}
	}
	return Compression{}, false
}

// InnerName is a file's name without the extension of its compression.
func InnerName(path string) string {
	ext := filepath.Ext(path)
	for _, c := range compressions {
		if slices.Contains(c.extensions, strings.ToLower(ext)) {
			return strings.TrimSuffix(path, ext)
		}
	}
	return path
}

// CompressedNames returns what a file may be called once it is compressed.
func CompressedNames(path string) (names []string) {
	for _, c := range compressions {
		names = append(names, path+c.extensions[0])
	}
	return names
}

// Unpacked describes a file's content, which is decompressed if need be.
func Unpacked(path string) (Blob, error) {
	b, err := File(path)
	if err != nil {
		return Blob{}, err
	}
	head, err := b.Head(SignatureBytes)
	if err != nil {
		return Blob{}, ReadError(path, err)
	}
	if c, ok := CompressionOf(head); ok {
		b = b.Decode(c.Decode)
		b.Compression = c.Name
	}
	return b, nil
}

// named words a decoder's errors for users, so that none passes for the end of the data.
func named(kind string, decode Decoder) Decoder {
	return func(source io.Reader) (io.Reader, error) {
		e := &explained{kind: kind}
		stream, err := decode(source)
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		e.stream = stream
		return e, e.explain(err)
	}
}

type explained struct {
	kind   string
	stream io.Reader
}

func (e *explained) Read(p []byte) (int, error) {
	n, err := e.stream.Read(p)
	return n, e.explain(err)
}

func (e *explained) explain(err error) error {
	_, system := errors.AsType[*fs.PathError](err)
	switch {
	case err == nil || system || errors.Is(err, io.EOF) || errors.Is(err, ErrShrunk):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("its %s data is cut short; copy the file again", e.kind)
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("its zstd data needs over %d MiB to decode; run zstd -d --long=31 on it first", mostZstdWindow>>20)
	}
	return fmt.Errorf("its %s data is damaged (%w); copy the file again", e.kind, err)
}

func (e *explained) Close() error {
	if closer, ok := e.stream.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

// CheckExpansion refuses compressed text that grows far more than any recording does.
// It is quick, where parsing all of such text would take minutes.
func (b Blob) CheckExpansion() error {
	const (
		mostGrowth = 50
		harmless   = 16 << 20 // bytes
	)
	if b.Compression == "" {
		return nil
	}
	packed, err := File(b.Path)
	if err != nil {
		return err
	}
	return b.Use(func(r *Reader) error {
		// Any other fault comes back when the text is parsed.
		if n, _ := r.ReadAt(make([]byte, 1), max(harmless, mostGrowth*packed.Size)); n == 0 {
			return nil
		}
		return fmt.Errorf("it unpacks to over %d times its size, which is the limit for a table; if it is what you meant, unpack it first, with %s -dk", mostGrowth, b.Compression)
	})
}
