package array

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/cmplx"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/table"
)

// Dense is an array in memory.
type Dense struct {
	Name  string
	Shape []int
	// Values have the last index running fastest, whatever the file's order.
	Values  []complex128
	Complex bool
	// Notes say what was passed over or converted. Each names the file, and is for the user to read.
	Notes []string
}

// Load reads an array of at most limit elements. With no name, it takes the
// only one that is more than a number, or else the only stack of matrices. Its errors name the file, and wrap a
// [*ChoiceError] if a name is needed.
func Load(path, name string, limit int) (*Dense, error) {
	file, err := listFile(path, tableReading{limit: limit})
	if err != nil {
		return nil, err
	}
	dense, err := file.load(name, limit)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for _, warning := range file.Warnings {
		dense.Notes = append(dense.Notes, path+" "+warning)
	}
	return dense, nil
}

// listFile refuses a file that is cut short. Its errors name the file.
func listFile(path string, reading tableReading) (*File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is a folder, a pipe or a device; name a file", path)
	}
	content, err := blob.Unpacked(path)
	if err != nil {
		return nil, err
	}
	switch file, err := list(content, reading); {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, err)
	case file.Cut != "" && file.Format == CSV:
		return nil, fmt.Errorf("%s: it %s; complete the line, or copy the file again", path, file.Cut)
	case file.Cut != "":
		return nil, fmt.Errorf("%s: it %s; copy it again", path, file.Cut)
	default:
		return file, nil
	}
}

func (f *File) load(name string, limit int) (*Dense, error) {
	if f.Columns && name == "" {
		return f.loadColumns(limit)
	}
	a, err := f.only(name)
	if err != nil {
		return nil, err
	}
	if a.Unit.Quantity == table.Unstated {
		if _, unit := table.SplitUnit(a.Name); unit.Quantity == table.Decibels {
			a.Unit = unit
		}
	}
	linear, err := f.Magnitudes([]Array{a})
	if err != nil {
		return nil, err
	}
	return linear[0].load(limit)
}

// loadColumns sets columns side by side, as an array of shape (rows, columns).
// If their names index a matrix, each row is one.
func (f *File) loadColumns(limit int) (*Dense, error) {
	all, phases, err := splitPhases(JoinPairs(f.Arrays))
	if err != nil {
		return nil, err
	}
	columns, rowShape := asMatrix(all)
	if len(columns) < len(all) {
		others := Filter(all, func(a Array) bool { return !matrixElement.MatchString(OwnName(a.Name)) })
		f.warnf("is read for the elements of its matrix, without %s", QuoteNames(Names(others)))
	}
	if columns, err = f.Magnitudes(columns); err != nil {
		return nil, err
	} else if len(columns) == 0 {
		return nil, errNoArray
	}
	rows := columns[0].Len()
	lonePart := slices.IndexFunc(columns, func(a Array) bool { return !a.Type.Complex && partName.MatchString(a.Name) })
	switch {
	case lonePart >= 0 && slices.ContainsFunc(columns, func(a Array) bool { return a.Type.Complex }):
		return nil, fmt.Errorf("%.60q lacks its other part, which the other columns have; add that column, with zeros if need be", columns[lonePart].Name)
	case slices.ContainsFunc(columns, func(a Array) bool { return a.Len() != rows }):
		return nil, &ChoiceError{"its columns are of unequal length", columns}
	case rows > int64(limit/len(columns)):
		return nil, fmt.Errorf("it has %d rows of %d numbers, and the limit is %d numbers; save a part of it", rows, len(columns), limit)
	}
	dense := &Dense{Shape: append([]int{int(rows)}, rowShape...), Values: make([]complex128, int(rows)*len(columns))}
	for i, a := range columns {
		column, err := loadPolar(a, phases[a.Name], limit)
		if err != nil {
			return nil, err
		}
		dense.Complex = dense.Complex || column.Complex
		for row, value := range column.Values {
			dense.Values[row*len(columns)+i] = value
		}
	}
	return dense, nil
}

// splitPhases takes the columns of angles out, and gives them to the magnitudes
// in the same order. So they may alternate, as a network analyser writes them, or follow all magnitudes.
func splitPhases(columns []Array) (others []Array, phases map[string]Array, err error) {
	angles, others := Filter(columns, Array.isAngle), Filter(columns, func(a Array) bool { return !a.isAngle() })
	magnitudes, _ := asMatrix(others)
	magnitudes = Filter(others, func(a Array) bool { return slices.Contains(Names(magnitudes), a.Name) && !a.Type.Complex })
	phases = map[string]Array{}
	for i, angle := range angles {
		if angle.Unit.Quantity != table.Angle {
			return nil, nil, fmt.Errorf("%.60q has no unit; end its heading with (deg) or (rad)", angle.Name)
		} else if len(angles) != len(magnitudes) || angle.Len() != magnitudes[i].Len() || indices(angle.Name) != indices(magnitudes[i].Name) && indices(angle.Name) != "" {
			return nil, nil, fmt.Errorf("it is not clear whose phase %.60q is; give each magnitude a phase, in the same order", angle.Name)
		}
		phases[magnitudes[i].Name] = angle
	}
	if len(phases) < len(angles) {
		return nil, nil, errors.New("its magnitudes have the same heading; give each its own, such as h11_dB")
	}
	return others, phases, nil
}

func indices(name string) string {
	if m := matrixElement.FindStringSubmatch(OwnName(name)); m != nil {
		return strings.Join(m[1:], "")
	}
	return ""
}

// loadPolar turns an array by its phases, if it has any.
func loadPolar(a, phase Array, limit int) (*Dense, error) {
	column, err := a.load(limit)
	if err != nil || phase.Parts == nil {
		return column, err
	}
	angles, err := phase.load(limit)
	if err != nil {
		return nil, err
	}
	for i, angle := range angles.Values {
		column.Values[i], column.Complex = cmplx.Rect(real(column.Values[i]), real(angle)), true
	}
	return column, nil
}

// matrixElement matches the indices in h21, |H(2,1)| or h_1_0_re.
var matrixElement = regexp.MustCompile(`^\|?\pL\D*(?:(\d{1,3})[_,]\s?(\d{1,3})|(\d)(\d))(?:\D|$)`)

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
	candidates := Filter(JoinPairs(f.Arrays), func(a Array) bool { return a.Len() > 1 && !a.IsOwn() })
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
