package array

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
	"github.com/smflow/smflow/internal/io/table"
)

// csvVector is a column of a table, or a row if the table lies in rows.
type csvVector struct {
	table.Column
	place     int64 // its column, or its line
	isComplex bool
	steps
	// held has the values as complex doubles, if the table is being loaded.
	held []byte
	// hasText is for a column that is not one of numbers.
	hasText bool
}

// csvTable is what one pass over a table finds.
type csvTable struct {
	*table.Layout
	file    *File
	vectors []*csvVector
	tableReading
	held int
}

// tableReading says what is made of a table.
type tableReading struct {
	// limit, unless 0, is how many numbers may be held in memory. A table of many
	// columns would otherwise be parsed once for each.
	limit int
	// joined is for [Open]. Otherwise each column is an array, or an axis of time.
	joined bool
}

func listCSV(b blob.Blob) (*File, error) { return readCSV(b, tableReading{}) }

// readCSV reads all of a table, so that any fault shows before its numbers are used.
func readCSV(b blob.Blob, reading tableReading) (*File, error) {
	head, err := b.Head(table.HeadBytes)
	if err != nil {
		return nil, err
	}
	layout, err := table.LayoutOf(head)
	if err != nil {
		return nil, fmt.Errorf("%w; save the numbers as the columns of a CSV file, such as I and Q", err)
	} else if len(layout.Columns) > MaxArrays && !layout.InRows && !reading.joined {
		return nil, errTooMany
	} else if err := b.CheckExpansion(); err != nil {
		return nil, err
	}
	t := &csvTable{Layout: layout, tableReading: reading, file: &File{Columns: true, Warnings: layout.Warnings}}
	for _, s := range layout.Settings {
		t.file.Properties = append(t.file.Properties, Property(s))
	}
	err = b.Use(func(r *blob.Reader) error {
		cells, scan := layout.Cells(r.Stream(0)), t.scanColumns
		if layout.InRows {
			scan = t.scanRows
		}
		err := scan(cells)
		return cmp.Or(cells.Err(), err)
	})
	if err = cmp.Or(err, t.passOverOthers()); err != nil {
		return nil, err
	}
	if t.joined {
		return t.file, t.join(b)
	}
	for i, v := range t.vectors {
		// A line such as "Time,10:30" above the numbers passes for their names.
		if isTime(v.Heading, v.Unit) && 4*v.falls > v.length {
			v.Column = table.Column{Heading: strconv.Itoa(i + 1)}
		}
		leads := i < len(t.vectors)-1 && len(t.file.Arrays) == 0
		if leads && !v.isComplex && v.rises() && !namesData(v.Heading) || len(t.vectors) > 1 && isTime(v.Heading, v.Unit) {
			t.addAxis(v)
		} else {
			t.file.Arrays = append(t.file.Arrays, t.array(b, Array{Name: v.Heading, Shape: []int64{v.length}, Unit: v.Unit}, v))
		}
	}
	return t.file, nil
}

// passOverOthers takes the columns that do not hold a number in every row out of the list, and says so.
func (t *csvTable) passOverOthers() error {
	var passed []string
	for _, v := range t.vectors {
		isPartner := func(other *csvVector) bool { return other.Numeric && arePartners(other.Heading, v.Heading) }
		switch setting := (Property{v.Heading, v.first}); {
		case v.Numeric:
		case slices.ContainsFunc(t.vectors, isPartner):
			return fmt.Errorf("column %d, %.60q, is not filled with numbers, though its other part is; fill it, with zeros if need be", v.place+1, v.Heading)
		case v.length == 1 && isKnown(setting):
			t.file.Properties = append(t.file.Properties, setting)
		// LabVIEW heads two columns that it leaves empty.
		case v.length > 0 || v.hasText || t.Columns[v.place].Heading != "" && v.Heading != "X_Value" && v.Heading != "Comment":
			passed = append(passed, v.Heading)
		}
	}
	if passed != nil {
		t.file.warnf("is read without the columns that are not filled with numbers: %s", QuoteNames(passed))
	}
	t.vectors = slices.DeleteFunc(t.vectors, func(v *csvVector) bool { return !v.Numeric })
	return nil
}

