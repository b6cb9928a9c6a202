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
	rates   map[string]stats.Estimate
	stopped Reason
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
	countColumns(func(r row) bool { return r.Weighted == nil }, "symbols", "symbol_errors", "detectable_errors", "level_errors", "bits", "bit_errors"),
	countColumns(func(r row) bool { return r.Framed }, "frames_found", "frames_lost"),
	[]column{{"draws", func(r row) string {
		if r.Weighted == nil {
			return ""
		}
		return strconv.FormatInt(r.Trials(), 10)
	}}},
	rateColumns(Symbol, Detectable, Level, Bit, FrameLoss),
	[]column{
		{"stopped", func(r row) string { return inert(string(r.stopped)) }},
		{versionColumn, func(row) string { return strconv.Itoa(FormatVersion) }},
	},
	countColumns(func(r row) bool { return r.Words > 0 }, "words", "word_errors"),
	rateColumns(Word, Charged),
	[]column{
		{"loss_matters", func(r row) string { return strconv.FormatBool(r.LossMatters(r.Counted())) }},
		rateColumn(shortRateNames[Symbol], Symbol, 0), rateColumn(shortRateNames[Bit], Bit, 0),
	},
)

func isMeasure(name string) bool {
	return name == counterColumn || slices.ContainsFunc(columns, func(c column) bool { return c.name == name })
}

// CSV returns a row for each point and counter. Cells that do not apply are empty.
func (r *Result) CSV() []byte {
	vars := slices.Concat(r.Over, r.Vars.Names())
	derived := slices.DeleteFunc(varying(r.Points), func(name string) bool { return slices.Contains(r.Over, name) })
	// Beside Eb/N0 the SNR needs no mark, and keeps the name that scripts know.
	if i := slices.Index(derived, snrVariable); i >= 0 && slices.Contains(vars, ebN0Variable) {
		vars, derived = append(vars, snrVariable), slices.Delete(derived, i, i+1)
	}
	var header []string
	for _, name := range vars {
		if isMeasure(strings.ToLower(name)) {
			name = varsPrefix + name
		}
		header = append(header, inert(name))
	}
	header = append(header, counterColumn)
	for _, c := range columns {
		header = append(header, c.name)
	}
	for _, name := range derived {
		header = append(header, derivedPrefix+name)
	}
	rows := [][]string{header}
	for _, p := range r.Points {
		for _, counter := range p.Results.names() {
			cells := append(p.Vars.cells(vars), inert(counter))
			measured := row{p.Results[counter], p.Results[counter].AllRates(), p.Stopped}
			for _, c := range columns {
				cells = append(cells, c.cell(measured))
			}
			rows = append(rows, append(cells, p.Vars.cells(derived)...))
		}
	}
	var text bytes.Buffer
	_ = csv.NewWriter(&text).WriteAll(rows) // a Buffer cannot fail
	return text.Bytes()
}

func (v Vars) cells(names []string) (cells []string) {
	for _, name := range names {
		cells = append(cells, inert(v[name].String()))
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
