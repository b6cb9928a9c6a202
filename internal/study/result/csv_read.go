package result

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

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
	variables := s.variables(func(name string) {
		r.Notes = append(r.Notes, fmt.Sprintf("%s: the column %q is ignored; if it is a variable, move it next to the others", path, name))
	})
	pointOf, lineOf, spelling := map[string]int{}, map[[2]string]int{}, map[string]string{}
	for n, row := range s.Rows {
		at, key, counter := fmt.Sprintf("%s:%d", path, s.Lines[n]), s.key(row, variables), s.cell(row, counterColumn)
		counts, err := s.counts(at, row)
		if err != nil {
			return nil, err
		}
		if earlier, twice := lineOf[[2]string{key, counter}]; twice {
			return nil, fmt.Errorf("%s: this row is of the same point as line %d; delete one, or add a column that tells them apart", at, earlier)
		}
		lineOf[[2]string{key, counter}] = s.Lines[n]
		folded := strings.ToLower(strings.TrimRight(norm.NFKC.String(counter), "."))
		if spelling[folded] = cmp.Or(spelling[folded], counter); spelling[folded] != counter {
			return nil, fmt.Errorf("%s: the counter is %q here and %q above; spell it one way", at, counter, spelling[folded])
		}
		if _, known := pointOf[key]; !known {
			p := Point{Vars: Vars{}, Results: Results{}, Stopped: Reason(s.cell(row, "stopped"))}
			for _, i := range variables {
				p.Vars[s.variable(i)] = s.value(row[i])
			}
			pointOf[key], r.Points = len(r.Points), append(r.Points, p)
		}
		r.Points[pointOf[key]].Results[counter] = counts
	}
	r.Vars = SharedVars(r.Points, nil)
	for _, i := range variables {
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
		if lower := strings.ToLower(strings.Join(strings.Fields(name), "_")); isMeasure(lower) || strings.Contains(name, " ") ||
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
	if i := slices.Index(s.header, name); i >= 0 {
		return row[i]
	}
	return ""
}

func (s *sheet) variable(column int) string { return strings.TrimPrefix(s.header[column], varsPrefix) }

// variables returns the columns that hold variables. They are written side by
// side, next to the counter. A column that lies elsewhere, has gaps or is called
// index was probably added, and counts only if the rows need it to differ.
func (s *sheet) variables(ignored func(name string)) (all []int) {
	for i, name := range s.header {
		if name != "" && !isMeasure(name) {
			all = append(all, i)
		}
	}
	counter := slices.Index(s.header, counterColumn)
	from, to := counter, counter
	for slices.Contains(all, from-1) {
		from--
	}
	for from == counter && slices.Contains(all, to+1) {
		to++
	}
	for _, i := range slices.Backward(slices.Clone(all)) {
		gaps := slices.ContainsFunc(s.Rows, func(row []string) bool { return row[i] == "" })
		added := from < to && (i < from || i > to) || gaps || s.header[i] == "index"
		rest := slices.DeleteFunc(slices.Clone(all), func(other int) bool { return other == i })
		if added && s.distinct([]int{i}) > 1 && s.distinct(append(rest, counter)) == len(s.Rows) {
			ignored(s.header[i])
			all = rest
		}
	}
	return all
}

// distinct counts the rows that differ in these columns.
func (s *sheet) distinct(columns []int) int {
	seen := map[string]bool{}
	for _, row := range s.Rows {
		seen[s.key(row, columns)] = true
	}
	return len(seen)
}

func (s *sheet) key(row []string, columns []int) string {
	var key strings.Builder
	for _, i := range columns {
		key.WriteString(string(s.value(row[i])) + "\n")
	}
	return key.String()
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

func (s *sheet) counts(at string, row []string) (c Counts, err error) {
	number := func(column string, most float64) (x float64, given bool) {
		cell := s.cell(row, column)
		if cell == "" || cell == "NA" || strings.EqualFold(cell, "nan") { // as R and MATLAB write an empty cell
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
		low, hasLow := number(name+"_low", 1)
		high, hasHigh := number(name+"_high", 1)
		if errors, trials, _ := c.tally(Kind(i), c.Fades); !given && trials > 0 && s.cell(row, name+"_errors") != "" {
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
	if len(c.Rates) == 0 && err == nil && s.cell(row, "symbols") == "" {
		err = fmt.Errorf("%s: the row has neither rates nor counts; delete it, or %s", at, csvCure)
	}
	return c, err
}
