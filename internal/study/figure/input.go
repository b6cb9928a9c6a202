package figure

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
)

// Input is one file to draw: a sweep's result, the output of smflow theory, or a
// plain table of numbers.
type Input struct {
	Label  string
	Result *result.Result // nil for the other two

	path   string
	theory []theoryRow
	table  result.Table
}

// Open reads a file, and tells its kind by its content.
func Open(path string) (*Input, error) {
	in := &Input{Label: strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), path: path}
	text, err := result.ReadText(path)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) || strings.EqualFold(filepath.Ext(path), ".json") {
		if in.theory, err = theoryOfJSON(path, text); in.theory == nil && err == nil {
			in.Result, err = sweep.Read(path)
		}
		return in, err
	}
	if in.table, err = result.ReadTable(path); err != nil {
		return nil, err
	}
	switch {
	case len(in.table.Rows) == 0:
		err = fmt.Errorf("%s has no row of two cells; give a result, or columns of numbers between commas, semicolons or tabs", path)
	case in.hasHeading(isTheoryColumn) && in.hasHeading(func(name string) bool { return name == "nt" }):
		in.theory, err = theoryOfTable(path, in.table)
	case in.hasHeading(func(name string) bool { return name == "counter" || name == "format_version" }):
		in.Result, err = sweep.Read(path)
	case len(in.table.Rows[0]) > 2:
		in.Result, _ = sweep.Read(path) // a result that has lost columns, or else a plain table
	}
	return in, err
}

// hasHeading looks below the first row too, which may be a title.
func (in *Input) hasHeading(wanted func(name string) bool) bool {
	return slices.ContainsFunc(slices.Concat(in.table.Rows[:min(3, len(in.table.Rows))]...), func(cell string) bool { return wanted(strings.ToLower(cell)) })
}

// IsTheory reports whether smflow theory wrote the file.
func (in *Input) IsTheory() bool { return in.theory != nil }

func (in *Input) hasLimits() bool {
	return in.theory != nil && slices.ContainsFunc(in.columns(), isInformation)
}

// vars returns the variables of the first point, or nil for a plain table.
func (in *Input) vars() result.Vars {
	switch {
	case in.Result != nil:
		return in.Result.Points[0].Vars
	case in.theory != nil:
		return in.theory[0].Vars
	}
	return nil
}

// swept names the variables that change.
func (in *Input) swept() (names []string) {
	if in.Result != nil {
		return in.Result.Over
	}
	return slices.DeleteFunc(in.vars().Names(), func(name string) bool {
		return !slices.ContainsFunc(in.theory, func(row theoryRow) bool { return row.Vars[name] != in.theory[0].Vars[name] })
	})
}

func (in *Input) sweptSNR() string {
	if in.Result != nil {
		return in.Result.SNRVariable()
	}
	if slices.Contains(in.swept(), snr) {
		return snr
	}
	return ""
}

// firstSwept prefers a variable that is a number.
func (in *Input) firstSwept() string {
	names := slices.DeleteFunc(slices.Clone(in.swept()), func(name string) bool { return name == ebN0 })
	numeric := slices.IndexFunc(names, func(name string) bool {
		_, ok := in.vars()[name].Number()
		return ok
	})
	if len(names) == 0 {
		return ""
	}
	return names[max(0, numeric)]
}

// columns names what --column can choose.
func (in *Input) columns() (names []string) {
	for _, row := range in.theory {
		for name := range row.Results {
			if isTheoryColumn(name) && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	for i := 1; in.vars() == nil && i < in.width(); i++ {
		names = append(names, in.columnName(i))
	}
	return names
}

// theoryRow is one point of the output of smflow theory.
type theoryRow struct {
	Vars    result.Vars        `json:"vars"`
	Results map[string]float64 `json:"results"`
}

// theoryOfJSON returns nil for any other JSON.
func theoryOfJSON(path string, text []byte) ([]theoryRow, error) {
	const version = 1
	var file struct {
		Points []theoryRow `json:"points"`
	}
	if json.Unmarshal(text, &file) != nil || len((&Input{theory: file.Points}).columns()) == 0 {
		return nil, nil
	}
	return file.Points, result.Decode(path, text, version, &file)
}

func theoryOfTable(path string, table result.Table) (rows []theoryRow, err error) {
	top := slices.IndexFunc(table.Rows, func(row []string) bool {
		return slices.ContainsFunc(row, func(cell string) bool { return isTheoryColumn(strings.ToLower(cell)) })
	})
	header := table.Rows[top]
	for n := top + 1; n < len(table.Rows); n++ {
		row := theoryRow{result.Vars{}, map[string]float64{}}
		for i, cell := range table.Rows[n][:min(len(header), len(table.Rows[n]))] {
			x, number := table.Number(cell)
			switch name := strings.ToLower(header[i]); {
			case cell == "" || name == "" || strings.HasPrefix(name, "unnamed") || strings.HasSuffix(name, "_margin"):
			case isTheoryColumn(name) && !number:
				return nil, fmt.Errorf("%s:%d: %s is %q, which is no number; correct the cell, or empty it", path, table.Lines[n], name, cell)
			case isTheoryColumn(name):
				row.Results[name] = x
			case number:
				row.Vars[name] = result.Value(strconv.FormatFloat(x, 'g', -1, 64))
			case strings.HasPrefix(cell, "["):
				row.Vars[name] = result.Value(strings.ReplaceAll(cell, " ", ""))
			default:
				row.Vars[name] = result.Value(strconv.Quote(strings.ToLower(cell)))
			}
		}
		rows = append(rows, row)
	}
	if rows == nil {
		return nil, fmt.Errorf("%s has a header and no rows; run smflow theory again", path)
	}
	return rows, nil
}
