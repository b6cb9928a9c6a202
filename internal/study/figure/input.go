package figure

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/table"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
)

// Input is one file to draw: a sweep's result, the output of smflow theory, a log of
// frames, or a plain table of numbers.
type Input struct {
	Label string
	Notes []string // on how it was read

	// Just one of these four is set.
	Result *result.Result
	theory []theoryRow
	log    *frameLog
	table  *table.Table

	path string
}

// Open reads a file, and tells its kind by its content.
func Open(path string) (*Input, error) {
	in := &Input{Label: strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), path: path}
	text, err := result.ReadText(path)
	if err != nil {
		return nil, err
	}
	if !result.IsJSON(path, text) {
		err = in.readTable(text)
	} else if in.theory, err = theoryOfJSON(path, text); in.theory == nil && err == nil {
		in.Result, err = sweep.Parse(path, text)
	}
	if in.Result != nil {
		in.Notes = in.Result.Notes
	}
	return in, err
}

func (in *Input) readTable(text []byte) error {
	if layout, err := table.LayoutOf(text); err == nil && isLog(layout) {
		in.addWarnings(layout)
		return in.readLog(text, layout)
	}
	t, err := result.ParseTable(in.path, text)
	if err != nil {
		return err
	}
	in.addWarnings(&t.Layout)
	has := func(wanted func(name string) bool) bool {
		return slices.ContainsFunc(t.Columns, func(c table.Column) bool { return wanted(strings.ToLower(c.Heading)) })
	}
	switch {
	case has(isTheoryColumn) && has(func(name string) bool { return name == "nt" }):
		in.theory, err = theoryOfTable(in.path, t)
	case has(func(name string) bool { return name == "counter" || name == "format_version" }):
		in.Result, err = result.OfTable(in.path, t)
	default:
		in.table = t
	}
	return err
}

func (in *Input) addWarnings(layout *table.Layout) {
	for _, warning := range layout.Warnings {
		in.Notes = append(in.Notes, in.path+" "+warning)
	}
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

func (in *Input) varies(name string) bool {
	return in.Result == nil || slices.ContainsFunc(in.Result.Points, func(p result.Point) bool { return p.Vars[name] != in.vars()[name] })
}

// firstSwept prefers a variable that is a number.
func (in *Input) firstSwept() string {
	names := slices.DeleteFunc(slices.Clone(in.swept()), func(name string) bool { return name == ebN0 })
	numeric := slices.IndexFunc(names, func(name string) bool {
		_, ok := in.vars()[name].Number()
		return ok && in.varies(name)
	})
	if numeric < 0 {
		numeric = slices.IndexFunc(names, in.varies)
	}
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
	for _, c := range in.plainCurves() {
		names = append(names, c.name)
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
	// Only a sweep has this key, and its results may be long.
	if bytes.Contains(text, []byte(`"fingerprint"`)) || json.Unmarshal(text, &file) != nil || len((&Input{theory: file.Points}).columns()) == 0 {
		return nil, nil
	}
	return file.Points, result.Decode(path, text, version, &file)
}

func theoryOfTable(path string, t *table.Table) (rows []theoryRow, err error) {
	for n, cells := range t.Rows {
		row := theoryRow{result.Vars{}, map[string]float64{}}
		for i, cell := range cells {
			x, number := t.Number(cell)
			switch name := strings.ToLower(t.Columns[i].Heading); {
			case isSNR(name) && (!number || math.IsNaN(x)):
				return nil, fmt.Errorf("%s:%d: %s is %q, which is no number; correct the cell, or delete the row", path, t.Lines[n], name, cell)
			case cell == "" || name == "" || strings.HasPrefix(name, "unnamed") || strings.HasSuffix(name, "_margin"):
			case isTheoryColumn(name) && !number:
				return nil, fmt.Errorf("%s:%d: %s is %q, which is no number; correct the cell, or empty it", path, t.Lines[n], name, cell)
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
