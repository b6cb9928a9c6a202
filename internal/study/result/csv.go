package result

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/io/textfile"
)

// The variables come first, up to the column counterColumn.
const (
	counterColumn = "counter"
	versionColumn = "format_version"
)

var (
	countColumns = []string{"symbols", "symbol_errors", "detectable_errors", "level_errors", "bits", "bit_errors", "frames_found", "frames_lost"}
	rateColumns  = []string{"symbol", "detectable", "level", "bit", frameLoss}
	rateParts    = []string{"_rate", "_low", "_high"}
)

func (c *Counts) fields() []*int64 {
	return []*int64{&c.Symbols, &c.SymbolErrors, &c.DetectableErrors, &c.LevelErrors, &c.Bits, &c.BitErrors, &c.FramesFound, &c.FramesLost}
}

func measureColumns() []string {
	columns := slices.Concat([]string{counterColumn}, countColumns, []string{"draws"})
	for _, name := range rateColumns {
		for _, part := range rateParts {
			columns = append(columns, name+part)
		}
	}
	return append(columns, "stopped", versionColumn)
}

// CSV returns a row for each point and counter. Cells that do not apply are empty.
func (r *Result) CSV() []byte {
	vars, measures := slices.Concat(r.Over, r.Vars.Names()), measureColumns()
	var header []string
	for _, name := range vars {
		if slices.Contains(measures, name) { // as the variable symbols is
			name = "vars." + name
		}
		header = append(header, inert(name))
	}
	rows := [][]string{append(header, measures...)}
	for _, p := range r.Points {
		for _, counter := range p.Results.names() {
			var row []string
			for _, name := range vars {
				row = append(row, inert(p.Vars[name].String()))
			}
			row = append(append(row, inert(counter)), p.Results[counter].cells()...)
			rows = append(rows, append(row, inert(string(p.Stopped)), strconv.Itoa(FormatVersion)))
		}
	}
	var text bytes.Buffer
	_ = csv.NewWriter(&text).WriteAll(rows) // a Buffer cannot fail
	return text.Bytes()
}

func (c Counts) cells() []string {
	var cells []string
	add := func(applies bool, text string) {
		if !applies {
			text = ""
		}
		cells = append(cells, text)
	}
	for i, n := range c.fields() {
		add(c.Weighted == nil && (c.Framed || !strings.HasPrefix(countColumns[i], "frames")), strconv.FormatInt(*n, 10))
	}
	add(c.Weighted != nil, strconv.FormatInt(c.Trials(), 10))
	rates := c.AllRates()
	for _, name := range rateColumns {
		e, known := rates[name]
		for _, x := range []float64{e.Rate, e.Low, e.High} {
			add(known, strconv.FormatFloat(x, 'g', 8, 64))
		}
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

// readCSV recovers what a plot needs: variables, counts and rates.
func readCSV(path string) (*Result, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	rows, lines, err := csvRows(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(rows) < 2 || !slices.Contains(rows[0], counterColumn) {
		return nil, fmt.Errorf("%s has no rows under a column %q; give a file that smflow sweep -o wrote", path, counterColumn)
	}
	header, r := rows[0], &Result{}
	for n, row := range rows[1:] {
		cell := map[string]string{}
		p := Point{Vars: Vars{}}
		for i, name := range header {
			if cell[name] = row[i]; i < slices.Index(header, counterColumn) {
				p.Vars[strings.TrimPrefix(name, "vars.")] = valueOfCell(row[i])
			}
		}
		version, _ := strconv.ParseFloat(cell[versionColumn], 64)
		if err := checkVersion(fmt.Sprintf("%s:%d", path, lines[n+1]), int(version)); err != nil {
			return nil, err
		}
		counts, err := countsOfRow(cell)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, lines[n+1], err)
		}
		if last := len(r.Points) - 1; last < 0 || !maps.Equal(r.Points[last].Vars, p.Vars) {
			p.Results = Results{}
			r.Points = append(r.Points, p)
		}
		r.Points[len(r.Points)-1].Results[cell[counterColumn]] = counts
	}
	r.Vars = SharedVars(r.Points, nil)
	for _, name := range header[:slices.Index(header, counterColumn)] {
		if name = strings.TrimPrefix(name, "vars."); r.Vars[name] == "" {
			r.Over = append(r.Over, name)
		}
	}
	return r, nil
}

// csvRows also reads what a spreadsheet saves: other separators, padding and
// empty rows. It returns the line of each row.
func csvRows(text []byte) (rows [][]string, lines []int, err error) {
	reader := csv.NewReader(bytes.NewReader(text))
	reader.FieldsPerRecord = -1
	if header, _, _ := bytes.Cut(text, []byte("\n")); !bytes.ContainsRune(header, ',') {
		if i := bytes.IndexAny(header, ";\t"); i >= 0 {
			reader.Comma = rune(header[i])
		}
	}
	for {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, lines, nil
		} else if err != nil {
			return nil, nil, err
		}
		for i := range row {
			row[i] = strings.TrimSpace(row[i])
		}
		if strings.Join(row, "") == "" {
			continue
		}
		line, _ := reader.FieldPos(0)
		if rows, lines = append(rows, row), append(lines, line); len(row) != len(rows[0]) {
			return nil, nil, fmt.Errorf("line %d has %d cells, and the header %d; give a file that smflow sweep -o wrote", line, len(row), len(rows[0]))
		}
	}
}

func valueOfCell(text string) Value {
	if json.Valid([]byte(text)) {
		return Value(text)
	}
	return ValuesOf(map[string]any{"": text})[""]
}

func countsOfRow(cell map[string]string) (c Counts, err error) {
	number := func(column string) float64 {
		x, parseErr := strconv.ParseFloat(cell[column], 64)
		if cell[column] != "" && (parseErr != nil || !(x >= 0 && x < 1<<63)) {
			err = fmt.Errorf("%s is %q; it must be a number such as 0.25, and not negative", column, cell[column])
		}
		return x
	}
	for i, n := range c.fields() {
		*n = int64(number(countColumns[i]))
	}
	if cell["draws"] != "" {
		c.Weighted = &rare.Sums{Draws: int64(number("draws"))}
	}
	c.Rates = map[string]stats.Estimate{}
	for _, name := range rateColumns {
		if cell[name+"_rate"] != "" {
			c.Rates[name] = stats.Estimate{Rate: number(name + "_rate"), Low: number(name + "_low"), High: number(name + "_high")}
		}
	}
	return c, err
}