// addAxis takes the sample rate from a vector of times.
func (t *csvTable) addAxis(v *csvVector) {
	timed, counts := isTime(v.Heading, v.Unit), v.leastStep == 1 && v.greatestStep == 1
	_, named := strconv.Atoi(v.Heading)
	switch rate := v.rate(v.Unit); {
	case !timed && counts && t.Headed:
	case !timed && (named != nil || v.leastStep >= 1):
		t.file.warnf("starts with the rising column %.60q, which is taken as an index and left out; if it holds times, head it with a name such as \"Time (us)\"", v.Heading)
	case v.Unit.Quantity != table.Time && v.Unit.Quantity != table.Unstated && !v.Unit.Matters():
		t.file.warnf("has times in %.20q, which give no sample rate", v.Unit.Text)
	case rate == 0:
		t.file.warnf("has times in %.60q that are too uneven or too coarse to give a sample rate", v.Heading)
	default:
		t.file.Properties = append(t.file.Properties, Property{"clock", rate})
		if !timed {
			t.file.warnf("starts with an evenly rising column, which is taken as seconds: %.10g samples a second", rate)
		}
	}
}

// array gives a the numbers of some vectors, in the order of the text. If a is
// complex already, they are its real and imaginary parts in turn.
func (t *csvTable) array(b blob.Blob, a Array, vectors ...*csvVector) Array {
	complexCells := !a.Type.Complex && slices.ContainsFunc(vectors, func(v *csvVector) bool { return v.isComplex })
	a.Type = sample.Type{Kind: sample.Float, Width: 8, Complex: a.Type.Complex || complexCells}
	data := b.Decode(func(r io.Reader) (io.Reader, error) {
		return &csvNumbers{layout: t.Layout, vectors: vectors, complexCells: complexCells, cells: t.Cells(r)}, nil
	})
	if t.limit > 0 {
		var values blob.Pieces
		values.Add(0, int64(a.Type.Size()), a.Len(), int64(sample.CF64.Size()))
		data = blob.Of(b.Path, vectors[0].held).Gather(values)
	}
	a.Parts = []Part{{Data: data.Section(0, a.Len()*int64(a.Type.Size())), Type: a.Type}}
	return a.inUnit(a.Unit)
}

// csvNumbers reads some vectors as little-endian doubles.
type csvNumbers struct {
	layout       *table.Layout
	vectors      []*csvVector
	complexCells bool
	cells        *table.Cells
	number       [16]byte
	pending      []byte
}

func (n *csvNumbers) Read(p []byte) (done int, err error) {
	for c := n.cells; ; {
		copied := copy(p[done:], n.pending)
		if done, n.pending = done+copied, n.pending[copied:]; done == len(p) {
			return done, nil
		} else if !c.Next() {
			return done, cmp.Or(c.Err(), io.EOF)
		}
		place := int64(c.Column)
		if n.layout.InRows {
			place = c.Line
		}
		if place < n.vectors[0].place || place > n.vectors[len(n.vectors)-1].place || c.Line < n.layout.FirstLine {
			continue
		}
		i, wanted := slices.BinarySearchFunc(n.vectors, place, func(v *csvVector, place int64) int { return cmp.Compare(v.place, place) })
		if value, _, kind := n.layout.ParseIn(c.Text, n.vectors[i].Unit); wanted && kind == table.Number {
			if n.pending = appendComplex(n.number[:0], value); !n.complexCells {
				n.pending = n.pending[:8]
			}
		}
	}
}

func appendComplex(data []byte, value complex128) []byte {
	return le.AppendUint64(le.AppendUint64(data, math.Float64bits(real(value))), math.Float64bits(imag(value)))
}
