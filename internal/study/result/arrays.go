package result

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/array"
)

var notInAName = regexp.MustCompile(`\W`)

// WriteArrays writes each column of [Result.CSV] as an array, in a .mat or .npz file.
// A cell that does not apply is NaN.
func (r *Result) WriteArrays(path string) error {
	w, err := array.NewWriter(path)
	if err != nil {
		return err
	}
	defer w.Discard()
	rows := r.rows()
	var names []string
	for i, heading := range rows[0] {
		var cells []string
		for _, row := range rows[1:] {
			cells = append(cells, row[i])
		}
		names = append(names, arrayName(heading, names))
		if err := addColumn(w, names[i], cells); err != nil {
			return err
		}
	}
	return w.Close()
}

// arrayName makes a heading into a name that MATLAB allows and no other array has.
func arrayName(heading string, taken []string) string {
	const longest = 58 // with room for a number
	stem := notInAName.ReplaceAllString(heading, "_")
	if strings.IndexAny(stem, "_0123456789") == 0 {
		stem = "x" + stem
	}
	stem = stem[:min(len(stem), longest)]
	name := stem
	for n := 2; slices.Contains(taken, name); n++ {
		name = stem + "_" + strconv.Itoa(n)
	}
	return name
}

func addColumn(w *array.Writer, name string, cells []string) error {
	numbers := make([]float64, len(cells))
	for i, cell := range cells {
		x, err := strconv.ParseFloat(cmp.Or(map[string]string{"true": "1", "false": "0"}[cell], cell), 64)
		if cell == "" {
			x = math.NaN()
		} else if err != nil {
			return array.AddText(w, name, cells)
		}
		numbers[i] = x
	}
	column, err := array.Add[float64](w, name)
	if err != nil {
		return err
	}
	return column.Append(numbers)
}
