package array

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"

	"github.com/smflow/smflow/internal/io/blob"
)

// Dense is an array in memory.
type Dense struct {
	Name  string
	Shape []int
	// Values have the last index running fastest, whatever the file's order.
	Values  []complex128
	Complex bool
}

// Load reads an array of at most limit elements. With no name, it takes the
// only one that is more than a number, or else the only stack of matrices. Its errors name the file, and wrap a
// [*ChoiceError] if a name is needed.
func Load(path, name string, limit int) (*Dense, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is a folder, a pipe or a device; name a file", path)
	}
	content, err := blob.Unpacked(path)
	if err != nil {
		return nil, err
	}
	dense, err := load(content, name, limit)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return dense, nil
}

func load(content blob.Blob, name string, limit int) (*Dense, error) {
	file, err := List(content)
	if err != nil {
		return nil, err
	}
	if file.Cut != "" {
		return nil, errors.New("it " + file.Cut + "; copy it again")
	}
	if file.Columns && name == "" {
		return loadColumns(JoinPairs(file.Arrays), limit)
	}
	a, err := file.only(name)
	if err != nil {
		return nil, err
	}
	return a.load(limit)
}

// loadColumns sets columns side by side, as an array of shape (rows, columns).
// If their names index a matrix, each row is one.
func loadColumns(columns []Array, limit int) (*Dense, error) {
	if len(columns) == 0 {
		return nil, errNoArray
	}
	columns, rowShape := asMatrix(columns)
	rows := columns[0].Len()
	if slices.ContainsFunc(columns, func(a Array) bool { return a.Len() != rows }) {
		return nil, &ChoiceError{"its columns are of unequal length", columns}
	} else if rows > int64(limit/len(columns)) {
		return nil, fmt.Errorf("it has %d rows of %d numbers, and the limit is %d numbers; save a part of it", rows, len(columns), limit)
	}
	table := &Dense{Shape: append([]int{int(rows)}, rowShape...), Values: make([]complex128, int(rows)*len(columns))}
	for i, a := range columns {
		column, err := a.load(limit)
		if err != nil {
			return nil, err
		}
		table.Complex = table.Complex || column.Complex
		for row, value := range column.Values {
			table.Values[row*len(columns)+i] = value
		}
	}
	return table, nil
}

// matrixElement matches the indices in h21, H(2,1) or h_1_0_re.
var matrixElement = regexp.MustCompile(`^\pL\D*(?:(\d{1,3})[_,]\s?(\d{1,3})|(\d)(\d))(?:\D|$)`)

// asMatrix returns the columns that are named as all elements of a matrix, row
// by row, and its shape. If there are none, it returns all columns as a vector.
func asMatrix(columns []Array) (elements []Array, shape []int) {
	byIndex, seen := map[[2]int]Array{}, [2]map[int]bool{{}, {}}
	named := 0
	for _, a := range columns {
		if m := matrixElement.FindStringSubmatch(OwnName(a.Name)); m != nil {
			i, _ := strconv.Atoi(m[1] + m[3])
			j, _ := strconv.Atoi(m[2] + m[4])
			byIndex[[2]int{i, j}], seen[0][i], seen[1][j], named = a, true, true, named+1
		}
	}
	if named == 0 || named != len(byIndex) || named != len(seen[0])*len(seen[1]) {
		return columns, []int{len(columns)}
	}
	for _, i := range slices.Sorted(maps.Keys(seen[0])) {
		for _, j := range slices.Sorted(maps.Keys(seen[1])) {
			elements = append(elements, byIndex[[2]int{i, j}])
		}
	}
	return elements, []int{len(seen[0]), len(seen[1])}
}

var errNoArray = errors.New("it holds no array of numbers")

func (f *File) only(name string) (Array, error) {
	if name != "" && (len(f.Arrays) != 1 || f.Arrays[0].Name != "") {
		return f.Find(name)
	}
	candidates := Filter(JoinPairs(f.Arrays), func(a Array) bool { return a.Len() > 1 })
	if len(candidates) == 0 {
		candidates = f.Arrays
	} else if stacks := Filter(candidates, func(a Array) bool { return len(a.Shape) == 3 }); len(stacks) > 0 {
		candidates = stacks
	}
	switch len(candidates) {
	case 0:
		return Array{}, errNoArray
	case 1:
		return candidates[0], nil
	}
	return Array{}, &ChoiceError{"it holds several arrays", candidates}
}

func (a Array) load(limit int) (*Dense, error) {
	if a.Len() > int64(limit) {
		return nil, fmt.Errorf("the array %s has %d elements, and the limit is %d; save a part of it", a, a.Len(), limit)
	}
	if a.Verify != nil {
		if err := a.Verify(context.Background()); err != nil {
			return nil, err
		}
	}
	d := &Dense{Name: a.Name, Complex: a.Type.Complex}
	for _, axis := range a.Shape {
		d.Shape = append(d.Shape, int(axis))
	}
	var places []int
	for i, part := range a.Parts {
		size := int(a.Len()) * part.Type.Size()
		data, err := part.read(size)
		if err != nil {
			return nil, err
		}
		// Only now has the data shown that the shape is true.
		if i == 0 && size > 0 {
			if d.Values = make([]complex128, a.Len()); a.ColumnMajor {
				places = columnOrder(d.Shape)
			}
		}
		for k := range d.Values {
			at := k
			if a.ColumnMajor {
				at = places[k]
			}
			switch value := data[at*part.Type.Size():]; {
			case part.Type.Complex:
				d.Values[k] = complex(part.Value(value), part.Value(value[part.Type.Width:]))
			case i == 0:
				d.Values[k] = complex(part.Value(value), 0)
			default:
				d.Values[k] = complex(real(d.Values[k]), part.Value(value))
			}
		}
	}
	return d, nil
}

// read returns the first size bytes, once any checksum around them has held.
func (p Part) read(size int) (data []byte, err error) {
	err = p.Data.Use(func(r *blob.Reader) error {
		if data, err = io.ReadAll(io.LimitReader(r.Stream(0), int64(size))); err == nil && len(data) < size {
			err = blob.ErrCut
		}
		return cmp.Or(err, r.Finish())
	})
	return data, err
}
