package blob

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"path"
	"strings"
)

// Entry is a file in an archive.
type Entry struct {
	Name string
	Blob
	// Verify, unless nil, compares the entry with a checksum that reading it leaves unchecked.
	Verify func(context.Context) error
}

// IsZip recognises a zip file by its start.
func IsZip(head []byte) bool { return bytes.HasPrefix(head, []byte("PK\x03\x04")) }

// Unzip lists the files in a zip file, of which there may be limit.
func (b Blob) Unzip(limit int) (entries []Entry, err error) {
	if b, err = b.Measured(); err != nil {
		return nil, err
	}
	err = b.Use(func(r *Reader) error {
		tooMany := fmt.Errorf("it holds more than %d files, which is the limit; unzip it, and name the one that you want", limit)
		// archive/zip keeps all of the directory, so that has to end somewhere.
		directory := &rationed{r, int64(limit) << 10, tooMany}
		archive, err := zip.NewReader(directory, b.Size)
		if directory.left < 0 || archive != nil && len(archive.File) > limit {
			return tooMany
		} else if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
			return fmt.Errorf("it starts as a zip or .npz file, but is cut short or damaged (%w); copy it again", err)
		}
		for _, file := range archive.File {
			// macOS adds a ._ twin to every file.
			if strings.HasSuffix(file.Name, "/") || strings.HasPrefix(path.Base(file.Name), "._") {
				continue
			}
			entry, err := b.zipEntry(file)
			if err != nil {
				return fmt.Errorf("%.60q: %w", file.Name, err)
			}
			entries = append(entries, entry)
		}
		return nil
	})
	return entries, err
}

func (b Blob) zipEntry(file *zip.File) (Entry, error) {
	const bzip2Method, encrypted, mostBytes = 12, 1, 1 << 60
	offset, err := file.DataOffset()
	if err != nil || offset < 0 || offset > b.Size || file.CompressedSize64 > uint64(b.Size-offset) || file.UncompressedSize64 > mostBytes {
		return Entry{}, errors.New("its entry in the zip file is damaged; copy the file again")
	}
	stored := b.Section(offset, int64(file.CompressedSize64))
	checked := func(r io.Reader) (io.Reader, error) { return &crcReader{r, crc32.NewIEEE(), file.CRC32}, nil }
	decode, known := map[uint16]Decoder{zip.Deflate: deflate, bzip2Method: unbzip2}[file.Method]
	switch {
	case file.Flags&encrypted != 0:
		return Entry{}, errors.New("it is encrypted; unzip the file first")
	case file.Method == zip.Store:
		// It stays a plain part of the file, which can be mapped and read in any order.
		return Entry{file.Name, stored, func(ctx context.Context) error { return stored.Decode(checked).Copy(ctx, io.Discard) }}, nil
	case !known:
		return Entry{}, fmt.Errorf("it is compressed by zip's method %d, which smflow does not read; unzip the file first", file.Method)
	}
	return Entry{Name: file.Name, Blob: stored.Decode(decode).Decode(checked).Section(0, int64(file.UncompressedSize64))}, nil
}

// rationed fails once more than a number of bytes have been read.
type rationed struct {
	source io.ReaderAt
	left   int64
	fault  error
}

func (r *rationed) ReadAt(p []byte, at int64) (int, error) {
	if r.left -= int64(len(p)); r.left < 0 || at < 0 {
		return 0, r.fault
	}
	return r.source.ReadAt(p, at)
}

// crcReader fails at its end unless what it has passed on has the right checksum.
type crcReader struct {
	source io.Reader
	sum    hash.Hash32
	want   uint32
}

func (c *crcReader) Read(p []byte) (int, error) {
	n, err := c.source.Read(p)
	if c.sum.Write(p[:n]); errors.Is(err, io.EOF) && c.sum.Sum32() != c.want {
		err = errors.New("its data does not match the zip file's checksum, so it is damaged; copy the file again")
	}
	return n, err
}
