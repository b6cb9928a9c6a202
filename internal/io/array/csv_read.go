package array

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
)

// csvVector is a column of numbers, or a row if the table lies in rows.
type csvVector struct {
	name      string
	place     int64 // its column, or its line
	isComplex bool
	steps
}

func (v *csvVector) add(value complex128, isComplex bool) {
	v.steps.add(real(value))
	v.isComplex = v.isComplex || isComplex
}

// csvTable is what one pass over a table finds.
type csvTable struct {
	*csvLayout
	file    *File
	vectors []*csvVector
}

// listCSV reads all of a table, so that any fault shows before its numbers are used.
func listCSV(b blob.Blob) (*File, error) {
	head, err := b.Head(csvHeadBytes)
	if err != nil {
		return nil, err
	}
	layout, err := layoutOf(head)
	if err != nil {
		return nil, err
	}
	t := &csvTable{csvLayout: layout, file: &File{Columns: true, Properties: layout.properties}}
	err = b.Use(func(r *blob.Reader) error {
		cells := newCellReader(r.Stream(0), layout.separator)
		scan := t.scanColumns
		if layout.inRows {
			scan = t.scanRows
		}
		err := scan(cells)
		return cmp.Or(cells.fault(), err)
	})
	if err != nil {
		return nil, err
	}
	if layout.doubtful > 0 {
		t.file.Warnings = append(t.file.Warnings, fmt.Sprintf("is read from line %d, since line %d is not all numbers", layout.firstLine, layout.doubtful))
	}
	for i, v := range t.vectors {
		leads := i < len(t.vectors)-1 && len(t.file.Arrays) == 0
		// A line such as "Time,10:30" above the numbers passes for their names.
		if (Array{Name: v.name}).IsTime() && 4*v.falls > v.length {
			v.name = strconv.Itoa(i + 1)
		}
		if leads && !v.isComplex && v.rises() || len(t.vectors) > 1 && (Array{Name: v.name}).IsTime() {
			t.addAxis(v)
		} else {
			t.file.Arrays = append(t.file.Arrays, t.array(b, v))
		}
	}
	return t.file, nil
}

func notANumber(c *cellReader) error {
	return fmt.Errorf("line %d: %.40q in column %d is not a number; correct it, or remove the line", c.line, c.cell, c.column+1)
}

func (t *csvTable) scanColumns(c *cellReader) error {
	for column, kind := range []byte(t.pattern) {
		if cellKind(kind) == numberCell {
			v := &csvVector{name: strconv.Itoa(column + 1), place: int64(column)}
			if column < len(t.names) {
				v.name = cmp.Or(t.names[column], v.name)
			}
			t.vectors = append(t.vectors, v)
		}
	}
	type cell struct {
		value     complex128
		isComplex bool
	}
	var row []cell
	// fault is that of a line that may yet prove to be a footer, or the end of a cut file.
	var fault, lineFault error
	for c.next() {
		if c.line < t.firstLine {
			continue
		}
		expected := c.column < len(t.pattern) && cellKind(t.pattern[c.column]) == numberCell
		switch value, isComplex, kind := parseCell(c.cell); {
		case expected && kind == numberCell:
			row = append(row, cell{value, isComplex})
		case expected && lineFault == nil:
			lineFault = notANumber(c)
		case kind == numberCell && c.column >= len(t.pattern):
			return fmt.Errorf("line %d has more numbers than the %d of the other lines; correct it, or remove it", c.line, len(t.vectors))
		}
		if !c.last {
			continue
		}
		if len(row) == len(t.vectors) {
			if fault != nil {
				return fault
			}
			for i, v := range t.vectors {
				v.add(row[i].value, row[i].isComplex)
			}
		} else if fault == nil {
			fault = cmp.Or(lineFault, fmt.Errorf("line %d has %d of the %d numbers of the other lines; correct it, or remove it", c.line, len(row), len(t.vectors)))
			if len(row) > 0 {
				t.file.Cut = fmt.Sprintf("has only %d of %d numbers in line %d, where its table ends", len(row), len(t.vectors), c.line)
			}
		}
		row, lineFault = row[:0], nil
	}
	return nil
}

func (t *csvTable) scanRows(c *cellReader) error {
	var v *csvVector
	for c.next() {
		if c.line < t.firstLine {
			continue
		}
		if c.column == 0 {
			if len(t.vectors) == mostColumns {
				return fmt.Errorf("it has over %d rows and over %[1]d columns; save a column for each antenna, or for its I and its Q", mostColumns)
			}
			v = &csvVector{name: strconv.Itoa(len(t.vectors) + 1), place: c.line}
			t.vectors = append(t.vectors, v)
		}
		switch value, isComplex, kind := parseCell(c.cell); {
		case kind == numberCell:
			v.add(value, isComplex)
		case c.column == 0:
			v.name = cmp.Or(strings.TrimSpace(string(c.cell)), v.name)
		case kind == textCell || !c.last:
			return notANumber(c)
		}
	}
	return nil
}

// addAxis takes the sample rate from a vector of times.
func (t *csvTable) addAxis(v *csvVector) {
	_, unnamed := strconv.Atoi(v.name)
	switch timed, rate := (Array{Name: v.name}).IsTime(), v.rate(v.name); {
	case !timed && (unnamed != nil || v.leastStep >= 1):
	case rate == 0:
		t.file.Warnings = append(t.file.Warnings, fmt.Sprintf("has times in %.60q that are too uneven or too coarse to give a sample rate", v.name))
	default:
		t.file.Properties = append(t.file.Properties, Property{"clock", rate})
		if !timed {
			t.file.Warnings = append(t.file.Warnings, fmt.Sprintf("starts with an evenly rising column, which is taken as seconds: %.10g samples a second", rate))
		}
	}
}

func (t *csvTable) array(b blob.Blob, v *csvVector) Array {
	typ := sample.Type{Kind: sample.Float, Width: 8, Complex: v.isComplex}
	data := b.Decode(func(r io.Reader) (io.Reader, error) {
		return &csvNumbers{layout: t.csvLayout, vector: v, cells: newCellReader(r, t.separator)}, nil
	})
	return Array{Name: v.name, Shape: []int64{v.length}, Type: typ, Parts: []Part{{Data: data.Section(0, v.length*int64(typ.Size())), Type: typ}}}
}

// csvNumbers reads one vector as little-endian doubles.
type csvNumbers struct {
	layout  *csvLayout
	vector  *csvVector
	cells   *cellReader
	number  [16]byte
	pending []byte
}

func (n *csvNumbers) Read(p []byte) (done int, err error) {
	for c := n.cells; ; {
		copied := copy(p[done:], n.pending)
		if done, n.pending = done+copied, n.pending[copied:]; done == len(p) {
			return done, nil
		} else if !c.next() {
			return done, c.err
		}
		place := int64(c.column)
		if n.layout.inRows {
			place = c.line
		}
		if place != n.vector.place || c.line < n.layout.firstLine {
			continue
		}
		if value, _, kind := parseCell(c.cell); kind == numberCell {
			if n.pending = le.AppendUint64(n.number[:0], math.Float64bits(real(value))); n.vector.isComplex {
				n.pending = le.AppendUint64(n.pending, math.Float64bits(imag(value)))
			}
		}
	}
}
