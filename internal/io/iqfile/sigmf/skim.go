package sigmf

import (
	"encoding/json"
	"errors"
	"io"
)

// Skim is Parse in constant memory, however many annotations there are. It
// takes only faultless UTF-8; for anything else it returns nil, and Parse can
// decode the file or say what is wrong.
func Skim(r io.Reader) *Meta {
	decoder, document := json.NewDecoder(r), Object{}
	next := func(want json.Delim) bool {
		token, _ := decoder.Token()
		return token == want
	}
	if !next('{') {
		return nil
	}
	for decoder.More() {
		token, _ := decoder.Token()
		key, ok := token.(string)
		var value json.RawMessage
		if key == "annotations" {
			for ok = next('['); ok && decoder.More(); {
				ok = decoder.Decode(&value) == nil
			}
			ok = ok && next(']')
		} else if ok = ok && decoder.Decode(&value) == nil; ok {
			document[key] = value
		}
		if !ok {
			return nil
		}
	}
	if !next('}') {
		return nil
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil
	}
	m, _ := parseMeta(document)
	return m
}
