package result

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/io/table"
)

const csvCure = "give a file that smflow sweep -o wrote"

// sheet is a result's table, with the names of its columns as a sweep writes them.
type sheet struct {
	table.Table
	header []string
}

// OfTable recovers what a plot needs: variables, counts and rates.
func OfTable(path string, t *table.Table) (*Result, error) {
	s, err := newSheet(path, t)
	if err != nil {
		return nil, err
	}
	r := &Result{SNR: SNRDefinition}
	for _, warning := range t.Warnings {
		r.Notes = append(r.Notes, path+" "+warning)
	}
	s.unifySpellings()
	swept := s.variables(func(name string) {
		r.Notes = append(r.Notes, fmt.Sprintf("%s: the column %q is ignored; if it is a variable, move it next to the others", path, name))
	})
	swept, derived := s.derived(swept)
	if err := s.checkPlaces(path, swept); err != nil {
		return nil, err
	}
	pointOf, lineOf := map[string]int{}, map[[2]string]int{}
	for n, row := range s.Rows {
		at, key, counter := fmt.Sprintf("%s:%d", path, s.Lines[n]), s.key(row, swept), s.cell(row, counterColumn)
		counts, err := s.counts(at, n)
		if err != nil {
			return nil, err
		}
		if earlier, twice := lineOf[[2]string{key, counter}]; twice {
			return nil, fmt.Errorf("%s: this row is of the same point as line %d; delete one, or add a column that tells them apart", at, earlier)
		}
		lineOf[[2]string{key, counter}] = s.Lines[n]
		if _, known := pointOf[key]; !known {
			p := Point{Vars: Vars{}, Results: Results{}, Stopped: Reason(s.cell(row, "stopped"))}
			for _, i := range slices.Concat(derived, swept) {
				p.Vars[s.variable(i)] = s.value(row[i])
			}
			pointOf[key], r.Points = len(r.Points), append(r.Points, p)
		}
		r.Points[pointOf[key]].Results[counter] = counts
	}
	r.Vars = SharedVars(r.Points, nil)
	for _, i := range swept {
		if r.Vars[s.variable(i)] == "" {
			r.Over = append(r.Over, s.variable(i))
		}
	}
	return r, nil
}

// unnamed matches what pandas and R call an index that had no name.
var unnamed = regexp.MustCompile(`^(?i:unnamed:_\d+(\.\d+)?|\.\.\.\d+)$`)

// maxColumns is far more than a flowgraph has variables.
const maxColumns = 1000

func newSheet(path string, t *table.Table) (*sheet, error) {
	headed := func(test func(string) bool) bool {
		return slices.ContainsFunc(t.Columns, func(c table.Column) bool { return test(c.Heading) })
	}
	switch {
	case !headed(func(h string) bool { return strings.EqualFold(h, counterColumn) }):
		return nil, fmt.Errorf("%s has no column %q; %s", path, counterColumn, csvCure)
	case len(t.Columns) > maxColumns:
		return nil, fmt.Errorf("%s has more than %d columns; %s", path, maxColumns, csvCure)
	case len(t.Rows) == 0:
		return nil, fmt.Errorf("%s has no rows under its header; %s", path, csvCure)
	}
	s, reworded := &sheet{Table: *t}, !headed(func(h string) bool { return h == counterColumn })
	named := 0
	for i, c := range t.Columns {
		name := columnName(c, reworded)
		if name != "" && slices.Contains(s.header, name) {
			return nil, fmt.Errorf("%s: two columns are named %q; delete one", path, name)
		}
		if strings.HasSuffix(name, "_rate") && isOutcome(name) && c.Unit.Quantity == table.Decibels {
			return nil, fmt.Errorf("%s: the column %q is in decibels; give rates from 0 to 1, or in per cent", path, c.Heading)
		}
		if s.header = append(s.header, name); c.Heading != "" {
			named = i + 1
		}
	}
	s.Rows = nil
	for n, row := range t.Rows {
		if len(row) < named || strings.Join(row[named:], "") != "" {
			return nil, fmt.Errorf("%s:%d: the row has %d cells, and the header %d; mend it, or %s", path, t.Lines[n], len(row), named, csvCure)
		}
		s.Rows = append(s.Rows, slices.Concat(row, make([]string, len(s.header)-len(row))))
	}
	return s, nil
}

// columnName undoes a rewording. A variable keeps its case, unless it or the whole header was reworded.
func columnName(c table.Column, reworded bool) string {
	plain := func(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), "_")) }
	switch lower, bare := plain(c.Heading), plain(c.Name); {
	case unnamed.MatchString(lower):
		return ""
	case isOutcome(lower):
		return lower
	case c.Unit.Matters() && isOutcome(bare):
		return bare
	case c.Unit.Quantity == table.Decibels && isSNR(bare+"_db"):
		return bare + "_db"
	case strings.Contains(c.Heading, " ") || strings.HasSuffix(lower, "_db") || reworded:
		return lower
	}
	return c.Heading
}

