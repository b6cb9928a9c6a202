package iqfile

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"

	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/sample"
)

// Annotations is a SigMF metadata file that is being written for a recording
// that already exists.
type Annotations struct {
	*sigmf.Writer
	// Detached says why the file cannot name its samples; it is empty if it can.
	Detached string

	out *output
}

// Annotate starts a metadata file for the recording's first file of samples.
// It keeps what the recording's own metadata says. sampleRate, unless 0,
// replaces the recording's, as waveform does.
func (r *Recording) Annotate(path string, sampleRate float64, waveform sigmf.Object, stdout io.Writer) (*Annotations, error) {
	t := &r.tracks[0]
	var original []byte
	if t.meta != nil {
		var err error
		if original, err = t.metaFile.text(); err != nil {
			return nil, err
		}
	}
	meta := t.describe()
	meta.SampleRate = cmp.Or(sampleRate, r.SampleRate)
	meta.Dataset, meta.Collection, meta.MetadataOnly = "", "", false
	a := &Annotations{}
	_, nameable := sample.Parse(meta.Type.Datatype())
	switch {
	case t.stream:
		a.Detached = "they come from a pipe"
	case r.Container == SigMFArchive:
		a.Detached = "they are inside an archive"
	case !nameable || t.meta == nil && len(r.tracks) > 1 && r.tracks[1].path == t.path:
		a.Detached, meta = "SigMF cannot describe how they are stored", sigmf.Meta{Type: sample.CF32, Channels: r.Antennas, SampleRate: meta.SampleRate}
	case resolved(filepath.Dir(path)) != resolved(filepath.Dir(t.path)):
		a.Detached = "SigMF needs it to be in their folder, " + filepath.Dir(t.path)
	case filepath.Base(t.path) != stem(filepath.Base(path))+sigmf.DataExt:
		meta.Dataset = filepath.Base(t.path)
	}
	meta.MetadataOnly, meta.Waveform = a.Detached != "", waveform
	outputs, err := createAll([]string{path}, stdout)
	if err != nil {
		return nil, err
	}
	a.out = outputs[path]
	if a.Writer, err = meta.Annotate(a.out, original); err != nil {
		_ = a.out.Close()
		return nil, fmt.Errorf("the metadata of %s: %w", t.name, err)
	}
	return a, nil
}

// AnnotationsPath completes the name of a new metadata file. It refuses a name
// that says samples, since such a file would be lost or misread.
func AnnotationsPath(path string) (string, error) {
	switch ext := filepath.Ext(path); {
	case ext == "" && !isStream(path):
		path += sigmf.MetaExt
	case ext != sigmf.MetaExt && formatByName(path) != Format{}:
		return "", fmt.Errorf("%s is a name for samples; end it in %s", path, sigmf.MetaExt)
	}
	return path, CheckWritable(path)
}

// describe gives the track as SigMF, with any header as a non-conforming dataset's.
func (t *track) describe() sigmf.Meta {
	meta := sigmf.Meta{Captures: []sigmf.Capture{{}}}
	if t.meta != nil {
		meta = *t.meta
	} else if !t.stream {
		samples := t.spans[0]
		meta.Captures[0].HeaderBytes = samples.Offset
		meta.TrailingBytes = max(0, t.dataset.Length-samples.Offset-samples.Length)
	}
	meta.Type, meta.Channels = t.typ, t.channels
	return meta
}

// Close ends and closes the file.
func (a *Annotations) Close() error {
	err := a.Writer.Close()
	return cmp.Or(err, a.out.Close())
}
