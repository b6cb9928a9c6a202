package array

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/table"
)

type csvCell struct {
	vector    *csvVector
	value     complex128
	isComplex bool
}

func (t *csvTable) add(c csvCell) error {
	c.vector.add(real(c.value))
	c.vector.isComplex = c.vector.isComplex || c.isComplex
	if t.limit == 0 {
		return nil
	}
	// A complex number may take two columns.
	if t.held++; t.held > 2*t.limit {
		return fmt.Errorf("it has over %d numbers, which is the limit; save a part of it", t.limit)
	}
	c.vector.held = appendComplex(c.vector.held, c.value)
	return nil
}

func notANumber(c *table.Cells) error {
	if strings.TrimSpace(string(c.Text)) == "" {
		return fmt.Errorf("line %d: column %d is empty; fill it, or remove the line", c.Line, c.Column+1)
	}
	return fmt.Errorf("line %d: %.40q in column %d is not a number; correct it, or remove the line", c.Line, c.Text, c.Column+1)
}

func (t *csvTable) scanColumns(c *table.Cells) error {
	numeric := 0
	for i, column := range t.Columns {
		column.Heading = cmp.Or(column.Heading, strconv.Itoa(i+1))
		if t.vectors = append(t.vectors, &csvVector{Column: column, place: int64(i)}); column.Numeric {
			numeric++
		}
	}
	var row []csvCell
	// fault is that of a line that may yet prove to be a footer, or the end of a cut file.
	var fault, lineFault error
	var footer int64 // its first line
	for c.Next() {
		if c.Line < t.FirstLine {
			continue
		}
		if c.Column >= len(t.vectors) {
			if _, _, kind := t.Parse(c.Text); kind == table.Number && fault == nil {
				return fmt.Errorf("line %d has more numbers than the %d of the other lines; correct it, or remove it", c.Line, numeric)
			}
		} else {
			v := t.vectors[c.Column]
			value, isComplex, kind := t.ParseIn(c.Text, v.Unit)
			switch {
			case v.Numeric && kind == table.Number:
				row = append(row, csvCell{v, value, isComplex})
			case v.Numeric:
				if lineFault == nil {
					lineFault = notANumber(c)
				}
				if kind == table.Text && footer == 0 {
					footer = c.Line
				}
			case kind == table.Number:
				v.add(real(value))
			case kind == table.Text:
				v.hasText = true
			}
		}
		if !c.Last {
			continue
		}
		switch {
		case len(row) == numeric && fault != nil:
			return fault
		case len(row) == numeric:
			for _, cell := range row {
				if err := t.add(cell); err != nil {
					return err
				}
			}
		case fault == nil:
			fault = cmp.Or(lineFault, fmt.Errorf("line %d has %d of the %d numbers of the other lines; correct it, or remove it", c.Line, len(row), numeric))
			if len(row) > 0 {
				t.file.Cut = fmt.Sprintf("has only %d of %d numbers in line %d, where its table ends", len(row), numeric, c.Line)
			}
		}
		row, lineFault = row[:0], nil
	}
	if footer > 0 && t.file.Cut == "" {
		t.file.warnf("is read up to line %d, where its numbers end and text follows", footer)
	}
	return nil
}

func (t *csvTable) scanRows(c *table.Cells) error {
	var v *csvVector
	for c.Next() {
		if c.Line < t.FirstLine {
			continue
		}
		if c.Column == 0 {
			if len(t.vectors) == table.MostColumns && !t.joined {
				return fmt.Errorf("it has over %d rows and over %[1]d columns; save a column for each antenna, or for its I and its Q", table.MostColumns)
			}
			v = &csvVector{Column: table.Column{Heading: strconv.Itoa(len(t.vectors) + 1), Numeric: true}, place: c.Line}
			t.vectors = append(t.vectors, v)
		}
		switch value, isComplex, kind := t.ParseIn(c.Text, v.Unit); {
		case kind == table.Number:
			if err := t.add(csvCell{v, value, isComplex}); err != nil {
				return err
			}
		case c.Column == 0 && kind == table.Text && !table.IsMissing(string(c.Text)):
			v.Heading = strings.TrimSpace(string(c.Text))
			v.Name, v.Unit = table.SplitUnit(v.Heading)
		case kind == table.Text || !c.Last:
			return notANumber(c)
		}
	}
	return nil
}
