package result

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/analysis/stats"
)

const (
	counterColumn = "counter"
	versionColumn = "format_version"
	varsPrefix    = "vars."    // for a variable that is named like another column
	derivedPrefix = "derived." // for one that is not swept, but follows from those that are
)

// column is one of those that follow the variables and the counter's name.
type column struct {
	name string
	cell func(row) string
}

type row struct {
	Counts
	rates    map[string]stats.Estimate
	stopped  Reason
	kind     Kind // that the rules went by
	measures map[string]Measured
	required Required
}

// counts returns the counts by the names of their columns.
func (c *Counts) counts() map[string]*int64 {
	return map[string]*int64{
		"symbols": &c.Symbols, "symbol_errors": &c.SymbolErrors, "detectable_errors": &c.DetectableErrors, "level_errors": &c.LevelErrors,
		"bits": &c.Bits, "bit_errors": &c.BitErrors, "words": &c.Words, "word_errors": &c.WordErrors,
		"frames_found": &c.FramesFound, "frames_lost": &c.FramesLost,
	}
}

func countColumns(applies func(row) bool, names ...string) (columns []column) {
	for _, name := range names {
		columns = append(columns, column{name, func(r row) string {
			if !applies(r) {
				return ""
			}
			return strconv.FormatInt(*r.counts()[name], 10)
		}})
	}
	return columns
}

func rateColumn(name string, kind Kind, part int) column {
	return column{name, func(r row) string {
		e, known := r.rates[kind.String()]
		if !known {
			return ""
		}
		return strconv.FormatFloat([]float64{e.Rate, e.Low, e.High}[part], 'g', 8, 64)
	}}
}

func rateColumns(kinds ...Kind) (columns []column) {
	for _, kind := range kinds {
		for part, suffix := range []string{"_rate", "_low", "_high"} {
			columns = append(columns, rateColumn(kind.String()+suffix, kind, part))
		}
	}
	return columns
}

var shortRateNames = map[Kind]string{Symbol: "ser", Bit: "ber"}

// columns only ever grows at its end, since scripts may count them.
var columns = slices.Concat(
	countColumns(func(r row) bool { return !r.ByImportance() }, "symbols", "symbol_errors", "detectable_errors"),
	countColumns(func(r row) bool { return !r.ByImportance() && !r.Codebook }, "level_errors"),
	countColumns(func(r row) bool { return !r.ByImportance() }, "bits", "bit_errors"),
	countColumns(func(r row) bool { return r.Framed && !r.ByImportance() }, "frames_found", "frames_lost"),
	[]column{{"draws", func(r row) string {
		if !r.ByImportance() {
			return ""
		}
		return strconv.FormatInt(r.Trials(), 10)
	}}},
	rateColumns(Symbol, Detectable, Level, Bit, FrameLoss),
	[]column{
		{"stopped", func(r row) string { return string(r.stopped) }},
		{versionColumn, func(row) string { return strconv.Itoa(FormatVersion) }},
	},
	countColumns(func(r row) bool { return r.Words > 0 && !r.ByImportance() }, "words", "word_errors"),
	rateColumns(Word, Charged),
	[]column{
		{"loss_matters", func(r row) string { return strconv.FormatBool(r.LossMatters(r.Counted())) }},
		rateColumn(shortRateNames[Symbol], Symbol, 0), rateColumn(shortRateNames[Bit], Bit, 0),
	},
)

// These begin the names of the columns that only some sweeps have.
const measurePrefix, againstPrefix, targetPrefix, reachPrefix = "measure.", "against.", "target.", "reach."

// isOutcome reports whether a column holds what was counted, and no variable.
func isOutcome(name string) bool {
	prefix, field, _ := strings.Cut(name, ".")
	return name == counterColumn || slices.ContainsFunc(columns, func(c column) bool { return c.name == name }) ||
		field != "" && slices.Contains([]string{measurePrefix, againstPrefix, targetPrefix, reachPrefix}, prefix+".")
}

// numberColumns has a column for each name. values returns as many numbers, or nothing.
func numberColumns(prefix string, names []string, values func(row) []*float64) (columns []column) {
	for i, name := range names {
		columns = append(columns, column{prefix + name, func(r row) string {
			if all := values(r); all != nil && all[i] != nil {
				return strconv.FormatFloat(*all[i], 'g', 8, 64)
			}
			return ""
		}})
	}
	return columns
}

