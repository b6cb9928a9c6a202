package iqfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
)

// addSigMFPair adds a recording by the name of either of its files.
func (r *Recording) addSigMFPair(name string) error {
	dir, base := diskFolder(filepath.Dir(name)), filepath.Base(name)
	if strings.EqualFold(filepath.Ext(name), sigmf.DataExt) {
		base = stem(base) + sigmf.MetaExt
		if _, err := dir.find(base, false); errors.Is(err, fs.ErrNotExist) {
			data, err := dir.find(filepath.Base(name), false)
			if err != nil {
				return err
			}
			r.Files = append(r.Files, name)
			return r.addRaw(name, data.span.Length, r.options.Format.Type, base+" is missing, so nothing says")
		}
	}
	return r.addSigMF(dir, base, false, "")
}

// sidecar finds the metadata that names a file as its non-conforming dataset.
func sidecar(name string) (string, bool) {
	for _, meta := range []string{stem(name) + sigmf.MetaExt, name + sigmf.MetaExt} {
		m, err := diskFolder(filepath.Dir(meta)).find(filepath.Base(meta), false)
		if err != nil {
			continue
		}
		// Broken metadata may hold header sizes, so its fault has to be shown.
		if parsed, err := m.meta(); err != nil || parsed.Dataset == filepath.Base(name) {
			return meta, true
		}
	}
	return "", false
}

// addSigMF adds the recording whose metadata has the given name and, unless
// that is empty, hash.
func (r *Recording) addSigMF(dir folder, name string, confined bool, hash string) error {
	source, err := dir.find(name, confined)
	if err != nil {
		return err
	}
	meta, err := source.meta()
	if err != nil {
		return err
	}
	if hash != "" {
		if digest, err := source.digest(context.Background()); err != nil {
			return err
		} else if digest != hash {
			r.warnf("%s has changed since its collection was made: its SHA-512 differs", source.name)
		}
	}
	for _, extension := range meta.Unsupported {
		r.warnf("%s marks the extension %.40q as needed; smflow does not know it, and reads the samples without it", source.name, extension)
	}
	dataName := stem(name) + sigmf.DataExt
	if meta.Dataset != "" {
		dataName = path.Join(path.Dir(name), meta.Dataset)
	}
	data, err := dir.find(dataName, confined || meta.Dataset != "")
	switch {
	case errors.Is(err, fs.ErrNotExist) && meta.MetadataOnly:
		return fmt.Errorf("%s is metadata only (core:metadata_only); name the file that holds the samples", source.name)
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s has no samples: %s is missing; put it beside the metadata", source.name, path.Base(dataName))
	case err != nil:
		return err
	}
	r.Files = append(r.Files, source.path, data.path)
	return r.addDataset(data, source, meta)
}

func (r *Recording) addDataset(data, metaFile member, meta *sigmf.Meta) error {
	r.setContainer(SigMF)
	if err := r.setSampleRate(data.name, meta.SampleRate); err != nil {
		return err
	}
	if len(meta.Captures) > 0 {
		r.Frequency = cmp.Or(r.Frequency, meta.Captures[0].Frequency)
	}
	if len(r.Waveform) == 0 {
		r.Waveform = meta.Waveform
	}
	r.Description = cmp.Or(r.Description, meta.Description)
	r.Gaps = append(r.Gaps, meta.Gaps()...)
	spans, beyond := meta.Spans(data.span.Length)
	if beyond > 0 {
		r.warnf("%s ends before %d of its %d captures start; it was probably cut short, and what is there is read", data.name, beyond, len(meta.Captures))
	}
	for i := range spans {
		spans[i].Offset += data.span.Offset
	}
	return r.addDeclared(track{
		name: data.name, path: data.path, typ: meta.Type, channels: meta.Channels,
		typeSource: fromMetadata, spans: spans, dataset: data.span, meta: meta, metaFile: metaFile,
	})
}

func (r *Recording) addCollectionFile(name string) error {
	r.setContainer(SigMFCollection)
	return r.addCollection(diskFolder(filepath.Dir(name)), filepath.Base(name), nil)
}

// addCollection adds a collection's streams as antennas. They lie beside it, in
// folders named after them, or among the given metadata files of an archive.
func (r *Recording) addCollection(dir folder, name string, metas []string) error {
	source, err := dir.find(name, false)
	if err != nil {
		return err
	}
	text, err := source.text()
	if err != nil {
		return err
	}
	streams, err := sigmf.ParseCollection(text)
	if err != nil {
		return fmt.Errorf("%s: %w", source.name, err)
	}
	r.Files = append(r.Files, source.path)
	for _, stream := range streams {
		base := stream.Name + sigmf.MetaExt
		places := []string{path.Join(path.Dir(name), base), path.Join(path.Dir(name), stream.Name, base)}
		places = append(places, slices.DeleteFunc(slices.Clone(metas), func(meta string) bool { return path.Base(meta) != base })...)
		at := slices.IndexFunc(places, func(place string) bool {
			_, err := dir.find(place, false)
			return !errors.Is(err, fs.ErrNotExist)
		})
		if at < 0 {
			return fmt.Errorf("%s lists the recording %q, but %s is missing; put it beside the collection", source.name, stream.Name, base)
		}
		if err := r.addSigMF(dir, places[at], true, stream.Hash); err != nil {
			return err
		}
	}
	return nil
}

func (r *Recording) addArchive(name string) error {
	file, size, err := openSized(name)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	entries, err := sigmf.IndexArchive(io.NewSectionReader(file, 0, size))
	if err != nil {
		start := make([]byte, signatureBytes)
		n, _ := file.ReadAt(start, 0)
		if what, _ := foreign(start[:n]); what != "" {
			return fmt.Errorf("%s is %s, and a SigMF archive is a plain tar file; unpack it, and name the recording inside", name, what)
		}
		return fmt.Errorf("%s: %w", name, err)
	}
	r.setContainer(SigMFArchive)
	dir := archiveFolder{name, entries}
	metas, collections := dir.ending(sigmf.MetaExt), dir.ending(sigmf.CollectionExt)
	switch {
	case len(collections) == 1:
		return r.addCollection(dir, collections[0], metas)
	case len(collections) > 1:
		return fmt.Errorf("%s holds %d collections, and SigMF allows one; unpack it with tar, and name one", name, len(collections))
	case len(metas) == 0:
		return fmt.Errorf("%s holds no %s file; it is not a SigMF archive, or was cut short", name, sigmf.MetaExt)
	case len(metas) > MaxAntennas:
		return fmt.Errorf("%s holds %d recordings, and the limit is %d; unpack it with tar, and name those you want", name, len(metas), MaxAntennas)
	case len(metas) > 1:
		r.warnf("%s holds %d recordings and no collection, so they are read as antennas in the order of their names; to read one alone, unpack it with tar", name, len(metas))
	}
	for _, meta := range metas {
		if err := r.addSigMF(dir, meta, true, ""); err != nil {
			return err
		}
	}
	return nil
}

// ending lists the entries with an extension, with rx2 before rx10.
func (a archiveFolder) ending(ext string) []string {
	names := slices.DeleteFunc(slices.Collect(maps.Keys(a.entries)), func(name string) bool { return path.Ext(name) != ext })
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) })
	return names
}
