package result

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
)

// Octave and MATLAB read a list of objects as a struct array only if all have the
// same keys in the same order. So a key that one point has, the others have as null.

// object is a JSON object that keeps its keys in order.
type object struct {
	keys   []string
	values map[string]json.RawMessage
}

// objectOf reports false for any other JSON.
func objectOf(text json.RawMessage) (o object, ok bool) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if first, _ := decoder.Token(); first != json.Delim('{') {
		return o, false
	}
	o.values = map[string]json.RawMessage{}
	for decoder.More() {
		token, _ := decoder.Token()
		key, _ := token.(string)
		var value json.RawMessage
		if decoder.Decode(&value) != nil {
			return o, false
		}
		o.keys, o.values[key] = append(o.keys, key), value
	}
	return o, true
}

func (o object) text() json.RawMessage {
	var members [][]byte
	for _, key := range o.keys {
		name, _ := Marshal(key, "") // any string can be encoded
		members = append(members, slices.Concat(bytes.TrimSpace(name), []byte(":"), o.values[key]))
	}
	return slices.Concat([]byte("{"), bytes.Join(members, []byte(",")), []byte("}"))
}

// giveSameKeys makes the objects among the values alike, at every depth. A missing
// flag becomes false, and anything else null.
func giveSameKeys(values []json.RawMessage) {
	if first := skeleton(values[0]); !slices.ContainsFunc(values[1:], func(v json.RawMessage) bool { return !bytes.Equal(skeleton(v), first) }) {
		return // as most are, and taking them apart is slow
	}
	objects := map[int]object{}
	var keys []string
	for i, value := range values {
		if o, ok := objectOf(value); ok {
			objects[i] = o
			keys = append(keys, slices.DeleteFunc(o.keys, func(key string) bool { return slices.Contains(keys, key) })...)
		}
	}
	for _, key := range keys {
		members, missing := make([]json.RawMessage, len(values)), "null"
		for i, o := range objects {
			if members[i] = o.values[key]; string(members[i]) == "true" {
				missing = "false"
			}
		}
		giveSameKeys(members)
		for i, o := range objects {
			if o.values[key] = members[i]; members[i] == nil {
				o.values[key] = json.RawMessage(missing)
			}
		}
	}
	for i, o := range objects {
		values[i] = object{keys, o.values}.text()
	}
}

// skeleton returns JSON without its numbers.
func skeleton(text []byte) []byte {
	kept := make([]byte, 0, len(text))
	var quoted, escaped bool
	for _, b := range text {
		if quoted || strings.IndexByte("0123456789.+-e", b) < 0 {
			kept = append(kept, b)
		}
		quoted, escaped = quoted != (b == '"' && !escaped), b == '\\' && !escaped
	}
	return kept
}

// withoutNulls undoes giveSameKeys.
func withoutNulls(text json.RawMessage) json.RawMessage {
	if !bytes.Contains(text, []byte("null")) {
		return text
	}
	o, ok := objectOf(text)
	if !ok {
		return text
	}
	o.keys = slices.DeleteFunc(o.keys, func(key string) bool { return string(o.values[key]) == "null" })
	for _, key := range o.keys {
		o.values[key] = withoutNulls(o.values[key])
	}
	return o.text()
}

// Points is a list whose members all have the same keys in JSON.
type Points []Point

// MarshalJSON implements [json.Marshaler].
func (points Points) MarshalJSON() (text []byte, err error) {
	values := make([]json.RawMessage, len(points))
	for i, p := range points {
		if values[i], err = Marshal(p, ""); err != nil {
			return nil, err
		}
	}
	if len(values) > 0 {
		giveSameKeys(values)
	}
	return Marshal(values, "")
}

// UnmarshalJSON takes a key that is null as missing.
func (p *Point) UnmarshalJSON(text []byte) error {
	type plain Point
	return json.Unmarshal(withoutNulls(text), (*plain)(p))
}
