package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/smflow/smflow/internal/io/files"
)

// destination is where a file goes once it is known to be right. Until then,
// whatever has that name stays as it is.
type destination struct {
	path   string
	stdout io.Writer // for "-"
	draft  *os.File  // beside a regular file, to be renamed to it
}

// newDestination fails now, not after a long reception, if it cannot write.
func newDestination(ctx context.Context, path string) (*destination, error) {
	if path == "-" {
		return &destination{stdout: files.Stdout(ctx)}, nil
	}
	d := &destination{path: path}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		d.path = resolved
	}
	mode := fs.FileMode(0o666)
	if info, err := os.Stat(path); err == nil {
		if mode = info.Mode(); !mode.IsRegular() {
			return &destination{path: path}, nil
		}
	}
	var err error
	draft := filepath.Join(filepath.Dir(d.path), fmt.Sprintf(".smflow-%x.part", rand.Uint64()))
	if d.draft, err = os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w; choose a folder that exists and is yours", path, errors.Unwrap(err))
	}
	return d, nil
}

func (d *destination) write(content []byte) error {
	switch {
	case d.stdout != nil:
		_, err := d.stdout.Write(content)
		return err
	case d.draft == nil:
		return os.WriteFile(d.path, content, 0o666)
	}
	_, err := d.draft.Write(content)
	// Without Sync, a power cut could leave the new name on an empty file.
	if err = errors.Join(err, d.draft.Sync(), d.draft.Close()); err != nil {
		return err
	}
	return os.Rename(d.draft.Name(), d.path)
}

// discard removes the draft, if write has not renamed it.
func (d *destination) discard() {
	if d.draft != nil {
		_ = d.draft.Close()
		_ = os.Remove(d.draft.Name())
	}
}
