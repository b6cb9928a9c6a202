package iqfile

import (
	"cmp"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/sample"
)

// Annotations is SigMF metadata that is being written for a recording that
// already exists. One file can name only one dataset, so a recording of several
// gets a file for each, and a collection with the name of the first.
type Annotations struct {
	// Detached says why the metadata cannot name the samples; it is empty if it can.
	Detached string

	collection string // empty for a single file
	metas      []*annotated
}

type annotated struct {
	*sigmf.Writer
	path  string
	draft *files.Draft // nil for standard output
	hash  hash.Hash
}

// AnnotationFiles completes the name of a new metadata file, and lists it with
// those that go with it. It refuses to replace the metadata of other samples.
func (r *Recording) AnnotationFiles(path string) ([]string, error) {
	switch ext := filepath.Ext(path); {
	case ext == "" && !isStream(path):
		path += sigmf.MetaExt
	case ext == sigmf.CollectionExt && len(r.tracks) > 1:
		path = stem(path) + sigmf.MetaExt
	case ext != sigmf.MetaExt && formatByName(path) != Format{}:
		return nil, fmt.Errorf("%s is a name for samples; end it in %s", path, sigmf.MetaExt)
	}
	paths := []string{path}
	if len(r.tracks) > 1 && r.detached(path) == "" && filepath.Ext(path) == sigmf.MetaExt {
		for i := 1; i < len(r.tracks); i++ {
			paths = append(paths, fmt.Sprintf("%s-%d%s", stem(path), i, sigmf.MetaExt))
		}
		paths = append(paths, stem(path)+sigmf.CollectionExt)
	}
	for _, name := range paths {
		// The check of a flowgraph's inputs has better words for those.
		ofOthers := exists(name) && !slices.Contains(r.Files, name)
		if ext := filepath.Ext(name); ofOthers && (ext == sigmf.MetaExt && exists(stem(name)+sigmf.DataExt) || ext == sigmf.CollectionExt && exists(stem(name)+"-0"+sigmf.MetaExt)) {
			return nil, fmt.Errorf("%s is the metadata of a recording, which would be lost; choose a new name", name)
		}
		if err := checkPlace(name); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// detached says why metadata at path could not name the samples, if so.
func (r *Recording) detached(path string) string {
	for _, t := range r.tracks {
		_, nameable := sample.Parse(t.typ.Datatype())
		_, plain := t.data.Plain()
		switch {
		case t.stream:
			return "they come from a pipe"
		case r.Container == SigMFArchive:
			return "they are inside an archive"
		case t.data.Compression != "":
			return "they are compressed"
		case !nameable || t.quadrature || t.scale != nil || t.energy || t.meta == nil && (!plain || len(r.Gaps) > 0):
			return "SigMF cannot describe how they are stored"
		case !files.Same(filepath.Dir(path), filepath.Dir(t.path)):
			return "SigMF needs it to be in their folder, " + filepath.Dir(t.path)
		}
	}
	return ""
}

// Annotate starts the files that AnnotationFiles listed. They keep what the
// recording's own metadata says. sampleRate, unless 0, replaces the recording's,
// as waveform does. No file is touched before Commit.
func (r *Recording) Annotate(paths []string, sampleRate float64, waveform sigmf.Object, stdout io.Writer) (*Annotations, error) {
	a := &Annotations{Detached: r.detached(paths[0])}
	if len(paths) > 1 {
		a.collection, paths = paths[len(paths)-1], paths[:len(paths)-1]
	} else if len(r.tracks) > 1 {
		a.Detached = cmp.Or(a.Detached, "they lie in several files, so its name has to end in "+sigmf.MetaExt)
	}
	for i, path := range paths {
		t := &r.tracks[i]
		meta := r.asSigMF(t, a.Detached != "")
		meta.SampleRate, meta.Waveform = cmp.Or(sampleRate, r.SampleRate), waveform
		if a.collection != "" {
			meta.Collection = stem(filepath.Base(a.collection))
		}
		if !meta.MetadataOnly && filepath.Base(t.path) != stem(filepath.Base(path))+sigmf.DataExt {
			meta.Dataset = filepath.Base(t.path)
		}
		if err := a.start(path, meta, t, stdout); err != nil {
			a.Discard()
			return nil, err
		}
	}
	return a, nil
}

// asSigMF describes a track, with any header as a non-conforming dataset's.
func (r *Recording) asSigMF(t *track, detached bool) sigmf.Meta {
	meta := sigmf.Meta{Captures: []sigmf.Capture{{Frequency: r.Frequency}}}
	if t.meta != nil {
		meta = *t.meta
	} else if info, err := os.Stat(t.path); err == nil && !detached {
		meta.Captures[0].HeaderBytes, _ = t.data.Plain()
		meta.TrailingBytes = max(0, info.Size()-meta.Captures[0].HeaderBytes-t.data.Size)
	}
	if meta.Type, meta.Channels = t.typ, t.channels; detached && t.meta == nil {
		meta.Type, meta.Channels = sample.CF32, r.Antennas
	}
	meta.Dataset, meta.Collection, meta.MetadataOnly = "", "", detached
	return meta
}

func (a *Annotations) start(path string, meta sigmf.Meta, t *track, out io.Writer) (err error) {
	file := &annotated{path: path, hash: sha512.New()}
	if path != Stdio {
		if file.draft, err = files.Create(path); err != nil {
			return err
		}
		out = file.draft
	}
	var original *blob.Blob
	if t.meta != nil {
		original = &t.metaFile.Blob
	}
	a.metas = append(a.metas, file)
	if file.Writer, err = meta.Annotate(io.MultiWriter(out, file.hash), original); err != nil {
		return fmt.Errorf("the metadata of %s: %w", t.name, err)
	}
	return nil
}

// Add marks a stretch of every antenna. It may not start before the one added last.
func (a *Annotations) Add(annotation sigmf.Annotation) error {
	for _, file := range a.metas {
		if err := file.Add(annotation); err != nil {
			return err
		}
	}
	return nil
}

// Commit ends the files, and puts them in place.
func (a *Annotations) Commit() error {
	defer a.Discard()
	var streams []sigmf.Stream
	for _, file := range a.metas {
		if err := file.Close(); err != nil {
			return err
		}
		streams = append(streams, sigmf.Stream{Name: stem(filepath.Base(file.path)), Hash: hex.EncodeToString(file.hash.Sum(nil))})
	}
	for _, file := range a.metas {
		if file.draft != nil {
			if err := file.draft.Commit(); err != nil {
				return err
			}
		}
	}
	if a.collection == "" {
		return nil
	}
	return files.Write(a.collection, sigmf.MarshalCollection(streams))
}

// Discard leaves the files as they were. After Commit it does nothing.
func (a *Annotations) Discard() {
	for _, file := range a.metas {
		if file.Writer != nil {
			file.Abandon()
		}
		if file.draft != nil {
			file.draft.Discard()
		}
	}
}
