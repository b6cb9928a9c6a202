package files

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
)

// Draft is the next content of a file. Until Commit, whatever has that name
// stays as it is, so a failed run or a full disk costs nothing. The new file
// keeps the mode of the old one, and a symbolic link keeps pointing at it. A
// pipe or a device has nothing to lose, and gets each write at once.
type Draft struct {
	path    string // as the user gave it
	target  string
	inPlace bool
	file    *os.File // opened by the first write
	err     error    // once set, the draft is spoilt or gone, and cannot be committed
}

// Create starts a draft. It fails now, not after a long run, if the file
// cannot be written. Defer Discard.
func Create(path string) (*Draft, error) {
	d := &Draft{path: path, target: Resolve(path)}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return nil, WriteError(path, err)
	case info.IsDir():
		return nil, fmt.Errorf("cannot write %s: it is a folder; name a file", path)
	case !info.Mode().IsRegular() || isDescriptor(d.target):
		d.inPlace = true
		return d, nil
	default:
		// Renaming would replace even a file that its owner has made read-only.
		old, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return nil, WriteError(path, err)
		}
		_ = old.Close()
	}
	trial := *d
	defer trial.Discard()
	if err := trial.open(); err != nil {
		return nil, err
	}
	return d, nil
}

// CheckWritable finds out before a long run whether writing will fail after it.
func CheckWritable(path string) error {
	_, err := Create(path)
	return err
}

// Write replaces a file in one step; see [Draft].
func Write(path string, content []byte) error {
	d, err := Create(path)
	if err != nil {
		return err
	}
	defer d.Discard()
	if _, err := d.Write(content); err != nil {
		return err
	}
	return d.Commit()
}

// InPlace reports whether the file is a pipe or a device.
func (d *Draft) InPlace() bool { return d.inPlace }

func (d *Draft) open() (err error) {
	if d.file != nil || d.err != nil {
		return d.err
	}
	if d.inPlace {
		d.file, err = os.OpenFile(d.path, os.O_WRONLY|os.O_APPEND, 0)
		return WriteError(d.path, err)
	}
	old, statErr := os.Stat(d.target)
	mode := fs.FileMode(0o666)
	if statErr == nil {
		mode = old.Mode().Perm()
	}
	name := filepath.Join(filepath.Dir(d.target), fmt.Sprintf(".smflow-%x.part", rand.Uint64()))
	d.file, err = os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
	switch {
	case statErr != nil:
	case err == nil:
		inherit(d.file, old)
	case errors.Is(err, fs.ErrPermission):
		// The file is the user's though its folder is not. Commit will copy.
		d.file, err = os.CreateTemp("", "smflow-*.part")
	}
	return WriteError(d.path, err)
}

// Scratch returns a file for what cannot go into the draft yet. It lies on the
// same disk, since the temporary folder may be in memory. done removes it.
func (d *Draft) Scratch() (file *os.File, done func(), err error) {
	if !d.inPlace {
		file, _ = os.CreateTemp(filepath.Dir(d.target), ".smflow-*.part")
	}
	if file == nil {
		if file, err = os.CreateTemp("", "smflow-*.part"); err != nil {
			return nil, nil, WriteError(d.path, err)
		}
	}
	// Where an open file can be removed, not even a killed run leaves it behind.
	removed := os.Remove(file.Name()) == nil
	return file, func() {
		if _ = file.Close(); !removed {
			_ = os.Remove(file.Name())
		}
	}, nil
}

// inherit gives a file the mode and owner of the one that it will replace, as
// far as the user and the file system allow.
func inherit(file *os.File, old fs.FileInfo) {
	if user, group, ok := owner(old); ok && file.Chown(user, group) != nil {
		_ = file.Chown(-1, group)
	}
	_ = file.Chmod(old.Mode())
}

func (d *Draft) Write(data []byte) (int, error) {
	if err := d.open(); err != nil {
		return 0, err
	}
	n, err := d.file.Write(data)
	d.err = WriteError(d.path, err)
	return n, d.err
}

// WriteAt corrects what was written, such as a length in a header. It fails if
// the draft is [Draft.InPlace].
func (d *Draft) WriteAt(data []byte, offset int64) (int, error) {
	if err := d.open(); err != nil {
		return 0, err
	}
	n, err := d.file.WriteAt(data, offset)
	d.err = WriteError(d.path, err)
	return n, d.err
}

// Commit puts the draft in the file's place.
func (d *Draft) Commit() error {
	if err := d.open(); err != nil {
		return err
	}
	defer d.Discard()
	if d.inPlace {
		return WriteError(d.path, d.file.Close())
	}
	// Without Sync, a power cut could leave the name on an empty file.
	if err := errors.Join(d.file.Sync(), d.file.Close()); err != nil {
		return WriteError(d.path, err)
	}
	if os.Rename(d.file.Name(), d.target) == nil {
		return nil
	}
	// Some files can be written but not replaced, as one mounted into a container.
	return WriteError(d.path, copyOver(d.target, d.file.Name()))
}

func copyOver(target, source string) error {
	from, err := os.Open(source)
	if err != nil {
		return err
	}
	defer func() { _ = from.Close() }()
	to, err := os.Create(target)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, to.Close())
}

// Discard drops the draft. After Commit it does nothing.
func (d *Draft) Discard() {
	if d.err = WriteError(d.path, fs.ErrClosed); d.file == nil {
		return
	}
	if _ = d.file.Close(); !d.inPlace {
		_ = os.Remove(d.file.Name())
	}
	d.file = nil
}

// WriteError names the user's file and not a temporary one, and gives the cure
// for the usual causes. It returns nil for nil.
func WriteError(path string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	cure := ""
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrNotExist):
		cure = "; make its folder first"
	case errors.Is(err, fs.ErrPermission):
		cure = "; choose a file and a folder that you may write"
	case errors.Is(err, syscall.ENOSPC):
		cure = "; the disk is full, so free some space or write elsewhere"
	}
	return fmt.Errorf("cannot write %s: %w%s", path, err, cure)
}
