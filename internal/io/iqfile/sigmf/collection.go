package sigmf

import (
	"crypto/sha512"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// Stream is one recording of a collection.
type Stream struct {
	Name string `json:"name"` // without its extension
	Hash string `json:"hash"` // the SHA-512 of its metadata file
}

// Hash returns the SHA-512 of data as SigMF spells it.
func Hash(data []byte) string {
	digest := sha512.Sum512(data)
	return hex.EncodeToString(digest[:])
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
		if !isFileName(s.Name) {
			return fmt.Errorf("the name is %.60q; it should be that of a recording in the collection's own folder, with no folder in it", s.Name)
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
