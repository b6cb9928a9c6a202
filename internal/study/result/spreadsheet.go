package result

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"

	"github.com/smflow/smflow/internal/io/textfile"
)

// maxTableBytes is ten times the CSV of the largest sweep.
const maxTableBytes = 64 << 20

// Table is a CSV file, whichever way a spreadsheet or pandas has saved it.
type Table struct {
	// Rows holds cells without padding. Empty rows, and titles above the first row
	// of two cells, are left out.
	Rows  [][]string
	Lines []int // of each row, in the file

	decimalComma bool
}

// ReadTable reads cells between commas, semicolons or tabs.
func ReadTable(path string) (Table, error) {
	text, err := textfile.Read(path, maxTableBytes)
	if err != nil {
		return Table{}, err
	}
	table, err := parseTable(text)
	if err != nil {
		return Table{}, fmt.Errorf("%s: %w", path, err)
	}
	return table, nil
}

var (
	separatorLine = regexp.MustCompile(`^"?(?i:sep)=([,;|\t])"?[,;\t]*\n`)
	quoted        = regexp.MustCompile(`"[^"]*"`)
	// These could be whole numbers in groups of three, or have three decimals.
	ambiguous = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	grouped   = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([, '\x{a0}\x{202f}\x{2019}]\d{3})+(\.\d*)?$`)
	decimal   = regexp.MustCompile(`^[-+]?\d*([.,])\d+([eE][-+]?\d+)?%?$`)
)

// separator prefers the others to the comma, which also stands within numbers and lists.
func separator(text []byte) rune {
	if named := separatorLine.FindSubmatch(text); named != nil {
		return rune(named[1][0])
	}
	bare := quoted.ReplaceAll(text[:min(len(text), 1<<16)], nil)
	for _, other := range "\t;" {
		if n := bytes.Count(bare, []byte{byte(other)}); n > 0 && 4*n >= bytes.Count(bare, []byte(",")) {
			return other
		}
	}
	return ','
}

func parseTable(text []byte) (t Table, err error) {
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes = separator(text), -1, true
	reader.TrimLeadingSpace = reader.Comma != '\t' // or it would swallow empty cells
	commas := 0                                    // decimal ones, less decimal points
	for {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			t.decimalComma = commas > 0 || commas == 0 && reader.Comma == ';'
			return t, nil
		} else if err != nil {
			return Table{}, err
		}
		filled := 0
		for i, cell := range row {
			row[i] = norm.NFC.String(strings.TrimSpace(cell))
			filled += min(1, len(row[i]))
			if mark := decimal.FindStringSubmatch(row[i]); mark != nil && !ambiguous.MatchString(row[i]) {
				commas += map[string]int{",": 1, ".": -1}[mark[1]]
			}
		}
		if filled > 1 || filled == 1 && t.Rows != nil && row[0] != "```" {
			line, _ := reader.FieldPos(0)
			t.Rows, t.Lines = append(t.Rows, row), append(t.Lines, line)
		}
	}
}

var swapMarks = strings.NewReplacer(",", ".", ".", ",")

// Number reads a cell with the table's decimal mark. It may have groups of
// thousands, or a per cent sign.
func (t Table) Number(cell string) (float64, bool) {
	cell, percent := strings.CutSuffix(strings.ReplaceAll(width.Narrow.String(cell), "−", "-"), "%")
	cell = strings.TrimSpace(cell)
	if swapped := swapMarks.Replace(cell); t.decimalComma && (strings.Contains(cell, ",") || grouped.MatchString(swapped)) {
		cell = swapped
	}
	if grouped.MatchString(cell) {
		cell = strings.Map(func(r rune) rune {
			if strings.ContainsRune("0123456789+-.", r) {
				return r
			}
			return -1
		}, cell)
	}
	x, err := strconv.ParseFloat(cell, 64)
	if percent {
		x /= 100
	}
	return x, err == nil
}

func (t Table) isNumber(cell string) bool {
	_, ok := t.Number(cell)
	return ok
}
