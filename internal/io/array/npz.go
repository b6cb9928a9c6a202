package array

import (
	"archive/zip"
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"path"
	"strings"
	"time"

	"github.com/smflow/smflow/internal/io/blob"
)

// zipBzip2 is the method that ZipFile calls ZIP_BZIP2.
const zipBzip2 = 12

func isZip(head []byte) bool { return bytes.HasPrefix(head, []byte("PK\x03\x04")) }

// ErrOtherZip is the error of [List] for a zip file with no .npy file in it.
var ErrOtherZip = errors.New("it is a zip file with no NumPy array in it; unzip it, and name the file inside")

func listNPZ(b blob.Blob) (*File, error) {
	b, err := b.Measured()
	if err != nil {
		return nil, err
	}
	file := &File{}
	return file, b.Use(func(r *blob.Reader) error {
		archive, err := zip.NewReader(r, b.Size)
		if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
			return fmt.Errorf("it starts as a zip or .npz file, but is cut short or damaged (%w); copy it again", err)
		}
		if len(archive.File) > MaxArrays {
			return errTooMany
		}
		fault := ErrOtherZip
		for _, entry := range archive.File {
			if path.Ext(entry.Name) != ".npy" || strings.HasPrefix(path.Base(entry.Name), "._") {
				continue
			}
			if err := file.addZipEntry(b, entry); err != nil {
				// Text and pickled objects may lie beside the numbers.
				if fault = fmt.Errorf("%.60q: %w", entry.Name, err); !errors.As(err, new(dtypeError)) {
					return fault
				}
			}
		}
		if len(file.Arrays) == 0 {
			return fault
		}
		return nil
	})
}

func (f *File) addZipEntry(archive blob.Blob, entry *zip.File) error {
	offset, err := entry.DataOffset()
	if err != nil || offset < 0 || offset > archive.Size || entry.CompressedSize64 > uint64(archive.Size-offset) || entry.UncompressedSize64 > 16*maxElements {
		return errors.New("its entry in the zip file is damaged; copy the file again")
	}
	content := archive.Section(offset, int64(entry.CompressedSize64))
	checked := func(r io.Reader) (io.Reader, error) { return &crcReader{r, crc32.NewIEEE(), entry.CRC32}, nil }
	var verify func(context.Context) error
	switch {
	case entry.Flags&1 != 0:
		return errors.New("it is encrypted; unzip the file first")
	case entry.Method == zip.Store:
		// It stays a plain part of the file, which can be mapped and read in any order.
		verify = func(ctx context.Context) error { return content.Decode(checked).Copy(ctx, io.Discard) }
	case entry.Method == zip.Deflate:
		content = content.Decode(blob.Deflate).Decode(checked).Section(0, int64(entry.UncompressedSize64))
	case entry.Method == zipBzip2:
		content = content.Decode(blob.Bzip2).Section(0, int64(entry.UncompressedSize64))
	default:
		return fmt.Errorf("it is compressed by zip's method %d; save it with numpy.savez or numpy.savez_compressed", entry.Method)
	}
	return content.Use(func(r *blob.Reader) error {
		a, offset, err := parseNPY(content, r)
		if err != nil {
			return err
		}
		if a.Parts[0].Data.Size != a.Len()*int64(a.Type.Size()) {
			return fmt.Errorf("its shape %v does not fit its %d bytes, so it is damaged; copy the file again", a.Shape, a.Parts[0].Data.Size)
		}
		a.Name, a.Verify = strings.TrimSuffix(entry.Name, ".npy"), verify
		f.Arrays = append(f.Arrays, a)
		return f.addScalar(a, r, offset)
	})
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

// writeNPZ stores the arrays uncompressed, as numpy.savez does. archive/zip
// turns to ZIP64 by itself past 4 GiB.
func writeNPZ(w *Writer) error {
	out := bufio.NewWriterSize(w.draft, blockBytes)
	archive := zip.NewWriter(out)
	for _, s := range w.spools {
		// With zip's earliest date, equal arrays give equal files.
		entry, err := archive.CreateHeader(&zip.FileHeader{Name: s.name + ".npy", Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
		if err != nil {
			return err
		}
		if err := s.writeNPY(entry); err != nil {
			return err
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return out.Flush()
}
