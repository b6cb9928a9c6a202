package iqfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
)

// addSigMFPair adds a recording by the name of either of its files.
func (r *Recording) addSigMFPair(name string) error {
	dir, inner := diskFolder(filepath.Dir(name)), filepath.Base(blob.InnerName(name))
	base := stem(inner) + sigmf.MetaExt
	if !strings.EqualFold(filepath.Ext(inner), sigmf.DataExt) {
		base = inner
	} else if _, err := dir.find(base); errors.Is(err, fs.ErrNotExist) {
		data, err := dir.find(filepath.Base(name))
		if err != nil {
			return err
		}
		r.Files = append(r.Files, name)
		return r.addRaw(data.Blob, r.options.Format.Type, base+" is missing, so nothing says")
	}
	if collection, ok := dir.collectionLedBy(base); ok {
		r.setContainer(SigMFCollection)
		return r.addCollection(dir, collection, nil)
	}
	return r.addSigMF(dir, base, "")
}

// collectionLedBy finds the collection that has the name of its own first
// recording, as the annotations of several files do.
func (d diskFolder) collectionLedBy(metaName string) (collection string, ok bool) {
	collection = stem(metaName) + sigmf.CollectionExt
	if _, err := d.find(collection); err != nil {
		return "", false
	}
	file, err := d.find(metaName)
	if err != nil {
		return "", false
	}
	meta, err := file.meta()
	return collection, err == nil && meta.Collection == stem(metaName) && meta.Dataset != ""
}

// sidecar finds the metadata that names a file as its non-conforming dataset.
func sidecar(name string) (string, bool) {
	for _, meta := range []string{stem(name) + sigmf.MetaExt, name + sigmf.MetaExt} {
		m, err := diskFolder(filepath.Dir(meta)).find(filepath.Base(meta))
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
func (r *Recording) addSigMF(dir folder, name, hash string) error {
	source, err := dir.find(name)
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
	data, err := dir.find(dataName)
	switch {
	case errors.Is(err, fs.ErrNotExist) && meta.MetadataOnly:
		return fmt.Errorf("%s is metadata only (core:metadata_only); name the file that holds the samples", source.name)
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s has no samples: %s is missing; put it beside the metadata", source.name, path.Base(dataName))
	case err != nil:
		return err
	}
	r.Files = append(r.Files, source.Path, data.Path)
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
	samples, beyond, err := meta.Samples(data.Blob)
	if err != nil {
		return blob.ReadError(data.name, err)
	}
	if data.verify != nil {
		r.checks = append(r.checks, check{data.name, data.verify})
	}
	if beyond > 0 {
		r.warnf("%s ends before %d of its %d captures start; it was probably cut short, and what is there is read", data.name, beyond, len(meta.Captures))
	}
	return r.addDeclared(track{
		name: data.name, path: data.Path, typ: meta.Type, channels: meta.Channels,
		typeSource: fromMetadata, data: samples, dataset: data, meta: meta, metaFile: metaFile,
	})
}

func (r *Recording) addCollectionFile(name string) error {
	r.setContainer(SigMFCollection)
	return r.addCollection(diskFolder(filepath.Dir(name)), filepath.Base(name), nil)
}

// addCollection adds a collection's streams as antennas. They lie in or below
// its folder, or among the given metadata files of an archive.
func (r *Recording) addCollection(dir folder, name string, metas []string) error {
	source, err := dir.find(name)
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
	r.Files = append(r.Files, source.Path)
	for _, stream := range streams {
		base := path.Base(stream.Name) + sigmf.MetaExt
		places := stream.Places()
		for i := range places {
			places[i] = path.Join(path.Dir(name), places[i])
		}
		places = append(places, slices.DeleteFunc(slices.Clone(metas), func(meta string) bool { return path.Base(meta) != base })...)
		at := slices.IndexFunc(places, func(place string) bool {
			_, err := dir.find(place)
			return !errors.Is(err, fs.ErrNotExist)
		})
		if at < 0 {
			return fmt.Errorf("%s lists the recording %.200q, but %s is missing; put it beside the collection, or list it with its subfolder", source.name, stream.Name, base)
		}
		if err := r.addSigMF(dir, places[at], stream.Hash); err != nil {
			return err
		}
	}
	return nil
}

func (r *Recording) addArchive(file blob.Blob) error {
	files, err := sigmf.IndexArchive(file)
	if err != nil {
		return fmt.Errorf("%s: %w", file.Path, err)
	}
	dir := archiveFolder{file.Path, map[string]blob.Entry{}}
	for name, content := range files {
		dir.entries[name] = blob.Entry{Blob: content}
	}
	return r.addArchived(dir)
}

// zippedSigMF opens a zip file if it holds SigMF, as the official library's .sigmf.zip does.
func zippedSigMF(file blob.Blob) (archiveFolder, bool) {
	// A fault shows again when the file is tried as NumPy's.
	entries, _ := file.Unzip(sigmf.MaxEntries)
	dir := archiveFolder{file.Path, map[string]blob.Entry{}}
	for _, entry := range entries {
		dir.entries[path.Clean(entry.Name)] = entry
	}
	return dir, len(dir.ending(sigmf.MetaExt)) > 0
}

func (r *Recording) addArchived(dir archiveFolder) error {
	name := dir.path
	r.setContainer(SigMFArchive)
	metas, collections := dir.ending(sigmf.MetaExt), dir.ending(sigmf.CollectionExt)
	switch {
	case len(collections) == 1:
		return r.addCollection(dir, collections[0], metas)
	case len(collections) > 1:
		return fmt.Errorf("%s holds %d collections, and SigMF allows one; unpack it with tar, and name one", name, len(collections))
	case len(metas) == 0 && dir.iqTarAdvice() != "":
		return fmt.Errorf("%s is a Rohde & Schwarz iq.tar file; %s", name, dir.iqTarAdvice())
	case len(metas) == 0:
		return fmt.Errorf("%s holds no %s file; if it is no SigMF archive, unpack it with tar and name the file of samples; otherwise it was cut short", name, sigmf.MetaExt)
	case len(metas) > MaxAntennas:
		return fmt.Errorf("%s holds %d recordings, and the limit is %d; unpack it with tar, and name those you want", name, len(metas), MaxAntennas)
	case len(metas) > 1:
		r.warnf("%s holds %d recordings and no collection, so they are read as antennas in the order of their names; to read one alone, unpack it with tar", name, len(metas))
	}
	for _, meta := range metas {
		if err := r.addSigMF(dir, meta, ""); err != nil {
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
