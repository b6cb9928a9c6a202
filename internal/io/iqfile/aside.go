package iqfile

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
)

// moveAside renames what the plan would replace, if either that or the new
// samples came from a radio: neither can be had again. It returns what to tell
// the user, and gives the modes of the moved files.
func (p *Plan) moveAside() (note string, modes map[string]os.FileMode, err error) {
	old := slices.DeleteFunc(slices.Clone(p.Files), func(path string) bool { return isStream(path) || !exists(path) })
	// An earlier collection may have had more antennas.
	for antenna := len(p.targets); p.collection != "" && exists(p.collection); antenna++ {
		name := fmt.Sprintf("%s-%d", stem(p.collection), antenna)
		if !exists(name+sigmf.MetaExt) || !exists(name+sigmf.DataExt) {
			break
		}
		old = append(old, name+sigmf.DataExt, name+sigmf.MetaExt)
	}
	hasContent := func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && info.Size() > 0
	}
	if !slices.ContainsFunc(old, hasContent) || p.content.Hardware == "" && !slices.ContainsFunc(old, isCapture) {
		return "", nil, nil
	}
	// A link stays, so that the new samples go to the same disk as the old.
	aside := func(path string, number int) string {
		if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
			path = files.Resolve(path)
		}
		return fmt.Sprintf("%s.old%d%s", stem(path), number, filepath.Ext(path))
	}
	number := 1
	for slices.ContainsFunc(old, func(path string) bool { return exists(aside(path, number)) }) {
		number++
	}
	modes = map[string]os.FileMode{}
	var moved []string
	for _, path := range old {
		info, err := os.Stat(path)
		to := aside(path, number)
		if err == nil {
			err = os.Rename(files.Resolve(path), to)
		}
		if err != nil {
			for i := range moved {
				_ = os.Rename(moved[i], files.Resolve(old[i]))
			}
			return "", nil, fmt.Errorf("cannot move the earlier recording %s aside, and it is not to be overwritten; choose another name (%w)", path, err)
		}
		modes[path], moved = info.Mode(), append(moved, to)
	}
	if old[0] == p.collection {
		renameStreams(moved[0], fmt.Sprintf(".old%d", number))
	}
	shown := strings.Join(moved[:min(len(moved), 3)], ", ")
	if len(moved) > 3 {
		shown += fmt.Sprintf(" and %d more files", len(moved)-3)
	}
	return "a radio's capture is never overwritten, so the earlier recording was moved aside to " + shown, modes, nil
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
