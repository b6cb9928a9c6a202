package sigmf

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path"
	"strings"
	"time"

	"github.com/smflow/smflow/internal/io/blob"
)

// IsArchive recognises a tar file by its first 512 bytes.
func IsArchive(head []byte) bool { return len(head) >= tarBlock && string(head[257:262]) == "ustar" }

// IndexArchive finds the plain files of a .sigmf archive, so that they can be
// read in place: nothing is ever unpacked. If the archive is cut short, so is
// its last file.
func IndexArchive(archive blob.Blob) (files map[string]blob.Blob, err error) {
	err = archive.Use(func(r *blob.Reader) error {
		if files, err = index(archive, io.NewSectionReader(r, 0, math.MaxInt64/2)); err != nil {
			return err
		}
		return r.Finish()
	})
	return files, err
}

func index(archive blob.Blob, r *io.SectionReader) (map[string]blob.Blob, error) {
	files := map[string]blob.Blob{}
	entries := tar.NewReader(r)
	// Small files are kept, as each look at one would decompress all before it.
	room := int64(4 << 20)
	for range MaxEntries + 1 {
		header, err := entries.Next()
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) && len(files) > 0 {
			return files, nil
		}
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return nil, fmt.Errorf("it is damaged, or not a tar file as a SigMF archive should be (%w)", err)
		}
		name := path.Clean(strings.ReplaceAll(header.Name, `\`, "/"))
		if !fs.ValidPath(name) {
			return nil, fmt.Errorf("the entry %.80q leads outside the archive; pack it again with relative names", header.Name)
		}
		if header.Typeflag == tar.TypeGNUSparse || header.PAXRecords["GNU.sparse.major"]+header.PAXRecords["GNU.sparse.size"] != "" {
			return nil, fmt.Errorf("the entry %.80q is stored sparsely; unpack the archive with tar, and open the recording", header.Name)
		}
		// Links could lead anywhere, and macOS adds a ._ twin to every file.
		if header.Typeflag != tar.TypeReg || strings.HasPrefix(path.Base(name), "._") {
			continue
		}
		offset, err := r.Seek(0, io.SeekCurrent)
		if err != nil || header.Size > maxBytes {
			return nil, fmt.Errorf("the entry %.80q claims an impossible size", header.Name)
		}
		files[name] = archive.Section(offset, header.Size)
		if ext := path.Ext(name); archive.Sequential() && (ext == MetaExt || ext == CollectionExt) && header.Size <= room {
			content, err := io.ReadAll(entries)
			if err != nil {
				return nil, fmt.Errorf("the entry %.80q is cut short or damaged (%w)", header.Name, err)
			}
			files[name], room = blob.Of(archive.Path, content), room-header.Size
		}
	}
	return nil, fmt.Errorf("the archive has more than %d entries, which is the limit; unpack it with tar, and open one recording", MaxEntries)
}

const tarBlock = 512

// ArchiveHead is what precedes a dataset in an archive of one recording. Its
// length does not depend on size, so it can be written again at the end.
func ArchiveHead(name string, size int64, modified time.Time) ([]byte, error) {
	var head bytes.Buffer
	header := tarHeader(name, DataExt, size, modified)
	// Sizes from 8 GiB need a PAX record. The comment makes one for any size,
	// and the entry's name is short enough that both fit one block.
	header.PAXRecords = map[string]string{"comment": "SigMF dataset"}
	err := tar.NewWriter(&head).WriteHeader(header)
	return head.Bytes(), err
}

// ArchiveTail is what follows a dataset of the given size: its metadata.
func ArchiveTail(name string, size int64, modified time.Time, meta []byte) ([]byte, error) {
	tail := bytes.NewBuffer(make([]byte, -size&(tarBlock-1)))
	w := tar.NewWriter(tail)
	if err := w.WriteHeader(tarHeader(name, MetaExt, int64(len(meta)), modified)); err != nil {
		return nil, err
	}
	if _, err := w.Write(meta); err != nil {
		return nil, err
	}
	err := w.Close()
	return tail.Bytes(), err
}

func tarHeader(name, ext string, size int64, modified time.Time) *tar.Header {
	if len(name) > 150 || !isFileName(name) {
		name = "recording"
	}
	return &tar.Header{
		Name: name + "/" + name + ext, Size: size, Mode: 0o644,
		ModTime: modified.Truncate(time.Second), Format: tar.FormatPAX,
	}
}
