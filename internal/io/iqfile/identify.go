package iqfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/gnuradio"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/iqfile/wav"
	"github.com/smflow/smflow/internal/io/sample"
)

// MissingError reports that a file named by the user does not exist.
type MissingError struct{ Path string }

func (e *MissingError) Error() string { return e.Path + " does not exist" }

// headBytes is how much of a file's start tells its kind.
const headBytes = array.HeadBytes

// reader is a kind of file that says where its samples are and how they are
// stored. Package array has more of them.
type reader struct {
	container Container
	is        func(head []byte) bool
	add       func(*Recording, blob.Blob) error
}

var readers = []reader{
	{WAV, wav.Is, (*Recording).addWAV},
	{GNURadio, gnuradio.IsMeta, (*Recording).addGNURadio},
	{SigMFArchive, sigmf.IsArchive, (*Recording).addArchive},
}

// kindOf names the kind of file that starts with head, unless it may be raw samples.
func kindOf(head []byte) string {
	for _, reader := range readers {
		if reader.is(head) {
			return "a " + string(reader.container) + " file"
		}
	}
	return array.Kind(head)
}

// add finds out what kind of file path is, and adds its tracks.
func (r *Recording) add(path string) error {
	if isStream(path) {
		return r.addStream(path)
	}
	path, err := complete(path)
	if err != nil {
		return err
	}
	switch formatByName(blob.InnerName(path)).Container {
	case SigMF:
		return r.addSigMFPair(path)
	case SigMFCollection:
		return r.addCollectionFile(path)
	}
	if meta, ok := sidecar(path); ok {
		return r.addSigMF(diskFolder(filepath.Dir(meta)), filepath.Base(meta), "")
	}
	file, err := blob.Unpacked(path)
	if err != nil {
		return err
	}
	r.Files = append(r.Files, path)
	if r.options.Offset > 0 {
		return r.addRaw(file, r.rawType(file), "its name does not say")
	}
	return r.addByContent(file)
}

// addByContent adds a file that stands alone. Its content counts before its name.
func (r *Recording) addByContent(file blob.Blob) error {
	head, err := file.Head(headBytes)
	if err != nil {
		return blob.ReadError(file.Path, err)
	}
	for _, reader := range readers {
		if reader.is(head) {
			return reader.add(r, file)
		}
	}
	if headers, ok := detachedHeaders(file.Path); ok {
		r.Files = append(r.Files, headers.Path)
		return r.addMeta(file, &headers)
	}
	if blob.IsZip(head) {
		if dir, ok := zippedSigMF(file); ok {
			return r.addArchived(dir)
		}
	}
	if arrays, err := r.listArrays(file); err != nil {
		return err
	} else if arrays != nil {
		return r.addArrays(file.Path, arrays)
	}
	// It has no signature, so what remains is to say why it is not what its name says.
	inner := blob.InnerName(file.Path)
	switch named := cmp.Or(r.options.Format.Container, formatByName(inner).Container); {
	case r.options.Format.Type.Known():
	case named == WAV:
		return r.addWAV(file)
	case named == SigMFArchive:
		return r.addArchive(file)
	case named == SigMF:
		return formatErrorf("%s is not part of a SigMF recording; name its %s file, or leave format at auto", file.Path, sigmf.MetaExt)
	case named == NumPy:
		return fmt.Errorf("%s: it lacks the header that numpy.save writes; if ndarray.tofile wrote it, give it its samples' extension, such as .cf32", file.Path)
	case array.IsExtension(filepath.Ext(inner)):
		return fmt.Errorf("%s does not start as a %s file does, so it is empty, cut short or misnamed; copy it again", file.Path, filepath.Ext(inner))
	}
	return r.addRaw(file, r.rawType(file), "its name does not say")
}

func (r *Recording) rawType(file blob.Blob) sample.Type {
	return cmp.Or(r.options.Format.Type, formatByName(blob.InnerName(file.Path)).Type)
}

// complete turns the stem of a SigMF recording into the name of a file. The
// shell's completion of a stem, which ends in ".sigmf-", counts as one too.
func complete(path string) (string, error) {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() {
		return path, nil
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", blob.ReadError(path, err)
	}
	base := strings.TrimRightFunc(path, func(r rune) bool { return r == '/' || r == os.PathSeparator })
	for _, ending := range []string{".", ".sigmf-", sigmf.ArchiveExt} {
		base = strings.TrimSuffix(base, ending)
	}
	for _, ext := range []string{sigmf.MetaExt, sigmf.CollectionExt, sigmf.ArchiveExt, sigmf.DataExt} {
		if file, err := diskFolder("").find(base + ext); err == nil {
			return file.Path, nil
		}
	}
	if err == nil {
		return "", fmt.Errorf("%s is a folder; name a recording in it", path)
	}
	return "", &MissingError{path}
}