func (r *Result) optionalColumns() (more []column) {
	if r.anywhere(Counts.choseFades) {
		more = numberColumns(reachPrefix, []string{"unseen", "effective_errors"}, func(r row) []*float64 {
			if reach := r.Reach(r.kind); reach != nil {
				return []*float64{&reach.Unseen, &reach.Effective}
			}
			return nil
		})
	}
	if r.Stop.Target.Set() {
		more = append(more, numberColumns(targetPrefix, []string{snrVariable, ebN0Variable, "low", "high"}, func(r row) []*float64 {
			return []*float64{r.required.SNRdB, r.required.EbN0dB, r.required.Low, r.required.High}
		})...)
	} else if r.Stop.Against != "" {
		more = append(more, numberColumns(againstPrefix, []string{"ratio", "low", "high"}, func(r row) []*float64 {
			if r.Against == nil {
				return nil
			}
			return []*float64{&r.Against.Ratio.Ratio, &r.Against.Low, &r.Against.High}
		})...)
	}
	for _, name := range r.MeasureNames() {
		more = append(more, numberColumns(measurePrefix+name, []string{"", lowSuffix, highSuffix}, func(r row) []*float64 {
			if m, known := r.measures[name]; known {
				return []*float64{&m.Value, m.Low, m.High}
			}
			return nil
		})...)
	}
	return more
}

const lowSuffix, highSuffix = ".low", ".high"

// CSV returns a row for each point and counter. Cells that do not apply are empty.
func (r *Result) CSV() []byte {
	rows := r.rows()
	for _, row := range rows {
		for i, cell := range row {
			row[i] = inert(cell)
		}
	}
	var text bytes.Buffer
	_ = csv.NewWriter(&text).WriteAll(rows) // a Buffer cannot fail
	return text.Bytes()
}

// rows returns a header, and then the cells for each point and counter.
func (r *Result) rows() [][]string {
	vars := slices.Concat(r.Over, r.Vars.Names())
	derived := slices.DeleteFunc(varying(r.Points), func(name string) bool { return slices.Contains(r.Over, name) })
	// Beside Eb/N0 the SNR needs no mark, and keeps the name that scripts know.
	if i := slices.Index(derived, snrVariable); i >= 0 && slices.Contains(vars, ebN0Variable) {
		vars, derived = append(vars, snrVariable), slices.Delete(derived, i, i+1)
	}
	var header []string
	for _, name := range vars {
		if isOutcome(strings.ToLower(name)) {
			name = varsPrefix + name
		}
		header = append(header, name)
	}
	header = append(header, counterColumn)
	for _, c := range columns {
		header = append(header, c.name)
	}
	for _, name := range derived {
		header = append(header, derivedPrefix+name)
	}
	optional := r.optionalColumns()
	for _, c := range optional {
		header = append(header, c.name)
	}
	required := make([]map[string]Required, len(r.Points))
	for _, need := range r.Required(r.Stop.Target) {
		for _, i := range need.Curve.Indices {
			if required[i] == nil {
				required[i] = map[string]Required{}
			}
			required[i][need.Counter] = need
		}
	}
	rows := [][]string{header}
	for i, p := range r.compared() {
		for _, counter := range p.Results.Names() {
			c := p.Results[counter]
			outcome := row{c, c.AllRates(), p.Stopped, r.Stop.Kind(c), c.AllMeasures(), required[i][counter]}
			rows = append(rows, slices.Concat(p.Vars.cells(vars), []string{counter}, outcome.cells(columns), p.Vars.cells(derived), outcome.cells(optional)))
		}
	}
	return rows
}

func (r row) cells(columns []column) (cells []string) {
	for _, c := range columns {
		cells = append(cells, c.cell(r))
	}
	return cells
}

func (v Vars) cells(names []string) (cells []string) {
	for _, name := range names {
		cells = append(cells, v[name].String())
	}
	return cells
}

// inert keeps a spreadsheet from taking text for a formula.
func inert(text string) string {
	if _, err := strconv.ParseFloat(text, 64); err != nil && strings.IndexAny(text, "=+-@\t\r") == 0 {
		return "'" + text
	}
	return text
}
