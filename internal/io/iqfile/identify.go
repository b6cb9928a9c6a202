package iqfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/smflow/smflow/internal/io/iqfile/npy"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/iqfile/wav"
	"github.com/smflow/smflow/internal/io/sample"
)

// MissingError reports that a file named by the user does not exist.
type MissingError struct{ Path string }

func (e *MissingError) Error() string { return e.Path + " does not exist" }

// signatureBytes is how much of a file's start tells its kind.
const signatureBytes = 512

// add finds out what kind of file path is, and adds its tracks.
func (r *Recording) add(path string) error {
	if isStream(path) {
		return r.addStream(path)
	}
	path, err := complete(path)
	if err != nil {
		return err
	}
	switch formatByName(path).Container {
	case SigMF:
		return r.addSigMFPair(path)
	case SigMFCollection:
		return r.addCollectionFile(path)
	case SigMFArchive:
		return r.addArchive(path)
	}
	if meta, ok := sidecar(path); ok {
		return r.addSigMFPair(meta)
	}
	return r.addPlain(path)
}

// complete turns the stem of a SigMF recording into the name of a file. The
// shell's completion of a stem, which ends in ".sigmf-", counts as one too.
func complete(path string) (string, error) {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() {
		return path, nil
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", fileError("read", path, err)
	}
	base := strings.TrimRightFunc(path, func(r rune) bool { return r == '/' || r == os.PathSeparator })
	for _, ending := range []string{".", ".sigmf-", sigmf.ArchiveExt} {
		base = strings.TrimSuffix(base, ending)
	}
	for _, ext := range []string{sigmf.MetaExt, sigmf.CollectionExt, sigmf.ArchiveExt, sigmf.DataExt} {
		if info, err := os.Stat(base + ext); err == nil && info.Mode().IsRegular() {
			return base + ext, nil
		}
	}
	if err == nil {
		return "", fmt.Errorf("%s is a folder; name a recording in it", path)
	}
	return "", &MissingError{path}
}

func (r *Recording) addStream(path string) error {
	named := formatByName(path)
	t := track{name: path, path: path, stream: true, channels: max(1, r.options.Antennas)}
	if path == Stdio {
		t.name = "standard input"
	}
	if c := cmp.Or(r.options.Format.Container, named.Container, Raw); c != Raw {
		return formatErrorf("%s is a pipe, which carries raw samples and not %s; save it to a file first", t.name, c)
	}
	t.typ = cmp.Or(r.options.Format.Type, named.Type, sample.CF32)
	r.setContainer(Raw)
	r.Files, r.tracks = append(r.Files, path), append(r.tracks, t)
	return nil
}

// addPlain adds a file that stands alone. Its content counts before its name.
func (r *Recording) addPlain(path string) error {
	file, size, err := openSized(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	r.Files = append(r.Files, path)
	start := make([]byte, signatureBytes)
	n, err := file.ReadAt(start, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return fileError("read", path, err)
	}
	start = start[:n]
	if what, cure := foreign(start); what != "" && !r.options.Trust {
		return fmt.Errorf("%s is %s; %s", path, what, cure)
	}
	named, want := formatByName(path), r.options.Format
	if !want.Type.Known() {
		want.Container = cmp.Or(want.Container, named.Container)
	}
	switch {
	case wav.Is(start) || !npy.Is(start) && want.Container == WAV:
		return r.addWAV(path, file, size)
	case npy.Is(start) || want.Container == NumPy:
		return r.addNumPy(path, file, size)
	case want.Container == SigMF:
		return formatErrorf("%s is not part of a SigMF recording; name its %s file, or leave format at auto", path, sigmf.MetaExt)
	}
	return r.addRaw(path, size, cmp.Or(want.Type, named.Type), "its name does not say")
}

func (r *Recording) addRaw(path string, size int64, typ sample.Type, whyUnknown string) error {
	t := track{name: path, path: path, typ: typ, channels: max(1, r.options.Antennas), spans: []sigmf.Span{{Length: size}}}
	t.dataset = t.spans[0]
	if !typ.Known() {
		t.typ = sample.CF64
		evidence, err := t.evidence()
		if err != nil {
			return err
		}
		if likely := evidence.Guess(); likely.Known() {
			return formatErrorf("%s: %s how its samples are stored; they look like %s, so try format = %q (the usual formats are %s)",
				path, whyUnknown, likely, likely.String(), sample.Common)
		}
		return formatErrorf("%s: %s how its samples are stored; set format to %s", path, whyUnknown, sample.Common)
	}
	r.setContainer(Raw)
	r.tracks = append(r.tracks, t)
	return nil
}

// foreign recognises files that people mistake for samples.
func foreign(start []byte) (what, cure string) {
	const export = "export the samples as raw cf32 or with numpy.save"
	for _, kind := range []struct{ signature, what, cure string }{
		{"\x1f\x8b\x08", "compressed with gzip", "run gunzip on it first"},
		{"\xfd7zXZ\x00", "compressed with xz", "run unxz on it first"},
		{"\x28\xb5\x2f\xfd", "compressed with zstd", "run unzstd on it first"},
		{"PK\x03\x04", "a zip file, as .npz files are too", "unzip it, and name the recording inside"},
		{"\x89HDF\r\n", "an HDF5 file", export},
		{"MATLAB ", "a MATLAB file", "write I and Q in turn with fwrite(f, x, 'float32'), as a .cf32 file"},
		{"version https://git-lfs", "a Git LFS pointer, not the recording", "run git lfs pull"},
	} {
		if bytes.HasPrefix(start, []byte(kind.signature)) {
			return kind.what, kind.cure
		}
	}
	unprintable := func(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\r\n", r) || r == 0x7F }
	if len(start) >= 32 && bytes.ContainsRune(start, '\n') && utf8.Valid(start) && !bytes.ContainsFunc(start, unprintable) {
		return "text, not binary samples", export
	}
	return "", ""
}

func openSized(path string) (*os.File, int64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, 0, fileError("read", path, err)
	}
	info, err := file.Stat()
	if err != nil {
		_ = file.Close()
		return nil, 0, fileError("read", path, err)
	}
	return file, info.Size(), nil
}
