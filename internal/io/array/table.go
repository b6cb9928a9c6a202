package array

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"

	"github.com/smflow/smflow/internal/io/blob"
)

// OwnPrefix begins the names of the small arrays by which smflow describes the others.
const OwnPrefix = "smflow_"

// Open lists a file whose arrays are to be read with a [Cursor]. A table that
// [Writer] made gives back the arrays that went into it, and one of bare numbers
// is a single array. Its errors name the file.
func Open(path string) (*File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is a folder, a pipe or a device; name a file", path)
	}
	content, err := blob.Unpacked(path)
	if err != nil {
		return nil, err
	}
	file, err := listPlainTable(content)
	if errors.Is(err, errNotPlain) {
		if file, err = List(content); err == nil {
			file.Arrays = JoinPairs(file.Arrays)
		}
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, err)
	case file.Cut != "":
		return nil, fmt.Errorf("%s %s; copy it again", path, file.Cut)
	}
	for _, a := range file.Arrays {
		if stored := a.Parts[0]; stored.Data.Size != blob.Unknown && stored.Data.Size < a.Len()*int64(stored.Type.Size()) {
			return nil, fmt.Errorf("%s: %w", path, blob.ErrCut)
		}
	}
	return file, nil
}

// Named returns the array that [File.Find] finds, if there is one.
func (f *File) Named(name string) (Array, bool) {
	a, err := f.Find(name)
	return a, err == nil
}

var errNotPlain = errors.New("not a plain table")

// tableWords reads the cells of a plain table: words between commas or blanks.
type tableWords struct {
	*bufio.Scanner
	endsLine bool
}

func newTableWords(r io.Reader) *tableWords {
	w := &tableWords{Scanner: bufio.NewScanner(r), endsLine: true}
	w.Split(w.split)
	return w
}

func (w *tableWords) split(data []byte, atEOF bool) (advance int, word []byte, err error) {
	blank := func(b byte) bool { return b == ' ' || b == '\t' || b == '\r' }
	start, end := 0, 0
	for start < len(data) && (blank(data[start]) || w.endsLine && data[start] == '\n') {
		start++
	}
	for end = start; end < len(data) && !blank(data[end]) && data[end] != ',' && data[end] != '\n'; end++ {
	}
	for advance = end; advance < len(data) && blank(data[advance]); advance++ {
	}
	if start == len(data) && atEOF || advance == len(data) && !atEOF {
		return 0, nil, nil
	}
	if w.endsLine = advance == len(data) || data[advance] == '\n'; advance < len(data) && (w.endsLine || data[advance] == ',') {
		advance++
	}
	return advance, data[start:end], nil
}

// columnName undoes spool.columnNames.
var columnName = regexp.MustCompile(`^([A-Za-z]\w*?)((?:_\d+)*)(_re|_im)?$`)

// listPlainTable reads a table of numbers alone, under at most a line of names.
// Unlike listCSV, it takes no column for an axis of time.
func listPlainTable(content blob.Blob) (*File, error) {
	var names []string
	var width, rows int64
	err := content.Use(func(r *blob.Reader) error {
		words := newTableWords(r.Stream(0))
		for column := int64(1); words.Scan(); column++ {
			if _, err := strconv.ParseFloat(string(words.Bytes()), 64); err != nil {
				if width > 0 || int64(len(names)) != column-1 || column > maxTableColumns || !columnName.Match(words.Bytes()) {
					return errNotPlain
				}
				names = append(names, words.Text())
			}
			if !words.endsLine {
				continue
			}
			if width > 0 && column != width || names != nil && column != int64(len(names)) {
				return errNotPlain
			}
			width, rows, column = column, rows+1, 0
		}
		if words.Err() != nil || rows == 0 || !words.endsLine {
			return errNotPlain
		}
		return nil
	})
	if err != nil {
		return nil, errNotPlain
	}
	if names == nil {
		return &File{Format: CSV, Arrays: []Array{tableArray(content, Array{Shape: []int64{rows, width}}, 0, false)}}, nil
	}
	file := &File{Format: CSV}
	for first := 0; first < len(names); {
		a, columns := arrayOfColumns(names[first:], rows-1)
		if columns == 0 {
			return nil, errNotPlain
		}
		file.Arrays, first = append(file.Arrays, tableArray(content, a, first, true)), first+columns
	}
	return file, nil
}

// maxTableColumns has room for the widest observations.
const maxTableColumns = 1 << 16

// arrayOfColumns returns the array that the first names spell out, and how many
// those are, or 0 if they are not in the writer's order.
func arrayOfColumns(names []string, rows int64) (Array, int) {
	s := &spool{name: columnName.FindStringSubmatch(names[0])[1], typ: typeOf[float64](), rows: rows}
	columns := slices.IndexFunc(append(slices.Clip(names), "_"), func(name string) bool {
		m := columnName.FindStringSubmatch(name)
		return m == nil || m[1] != s.name
	})
	last, width := columnName.FindStringSubmatch(names[columns-1]), 1
	for index := range bytes.SplitSeq([]byte(last[2]), []byte("_")) {
		if highest, err := strconv.Atoi(string(index)); err == nil && highest < columns/width {
			s.row, width = append(s.row, highest+1), width*(highest+1)
		}
	}
	if s.typ.Complex = last[3] != ""; !slices.Equal(s.columnNames(), names[:columns]) {
		return Array{}, 0
	}
	return Array{Name: s.name, Shape: s.shape(), Type: s.typ}, columns
}

// tableArray gives a its data: the columns from first on.
func tableArray(content blob.Blob, a Array, first int, headed bool) Array {
	a.Type.Kind, a.Type.Width = typeOf[float64]().Kind, 8
	width, _ := elements(a.Shape[1:])
	data := content.Decode(func(r io.Reader) (io.Reader, error) {
		numbers := &tableNumbers{words: newTableWords(r), first: first, end: first + int(width)*a.Type.Values()}
		for headed && numbers.words.Scan() && !numbers.words.endsLine {
		}
		return numbers, nil
	})
	a.Parts = []Part{{Data: data.Section(0, a.Len()*int64(a.Type.Size())), Type: a.Type}}
	return a
}

// tableNumbers reads some columns of a plain table as little-endian doubles.
type tableNumbers struct {
	words              *tableWords
	first, end, column int
	number             [8]byte
	pending            []byte
}

func (n *tableNumbers) Read(p []byte) (done int, err error) {
	for {
		copied := copy(p[done:], n.pending)
		if done, n.pending = done+copied, n.pending[copied:]; done == len(p) {
			return done, nil
		} else if !n.words.Scan() {
			return done, io.EOF
		}
		if n.first <= n.column && n.column < n.end {
			value, err := strconv.ParseFloat(string(n.words.Bytes()), 64)
			if err != nil {
				return done, errors.New("it changed while it was read")
			}
			n.pending = le.AppendUint64(n.number[:0], math.Float64bits(value))
		}
		if n.column++; n.words.endsLine {
			n.column = 0
		}
	}
}
