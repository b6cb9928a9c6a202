package sigmf

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/textfile"
)

// Object is a JSON object whose values are not yet interpreted, so that the
// keys of unknown extensions pass through unharmed.
type Object map[string]json.RawMessage

// Set stores a value that JSON can represent.
func Set[T any](o Object, key string, value T) {
	// Marshal fails only for NaN and Inf, which are left out.
	if data, err := json.Marshal(value); err == nil {
		o[key] = data
	}
}

// parseDocument reads a file's top-level object, in any Unicode encoding.
func parseDocument(data []byte) (Object, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, errors.New("the file is empty; it should hold a JSON object")
	}
	text, _ = io.ReadAll(newLenient(bytes.NewReader(text)))
	var document Object
	err = json.Unmarshal(text, &document)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + bytes.Count(text[:max(syntax.Offset-1, 0)], []byte("\n"))
		return nil, fmt.Errorf("line %d: not valid JSON: %w; look there for a stray or missing comma, or for a comment, which JSON does not allow", line, err)
	}
	if err != nil {
		return nil, errors.New("the file should hold one JSON object, in braces")
	}
	return document, nil
}

// each visits the elements of the array at key, without holding them all.
func (o Object) each(key string, limit int, visit func(index int, element json.RawMessage) error) error {
	if !o.has(key) {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(o[key]))
	if token, _ := decoder.Token(); token != json.Delim('[') {
		return fmt.Errorf("%s should be an array, in square brackets", key)
	}
	for i := 0; decoder.More(); i++ {
		if i == limit {
			return fmt.Errorf("%s has more than %d entries, which is the limit", key, limit)
		}
		var element json.RawMessage
		if err := decoder.Decode(&element); err != nil {
			return err
		}
		if err := visit(i, element); err != nil {
			return fmt.Errorf("%s[%d]: %w", key, i, err)
		}
	}
	return nil
}

func (o Object) has(key string) bool {
	value, ok := o[key]
	return ok && string(value) != "null"
}

// fields reads an object's values and remembers the first that is wrong.
// An absent key gives the zero value.
type fields struct {
	Object
	err error
}

func fieldsOf(data json.RawMessage) *fields {
	f := &fields{}
	if json.Unmarshal(data, &f.Object) != nil || f.Object == nil {
		f.err = errors.New("it should be a JSON object, in braces")
	}
	return f
}

func (f *fields) reject(key, want string) {
	if f.err == nil {
		f.err = fmt.Errorf("%s is %.60s; it should be %s", key, strings.Join(strings.Fields(string(f.Object[key])), " "), want)
	}
}

func (f *fields) text(key string) (s string) {
	if f.has(key) && json.Unmarshal(f.Object[key], &s) != nil {
		f.reject(key, "text in double quotes")
	}
	return s
}

// digits is a number's text. Some tools put it in quotes.
func (f *fields) digits(key string) string {
	return strings.Trim(string(f.Object[key]), `" `)
}

func (f *fields) number(key string, lowest, highest float64) float64 {
	if !f.has(key) {
		return 0
	}
	v, err := strconv.ParseFloat(f.digits(key), 64)
	if err != nil || !(v >= lowest && v <= highest) {
		f.reject(key, fmt.Sprintf("a number from %g to %g", lowest, highest))
		return 0
	}
	return v
}

// count reads a whole number, also when it is spelled 2.0 or 12e6.
func (f *fields) count(key string, lowest, highest int64) int64 {
	if !f.has(key) {
		return 0
	}
	n, err := strconv.ParseInt(f.digits(key), 10, 64)
	if err != nil {
		if v, floatErr := strconv.ParseFloat(f.digits(key), 64); floatErr == nil && v == math.Trunc(v) && math.Abs(v) < 1<<63 {
			n, err = int64(v), nil
		}
	}
	if err != nil || n < lowest || n > highest {
		f.reject(key, fmt.Sprintf("a whole number from %d to %d", lowest, highest))
		return 0
	}
	return n
}

// checkVersion refuses a major version above 1: minor versions only add keys.
func checkVersion(what, version string) error {
	major, _, _ := strings.Cut(strings.TrimPrefix(version, "v"), ".")
	if n, err := strconv.Atoi(major); err == nil && n > 1 {
		return fmt.Errorf("it uses version %.20q of %s, and this smflow reads version 1; use a newer smflow", version, what)
	}
	return nil
}
