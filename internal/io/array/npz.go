package array

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/smflow/smflow/internal/io/blob"
)

func listNPZ(b blob.Blob) (*File, error) {
	entries, err := b.Unzip(MaxArrays)
	if err != nil {
		return nil, err
	}
	file, fault := &File{}, errors.New("it is a zip file with no NumPy array in it; unzip it, and name the file inside")
	for _, entry := range entries {
		name, ok := strings.CutSuffix(entry.Name, ".npy")
		if !ok {
			continue
		}
		if err := entry.Use(func(r *blob.Reader) error { return file.addEntry(name, entry, r) }); err != nil {
			// Text and pickled objects may lie beside the numbers.
			if fault = fmt.Errorf("%.60q: %w", name, err); !errors.As(err, new(dtypeError)) {
				return nil, fault
			}
		}
	}
	if len(file.Arrays) == 0 {
		return nil, fault
	}
	return file, nil
}

func (f *File) addEntry(name string, entry blob.Entry, r *blob.Reader) error {
	a, offset, err := parseNPY(entry.Blob, r)
	if err != nil {
		return err
	}
	if a.Parts[0].Data.Size != a.Len()*int64(a.Type.Size()) {
		return fmt.Errorf("its shape %v does not fit its %d bytes, so it is damaged; copy the file again", a.Shape, a.Parts[0].Data.Size)
	}
	a.Name, a.Verify = name, entry.Verify
	f.Arrays = append(f.Arrays, a)
	return f.addScalar(a, r, offset)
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