// checkPlaces refuses a row that has no value where the others have a number, since it could not be drawn.
func (s *sheet) checkPlaces(path string, swept []int) error {
	for i, name := range s.header {
		if !isSNR(name) && !slices.Contains(swept, i) || strings.HasPrefix(name, derivedPrefix) {
			continue
		}
		numeric := slices.ContainsFunc(s.Rows, func(row []string) bool { return s.isNumber(row[i]) })
		for n, row := range s.Rows {
			if numeric && !s.isNumber(row[i]) && (isSNR(name) || row[i] != "" && table.IsMissing(row[i])) {
				return fmt.Errorf("%s:%d: %s is %q, where the other rows have a number; correct the cell, or delete the row", path, s.Lines[n], name, row[i])
			}
		}
	}
	return nil
}

func (s *sheet) isNumber(cell string) bool {
	x, ok := s.Number(cell)
	return ok && !math.IsNaN(x)
}

func (s *sheet) cell(row []string, name string) string {
	if i := slices.Index(s.header, name); i >= 0 && i < len(row) {
		return row[i]
	}
	return ""
}

// value undoes what other programs do to a variable, such as 12.0 for 12 and TRUE for true.
func (s *sheet) value(cell string) Value {
	var value any = cell
	if whole, err := strconv.ParseInt(cell, 10, 64); err == nil {
		value = whole
	} else if x, ok := s.Number(cell); ok && x-x == 0 {
		value = x
	} else if strings.EqualFold(cell, "true") || strings.EqualFold(cell, "false") {
		return Value(strings.ToLower(cell))
	} else if strings.HasPrefix(cell, "[") && json.Valid([]byte(cell)) {
		value = json.RawMessage(cell)
	} else if text, marked := strings.CutPrefix(cell, "'"); marked && inert(text) == cell {
		value = text
	}
	return ValuesOf(map[string]any{"": value})[""]
}

// measures reads the columns of the blocks' own means and sums.
func (s *sheet) measures(row []string) (all map[string]Measured) {
	number := func(column string) *float64 {
		if x, ok := s.Number(s.cell(row, column)); ok && x-x == 0 {
			return &x
		}
		return nil
	}
	for _, column := range s.header {
		name, isMeasure := strings.CutPrefix(column, measurePrefix)
		isEnd := slices.ContainsFunc([]string{lowSuffix, highSuffix}, func(suffix string) bool {
			return strings.HasSuffix(column, suffix) && slices.Contains(s.header, strings.TrimSuffix(column, suffix))
		})
		if value := number(column); isMeasure && !isEnd && value != nil {
			if all == nil {
				all = map[string]Measured{}
			}
			all[name] = Measured{*value, number(column + lowSuffix), number(column + highSuffix)}
		}
	}
	return all
}

func (s *sheet) counts(at string, n int) (c Counts, err error) {
	row := s.Rows[n]
	number := func(column string, most float64) (x float64, given bool) {
		cell := s.cell(row, column)
		if table.IsMissing(cell) {
			return 0, false
		}
		if x, given = s.Value(n, slices.Index(s.header, column)); (!given || !(x >= 0 && x <= most)) && err == nil {
			err = fmt.Errorf("%s: %s is %q; it must be a number from 0 to %g", at, column, cell, most)
		}
		return x, true
	}
	const mostCounts = 9e18
	if version, given := number(versionColumn, mostCounts); given && err == nil {
		err = checkVersion(at, int(version), FormatVersion)
	}
	counts := c.counts()
	for _, column := range columns {
		if count := counts[column.name]; count != nil {
			x, _ := number(column.name, mostCounts)
			*count = int64(x)
		}
	}
	if draws, given := number("draws", mostCounts); given {
		c.Weighted = &rare.Sums{Draws: int64(draws)}
	}
	c.Framed, c.Rates = c.framesSent() > 0, map[string]stats.Estimate{}
	for i, name := range kindNames {
		rate, given := number(name+"_rate", 1)
		if short := shortRateNames[Kind(i)]; !given && short != "" {
			rate, given = number(short, 1)
		}
		low, hasLow := number(name+"_low", 1)
		high, hasHigh := number(name+"_high", 1)
		if errors, trials, _ := c.tally(Kind(i), c.Fades); !given && trials > 0 && !table.IsMissing(s.cell(row, name+"_errors")) {
			rate, given = float64(errors)/float64(trials), true
		}
		if !hasLow || !hasHigh { // counts alone say nothing of the interval
			low, high = rate, rate
		}
		if given && (low > rate || rate > high || high > 1) && err == nil {
			err = fmt.Errorf("%s: %s_rate, %g, lies outside its interval or above 1; undo the edit, or %s", at, name, rate, csvCure)
		} else if given {
			c.Rates[name] = stats.Estimate{Rate: rate, Low: low, High: high}
		}
	}
	c.Measures = s.measures(row)
	if len(c.Rates) == 0 && err == nil && table.IsMissing(s.cell(row, "symbols")) {
		err = fmt.Errorf("%s: the row has neither rates nor counts; delete it, or %s", at, csvCure)
	}
	return c, err
}
