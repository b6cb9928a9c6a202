package iqfile

import (
	"cmp"
	"fmt"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
)

func (r *Recording) addStream(path string) error {
	named := formatByName(blob.InnerName(path))
	t := track{name: path, path: path, stream: true, channels: max(1, r.options.Antennas), data: blob.Blob{Size: blob.Unknown}}
	if path == Stdio {
		t.name = "standard input"
	}
	if c := cmp.Or(r.options.Format.Container, named.Container, Raw); c != Raw && r.options.Offset == 0 {
		return formatErrorf("%s is a pipe, which carries raw samples and not %s; save it to a file first", t.name, c)
	}
	t.typ = cmp.Or(r.options.Format.Type, named.Type, sample.CF32)
	r.setContainer(Raw)
	r.Files, r.tracks = append(r.Files, path), append(r.tracks, t)
	return nil
}

// addRaw adds samples with nothing around them, or a header that the user has measured.
func (r *Recording) addRaw(file blob.Blob, typ sample.Type, whyUnknown string) error {
	path := file.Path
	if r.options.Offset > 0 && file.Size != blob.Unknown && r.options.Offset >= file.Size {
		return &SettingError{"offset", fmt.Sprintf("%s has %s, so an offset of %d leaves no samples", path, plural(file.Size, "byte"), r.options.Offset)}
	}
	t := track{name: path, path: path, typ: typ, channels: max(1, r.options.Antennas), data: file.Section(r.options.Offset, blob.Unknown)}
	if typ.Known() {
		r.setContainer(Raw)
		r.tracks = append(r.tracks, t)
		return nil
	}
	evidence, err := t.evidence()
	if err != nil {
		return err
	}
	likely := evidence.Guess()
	switch {
	case t.startsWithHeader(evidence, likely):
		return &SettingError{"offset", fmt.Sprintf("%s starts with a header of a kind that smflow does not know; set offset to its size in bytes, and then smflow will suggest a format", path)}
	case likely.Known():
		return formatErrorf("%s: %s how its samples are stored; they look like %s, so try format = %q (the usual formats are %s)",
			path, whyUnknown, likely, likely.String(), sample.Common)
	}
	return formatErrorf("%s: %s how its samples are stored; set format to %s, and offset to the size of any header", path, whyUnknown, sample.Common)
}

// startsWithHeader reports whether the track's start differs in kind from the rest.
func (t *track) startsWithHeader(rest *sample.Evidence, typ sample.Type) bool {
	head, err := t.data.Head(headBytes)
	return err == nil && rest.IsHeader(head, typ)
}
