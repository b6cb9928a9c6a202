// Package table reads tables of numbers as spreadsheets, instruments, plot
// digitisers and scripts save them. It finds the separator, the decimal mark, the
// headings and the units. [Parse] holds a small table in memory, and a [Layout]
// with its [Cells] reads one of any length.
package table

import (
	"bytes"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Table is a table in memory.
type Table struct {
	Layout
	// Rows holds the cells below the headings and units, without padding. Empty
	// rows, comments and repeats of the headings are left out. Rows may differ in length,
	// but none is longer than Columns.
	Rows  [][]string
	Lines []int // of each row, in the file
}

// Parse reads a table. Its errors do not name the file.
func Parse(text []byte) (*Table, error) {
	layout, err := LayoutOf(text)
	if err != nil {
		return nil, err
	}
	t := &Table{Layout: *layout}
	var headings, row []string
	for i, c := range t.Columns {
		t.Columns[i].Heading, t.Columns[i].Name = norm.NFC.String(c.Heading), norm.NFC.String(c.Name)
		headings = append(headings, t.Columns[i].Heading)
	}
	cells := t.Cells(bytes.NewReader(text))
	for cells.Next() {
		if row = append(row, norm.NFC.String(strings.TrimSpace(string(cells.Text)))); !cells.Last {
			continue
		}
		// Three backquotes end a table that was copied from Markdown.
		if content := strings.Join(row, ""); cells.Line >= t.FirstLine && content != "" && content != "```" && !slices.Equal(row, headings) {
			t.Rows, t.Lines = append(t.Rows, row), append(t.Lines, int(cells.Line))
			t.Columns = append(t.Columns, make([]Column, max(0, len(row)-len(t.Columns)))...)
		}
		row = nil
	}
	return t, cells.Err()
}

// Cell returns a cell, which is empty beyond the end of its row.
func (t *Table) Cell(row, column int) string { return cellAt(t.Rows[row], column) }

// Number reads a cell as a real number, as it stands. NaN and Inf are numbers.
func (t *Table) Number(cell string) (float64, bool) {
	value, isComplex, kind := t.Parse([]byte(cell))
	return real(value), kind == Number && !isComplex
}

// Value reads a cell as a real number, scaled by its column's unit. Decibels stay decibels.
func (t *Table) Value(row, column int) (float64, bool) {
	if column >= len(t.Columns) {
		return 0, false
	}
	unit := t.Columns[column].Unit
	value, isComplex, kind := t.ParseIn([]byte(t.Cell(row, column)), unit)
	return real(value) * unit.Scale(), kind == Number && !isComplex
}
