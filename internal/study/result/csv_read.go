package result

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/analysis/stats"
)

const csvCure = "give a file that smflow sweep -o wrote"

// sheet is a result's table, below its header.
type sheet struct {
	Table
	header []string
}

// resultOfTable recovers what a plot needs: variables, counts and rates.
func resultOfTable(path string, table Table) (*Result, error) {
	s, err := findHeader(path, table)
	if err != nil {
		return nil, err
	}
	r := &Result{SNR: SNRDefinition}
	s.unifySpellings()
	swept := s.variables(func(name string) {
		r.Notes = append(r.Notes, fmt.Sprintf("%s: the column %q is ignored; if it is a variable, move it next to the others", path, name))
	})
	swept, derived := s.derived(swept)
	pointOf, lineOf := map[string]int{}, map[[2]string]int{}
	for n, row := range s.Rows {
		at, key, counter := fmt.Sprintf("%s:%d", path, s.Lines[n]), s.key(row, swept), s.cell(row, counterColumn)
		counts, err := s.counts(at, row)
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

// findHeader passes over what stands above the columns' names.
func findHeader(path string, table Table) (*sheet, error) {
	isCounter := func(cell string) bool { return strings.EqualFold(cell, counterColumn) }
	top := slices.IndexFunc(table.Rows, func(row []string) bool { return slices.ContainsFunc(row, isCounter) })
	if top < 0 {
		return nil, fmt.Errorf("%s has no column %q; %s", path, counterColumn, csvCure)
	}
	names := table.Rows[top]
	if len(names) > maxColumns {
		return nil, fmt.Errorf("%s has more than %d columns; %s", path, maxColumns, csvCure)
	}
	s := &sheet{Table: Table{decimalComma: table.decimalComma}}
	for _, name := range names {
		// A variable keeps its case, unless it or the whole header was reworded.
		if lower := strings.ToLower(strings.Join(strings.Fields(name), "_")); isOutcome(lower) || strings.Contains(name, " ") ||
			strings.HasSuffix(lower, "_db") || !slices.Contains(names, counterColumn) {
			name = lower
		}
		if name = unnamed.ReplaceAllString(name, ""); name != "" && slices.Contains(s.header, name) {
			return nil, fmt.Errorf("%s:%d: two columns are named %q; delete one", path, table.Lines[top], name)
		}
		s.header = append(s.header, name)
	}
	filled := func(row []string) int {
		for len(row) > 0 && row[len(row)-1] == "" {
			row = row[:len(row)-1]
		}
		return len(row)
	}
	for n := top + 1; n < len(table.Rows); n++ {
		switch row := table.Rows[n]; {
		case slices.Equal(row, names): // files that were joined end to end
		case n == top+1 && isMissing(s.cell(row, counterColumn)) && !slices.ContainsFunc(row, table.isNumber): // units
		case len(row) < filled(names) || filled(row) > len(names):
			return nil, fmt.Errorf("%s:%d: the row has %d cells, and the header %d; mend it, or %s", path, table.Lines[n], len(row), len(names), csvCure)
		default:
			s.Rows, s.Lines = append(s.Rows, row), append(s.Lines, table.Lines[n])
		}
	}
	if len(s.Rows) == 0 {
		return nil, fmt.Errorf("%s has no rows under its header; %s", path, csvCure)
	}
	return s, nil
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

// isMissing knows how R, MATLAB, spreadsheets and people write an empty cell.
func isMissing(cell string) bool {
	return slices.Contains([]string{"", "na", "nan", "n/a", "#n/a", "<na>", "null", "-", "–"}, strings.ToLower(cell))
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

func (s *sheet) counts(at string, row []string) (c Counts, err error) {
	number := func(column string, most float64) (x float64, given bool) {
		cell := s.cell(row, column)
		if isMissing(cell) {
			return 0, false
		}
		if x, given = s.Number(cell); (!given || !(x >= 0 && x <= most)) && err == nil {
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
		if errors, trials, _ := c.tally(Kind(i), c.Fades); !given && trials > 0 && !isMissing(s.cell(row, name+"_errors")) {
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
	if len(c.Rates) == 0 && err == nil && isMissing(s.cell(row, "symbols")) {
		err = fmt.Errorf("%s: the row has neither rates nor counts; delete it, or %s", at, csvCure)
	}
	return c, err
}
