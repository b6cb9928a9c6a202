package iqfile

import (
	"context"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
)

// member is one file of a recording, on disk or inside an archive.
type member struct {
	name string // for messages
	blob.Blob
	verify func(context.Context) error // may be nil
}

// folder is where the files of a recording find each other, by slash-separated names.
type folder interface {
	// find wraps fs.ErrNotExist for an absent file.
	find(name string) (member, error)
}

// diskFolder follows symbolic links, and finds a file that has been compressed since it was named.
type diskFolder string

func (d diskFolder) find(name string) (member, error) {
	wanted := filepath.Join(string(d), filepath.FromSlash(name))
	for _, path := range append([]string{wanted}, blob.CompressedNames(wanted)...) {
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err == nil && !info.Mode().IsRegular() {
			return member{}, fmt.Errorf("%s is not a plain file, as the files of such a recording must be", path)
		}
		open := blob.File
		if blob.InnerName(path) != path {
			open = blob.Unpacked
		}
		file, err := open(path)
		return member{name: path, Blob: file}, err
	}
	return member{}, blob.ReadError(wanted, fs.ErrNotExist)
}

type archiveFolder struct {
	path    string
	entries map[string]blob.Entry
}

func (a archiveFolder) find(name string) (member, error) {
	entry, ok := a.entries[name]
	if name += " in " + a.path; !ok {
		return member{}, blob.ReadError(name, fs.ErrNotExist)
	}
	return member{name, entry.Blob, entry.Verify}, nil
}

// meta parses a metadata file.
func (m member) meta() (*sigmf.Meta, error) {
	meta, err := sigmf.Read(m.Blob)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.name, err)
	}
	return meta, nil
}

// digest returns the SHA-512 of the file as SigMF spells it, until ctx ends.
func (m member) digest(ctx context.Context) (string, error) {
	hash := sha512.New()
	if err := m.Copy(ctx, hash); err != nil {
		return "", blob.ReadError(m.name, err)
	}
	return hex.EncodeToString(hash.Sum(nil)), nil
}

// text returns the bytes of a collection file.
func (m member) text() (data []byte, err error) {
	if m.Size <= sigmf.MaxMetaBytes {
		data, err = m.Head(sigmf.MaxMetaBytes + 1)
	}
	if err != nil {
		return nil, blob.ReadError(m.name, err)
	} else if max(m.Size, int64(len(data))) > sigmf.MaxMetaBytes {
		return nil, fmt.Errorf("%s is over %d MiB, which is the limit for a collection file", m.name, sigmf.MaxMetaBytes>>20)
	}
	return data, nil
}
