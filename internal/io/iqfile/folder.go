package iqfile

import (
	"bufio"
	"context"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
)

// member is one file of a SigMF recording, on disk or inside an archive.
type member struct {
	name string // for messages
	path string
	span sigmf.Span
}

// folder is where SigMF files find each other, by slash-separated names.
type folder interface {
	// find wraps fs.ErrNotExist for an absent file. A name that came from
	// metadata is confined: it may not lead out of the folder.
	find(name string, confined bool) (member, error)
}

type diskFolder string

func (d diskFolder) find(name string, confined bool) (member, error) {
	path := filepath.Join(string(d), filepath.FromSlash(name))
	info, err := os.Stat(path)
	if err != nil {
		return member{}, fileError("read", path, err)
	}
	if !info.Mode().IsRegular() {
		return member{}, fmt.Errorf("%s is not a plain file, as the files of a SigMF recording must be", path)
	}
	if confined && !d.holds(path) {
		return member{}, fmt.Errorf("%s is a link that leads outside its folder, which a name in metadata may not do; put the file itself there", path)
	}
	return member{name: path, path: path, span: sigmf.Span{Length: info.Size()}}, nil
}

func (d diskFolder) holds(path string) bool {
	relative, err := filepath.Rel(resolved(string(d)), resolved(path))
	return err == nil && filepath.IsLocal(relative)
}

// resolved is the absolute path with links followed, as far as that is possible.
func resolved(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

type archiveFolder struct {
	path    string
	entries map[string]sigmf.Span
}

func (a archiveFolder) find(name string, _ bool) (member, error) {
	m := member{name: name + " in " + a.path, path: a.path}
	var ok bool
	if m.span, ok = a.entries[name]; !ok {
		return member{}, fileError("read", m.name, fs.ErrNotExist)
	}
	return m, nil
}

// meta parses a metadata file.
func (m member) meta() (*sigmf.Meta, error) {
	const worthSkimming = 1 << 20
	if m.span.Length > worthSkimming && m.span.Length <= sigmf.MaxMetaBytes {
		file, _, err := openSized(m.path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
		if meta := sigmf.Skim(bufio.NewReaderSize(io.NewSectionReader(file, m.span.Offset, m.span.Length), 64<<10)); meta != nil {
			return meta, nil
		}
	}
	text, err := m.text()
	if err != nil {
		return nil, err
	}
	meta, err := sigmf.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.name, err)
	}
	return meta, nil
}

// digest returns the SHA-512 of the file as SigMF spells it, until ctx ends.
func (m member) digest(ctx context.Context) (string, error) {
	file, _, err := openSized(m.path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	content := io.NewSectionReader(file, m.span.Offset, m.span.Length)
	hash, buffer := sha512.New(), make([]byte, 128<<10)
	for err == nil {
		if ctx.Err() != nil {
			return "", ctx.Err()
		}
		var n int
		n, err = content.Read(buffer)
		hash.Write(buffer[:n])
	}
	if !errors.Is(err, io.EOF) {
		return "", fileError("read", m.name, err)
	}
	return hex.EncodeToString(hash.Sum(nil)), nil
}

// text returns the bytes of a metadata file.
func (m member) text() ([]byte, error) {
	if m.span.Length > sigmf.MaxMetaBytes {
		return nil, fmt.Errorf("%s has %d MiB, and the limit for metadata is %d MiB; remove its annotations",
			m.name, m.span.Length>>20, sigmf.MaxMetaBytes>>20)
	}
	file, _, err := openSized(m.path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data := make([]byte, m.span.Length)
	if _, err := io.ReadFull(io.NewSectionReader(file, m.span.Offset, m.span.Length), data); err != nil {
		return nil, fileError("read", m.name, err)
	}
	return data, nil
}
