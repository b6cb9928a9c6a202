package sigmf

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
)

// Stream is one recording of a collection.
type Stream struct {
	Name string `json:"name"` // without its extension
	Hash string `json:"hash"` // the SHA-512 of its metadata file
}

// Places lists where the stream's metadata may lie, within the collection's
// folder and likeliest first. The official library writes each name as it was
// given, so one may start with folders of the machine that made it.
func (s Stream) Places() (places []string) {
	for name, more := path.Clean(s.Name), true; more; _, name, more = strings.Cut(name, "/") {
		if fs.ValidPath(name) && !strings.Contains(name, ":/") {
			places = append(places, name+MetaExt)
		}
	}
	base := path.Base(s.Name)
	return append(places, path.Join(base, base+MetaExt))
}

// ParseCollection reads the streams of a .sigmf-collection file.
func ParseCollection(data []byte) ([]Stream, error) {
	document, err := parseDocument(data)
	if err != nil {
		return nil, err
	}
	collection := fieldsOf(document["collection"])
	if collection.err != nil {
		return nil, errors.New(`it has no "collection" object, so it is not a SigMF collection`)
	}
	if err := checkVersion("SigMF", collection.digits("core:version")); err != nil {
		return nil, err
	}
	var streams []Stream
	err = collection.each("core:streams", MaxChannels, func(_ int, element json.RawMessage) error {
		var s Stream
		var tuple []string
		if json.Unmarshal(element, &tuple) == nil && len(tuple) == 2 {
			s = Stream{Name: tuple[0], Hash: tuple[1]}
		} else if json.Unmarshal(element, &s) != nil {
			return errors.New(`it should be {"name": ..., "hash": ...} or a pair of these two`)
		}
		s.Name = strings.ReplaceAll(s.Name, `\`, "/")
		if !isFileName(path.Base(s.Name)) {
			return fmt.Errorf("the name is %.60q; it should be that of a recording", s.Name)
		}
		streams = append(streams, Stream{strings.TrimSuffix(s.Name, MetaExt), strings.ToLower(s.Hash)})
		return nil
	})
	if err == nil && len(streams) == 0 {
		err = errors.New("core:streams lists no recording; list one for each antenna")
	}
	return streams, err
}

// MarshalCollection builds a .sigmf-collection file.
func MarshalCollection(streams []Stream) []byte {
	collection := Object{}
	Set(collection, "core:version", specVersion)
	Set(collection, "core:streams", streams)
	return fmt.Appendf(nil, "{\n  \"collection\": %s\n}\n", indent(collection))
}
