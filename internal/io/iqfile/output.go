package iqfile

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"

	"github.com/smflow/smflow/internal/io/files"
)

// blockBytes is the size of a write to a file of samples. Large, aligned writes
// let the system cache the file in large pages, which are cheaper to fill and
// to read back.
const blockBytes = 1 << 20

// output is a file being written, whose errors name it.
type output struct {
	w       io.Writer
	file    *os.File // nil for standard output
	name    string
	created bool // it did not exist before
	regular bool // it can be truncated, and written out of order

	pending []byte // of the next block; nil if writes are not gathered
	written int64
	failed  bool
}

// outputs are the open files of a recording, by their paths.
type outputs map[string]*output

// open adds those of the paths that are not yet open. It empties or creates
// them all, or else leaves them all as they were.
func (all outputs) open(paths []string, stdout io.Writer) error {
	opened := outputs{}
	undo := func(err error) error {
		for path, o := range opened {
			if _ = o.Close(); o.created {
				_ = os.Remove(path)
			}
		}
		return err
	}
	for _, path := range paths {
		if all[path] != nil || opened[path] != nil {
			continue
		}
		o, err := openOutput(path, stdout)
		if err != nil {
			return undo(err)
		}
		opened[path] = o
	}
	for _, o := range opened {
		if o.regular {
			if err := o.file.Truncate(0); err != nil {
				return undo(o.fail(err))
			}
		}
	}
	maps.Copy(all, opened)
	return nil
}

func openOutput(path string, stdout io.Writer) (*output, error) {
	if path == Stdio {
		return &output{w: stdout, name: "standard output"}, nil
	}
	_, err := os.Lstat(path)
	o := &output{name: path, created: errors.Is(err, fs.ErrNotExist), regular: !isStream(path)}
	if o.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666); err != nil {
		return nil, o.fail(err)
	}
	if o.w = o.file; o.regular {
		if err := files.Lock(o.file); err != nil {
			_ = o.file.Close()
			return nil, err
		}
	}
	return o, nil
}

func (o *output) fail(err error) error { return files.WriteError(o.name, err) }

// gather makes a file's writes wait for a whole block, or for flush. A pipe's
// reader is never kept waiting.
func (o *output) gather() {
	if o.regular {
		o.pending = make([]byte, 0, blockBytes)
	}
}

func (o *output) Write(data []byte) (int, error) {
	if o.pending == nil {
		return o.writeNow(data)
	}
	for done := 0; done < len(data); {
		n := min(len(data)-done, blockBytes-len(o.pending))
		if o.pending = append(o.pending, data[done:done+n]...); len(o.pending) == blockBytes {
			if err := o.flush(); err != nil {
				return done, err
			}
		}
		done += n
	}
	return len(data), nil
}

func (o *output) flush() (err error) {
	if len(o.pending) > 0 {
		_, err = o.writeNow(o.pending)
		o.pending = o.pending[:0]
	}
	return err
}

func (o *output) writeNow(data []byte) (int, error) {
	n, err := o.w.Write(data)
	o.written, o.failed = o.written+int64(n), o.failed || err != nil
	return n, o.fail(err)
}

// rewrite replaces the start of the file. In a pipe, the first version stands.
func (o *output) rewrite(data []byte) error {
	if !o.regular {
		return nil
	}
	_, err := o.file.WriteAt(data, 0)
	return o.fail(err)
}

// replace replaces all of a file of JSON. It takes the room first, so that a full disk leaves the old text valid.
func (o *output) replace(text []byte) error {
	if growth := int64(len(text)) - o.written; o.regular && growth > 0 {
		if _, err := o.writeNow(bytes.Repeat([]byte(" "), int(growth))); err != nil {
			return err
		}
	} else if !o.regular {
		_, err := o.writeNow(text)
		return err
	}
	o.written = int64(len(text))
	_, err := o.file.Seek(o.written, io.SeekStart)
	return cmp.Or(o.rewrite(text), o.fail(err), o.fail(o.file.Truncate(o.written)))
}

// Close reports a full disk too, on file systems that write late.
func (o *output) Close() error {
	if o.file == nil {
		return nil
	}
	return cmp.Or(o.flush(), o.fail(o.file.Close()))
}
