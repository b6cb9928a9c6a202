package array

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/table"
)

// OwnPrefix begins the names of the small arrays by which smflow describes the others.
const OwnPrefix = "smflow_"

// Open lists a file whose arrays are to be read with a [Cursor]. A table that
// [Writer] made gives back the arrays that went into it, and one of bare numbers
// is a single array. Its errors name the file.
func Open(path string) (*File, error) {
	file, err := listFile(path, tableReading{joined: true})
	if err != nil {
		return nil, err
	}
	file.Arrays = JoinPairs(file.Arrays)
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

// columnName undoes spool.columnNames.
var columnName = regexp.MustCompile(`^([A-Za-z]\w*?)((?:_\d+)*)(_re|_im)?$`)

// join makes arrays of the vectors that belong together.
func (t *csvTable) join(b blob.Blob) error {
	vectors := t.vectors
	if len(vectors) > 1 && t.Headed && t.Columns[vectors[0].place].Heading == "" {
		vectors = vectors[1:] // the index that pandas writes
	}
	var names []string
	for _, v := range vectors {
		if names = append(names, v.Heading); v.length != vectors[0].length {
			return errors.New("its rows are of unequal length; give each the same number of entries")
		}
	}
	if len(vectors) > 1 && strings.Trim(strings.Join(names, ""), "0123456789") == "" {
		shape := []int64{vectors[0].length, int64(len(vectors))}
		if t.InRows {
			slices.Reverse(shape)
		}
		t.file.Arrays = []Array{t.array(b, Array{Shape: shape}, vectors...)}
		return nil
	}
	for len(vectors) > 0 {
		a, columns := arrayOfColumns(names, vectors[0].length)
		if unit := vectors[0].Unit; columns == 0 || t.InRows || unit.Matters() && unit.Quantity != table.Ratio {
			// A ratio in a plain name, as in clock_offset_ppm, is part of that name.
			a, columns = Array{Name: names[0], Shape: []int64{vectors[0].length}, Unit: unit}, 1
		}
		t.file.Arrays = append(t.file.Arrays, t.array(b, a, vectors[:columns]...))
		vectors, names = vectors[columns:], names[columns:]
	}
	return nil
}

// arrayOfColumns returns the array that the first names spell out, and how many
// those are, or 0 if they are not in the writer's order.
func arrayOfColumns(names []string, rows int64) (Array, int) {
	first := columnName.FindStringSubmatch(names[0])
	if first == nil {
		return Array{}, 0
	}
	s := &spool{name: first[1], typ: double, rows: rows}
	columns := slices.IndexFunc(append(slices.Clip(names), "_"), func(name string) bool {
		m := columnName.FindStringSubmatch(name)
		return m == nil || m[1] != s.name
	})
	last, width := columnName.FindStringSubmatch(names[columns-1]), 1
	for index := range strings.SplitSeq(last[2], "_") {
		if highest, err := strconv.Atoi(index); err == nil && highest < columns/width {
			s.row, width = append(s.row, highest+1), width*(highest+1)
		}
	}
	if s.typ.Complex = last[3] != ""; !slices.Equal(s.columnNames(), names[:columns]) {
		return Array{}, 0
	}
	return Array{Name: s.name, Shape: s.shape(), Type: s.typ}, columns
}
