package iqfile

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
)

// moveAside spares what the plan would replace; see [files.Spare].
func (p *Plan) moveAside() (files.Aside, error) {
	old := slices.DeleteFunc(slices.Clone(p.Files), func(path string) bool { return isStream(path) || !exists(path) })
	// An earlier collection may have had more antennas.
	for antenna := len(p.targets); p.collection != "" && exists(p.collection); antenna++ {
		name := fmt.Sprintf("%s-%d", stem(p.collection), antenna)
		if !exists(name+sigmf.MetaExt) || !exists(name+sigmf.DataExt) {
			break
		}
		old = append(old, name+sigmf.DataExt, name+sigmf.MetaExt)
	}
	aside, err := files.Spare(old, p.content.Hardware != "", isCapture)
	if aside.Paths != nil && old[0] == p.collection {
		renameStreams(aside.Paths[0], aside.Ending)
	}
	return aside, err
}

// isCapture reports whether a file is SigMF that names the hardware it came from.
func isCapture(path string) bool {
	if ext := filepath.Ext(path); ext != sigmf.MetaExt && ext != sigmf.ArchiveExt {
		return false
	}
	r, err := describe([]string{path}, Options{Trust: true})
	return err == nil && slices.ContainsFunc(r.tracks, func(t track) bool { return t.meta != nil && t.meta.Hardware != "" })
}

// renameStreams makes a collection that was moved aside list its own recordings,
// and not the new ones. If it cannot, they can still be opened one by one.
func renameStreams(collection, ending string) {
	text, _ := os.ReadFile(collection)
	streams, err := sigmf.ParseCollection(text)
	if err != nil {
		return
	}
	for i, stream := range streams {
		if exists(filepath.Join(filepath.Dir(collection), stream.Name+ending+sigmf.MetaExt)) {
			streams[i].Name += ending
		}
	}
	_ = files.Write(collection, sigmf.MarshalCollection(streams))
}
