package sigmf

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/textfile"
)

// visitor is shown each annotation of a file.
type visitor func(annotation json.RawMessage) error

// Read reads a .sigmf-meta file of any size. It keeps none of the annotations,
// which can be as many as the recording is long.
func Read(file blob.Blob) (*Meta, error) { return read(file, nil) }

func read(file blob.Blob, visit visitor) (m *Meta, err error) {
	// Parsing a file whole gives more exact errors.
	const small = 1 << 20
	text, err := file.Head(small + 1)
	if err != nil {
		return nil, err
	} else if len(text) <= small {
		return parse(text, visit)
	}
	err = file.Use(func(r *blob.Reader) error {
		m, err = skim(textfile.NewReader(r.Stream(0)), visit)
		return err
	})
	return m, err
}

var errTooLarge = fmt.Errorf("it has over %d MiB beside its annotations, or in one of them, which is the limit", MaxMetaBytes>>20)

// skim is parse in constant memory.
func skim(r io.Reader, visit visitor) (*Meta, error) {
	text := newLenient(r)
	limited := &io.LimitedReader{R: text, N: MaxMetaBytes}
	decoder, document := json.NewDecoder(limited), Object{}
	var err, visitErr error
	expect := func(want json.Delim) {
		var token json.Token
		if err == nil {
			if token, err = decoder.Token(); err == nil && token != want {
				err = fmt.Errorf("%v was expected", want)
			}
		}
	}
	for expect('{'); err == nil && decoder.More(); {
		var key json.Token
		var value json.RawMessage
		if key, err = decoder.Token(); err != nil {
			break
		} else if key != "annotations" {
			err = decoder.Decode(&value)
			document[fmt.Sprint(key)] = value
			continue
		}
		left := limited.N
		for expect('['); err == nil && decoder.More(); limited.N = left {
			if err = decoder.Decode(&value); err != nil {
				break
			} else if visit != nil {
				if visitErr, value = visit(value), nil; visitErr != nil {
					return nil, fmt.Errorf("annotations: %w", visitErr)
				}
			}
		}
		expect(']')
	}
	if expect('}'); err == nil {
		if _, err = decoder.Token(); errors.Is(err, io.EOF) && limited.N > 0 {
			return parseMeta(document)
		}
		err = errors.New("there is text after the closing brace")
	}
	if limited.N == 0 {
		return nil, errTooLarge
	}
	return nil, fmt.Errorf("near byte %d: not valid JSON: %w; look there for a stray or missing comma, or see if the file was cut short", decoder.InputOffset(), err)
}

// lenient puts quotes around NaN and Infinity. JSON has neither, but Python
// writes them, and so does the official SigMF library.
type lenient struct {
	source           *bufio.Reader
	inString, escape bool
	pending          string
}

func newLenient(r io.Reader) *lenient { return &lenient{source: bufio.NewReader(r)} }

func (l *lenient) Read(p []byte) (n int, err error) {
	for ; n < len(p); n++ {
		if l.pending == "" && !l.inString {
			l.quoteWord()
		}
		if l.pending != "" {
			p[n], l.pending = l.pending[0], l.pending[1:]
			continue
		}
		if p[n], err = l.source.ReadByte(); err != nil {
			return n, err
		}
		l.inString = l.inString != (p[n] == '"' && !l.escape)
		l.escape = p[n] == '\\' && !l.escape
	}
	return n, nil
}

func (l *lenient) quoteWord() {
	if next, _ := l.source.Peek(1); len(next) == 0 || next[0] != 'N' && next[0] != 'I' && next[0] != '-' {
		return
	}
	for _, word := range []string{"NaN", "Infinity", "-Infinity"} {
		if next, _ := l.source.Peek(len(word)); string(next) == word {
			_, _ = l.source.Discard(len(word))
			l.pending = `"` + word + `"`
			return
		}
	}
}
