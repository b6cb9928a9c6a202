package array

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/files"
)

// cursorElements is about how much of an array a [Cursor] holds.
const cursorElements = 1 << 17

// Transposed returns the array with its axes in reverse order.
func (a Array) Transposed() Array {
	a.Shape, a.ColumnMajor = slices.Clone(a.Shape), !a.ColumnMajor
	slices.Reverse(a.Shape)
	return a
}

// Squeezed returns the array without its axes of length 1, which MATLAB adds and
// drops as it likes. At least one axis is left.
func (a Array) Squeezed() Array {
	if a.Shape = slices.DeleteFunc(slices.Clone(a.Shape), func(axis int64) bool { return axis == 1 }); len(a.Shape) == 0 {
		a.Shape = []int64{1}
	}
	return a
}

// Cursor reads an array a piece at a time. Going forward is cheap in every format.
type Cursor struct {
	array Array
	width int64 // elements in a row
	// columns has the place in storage of each element of a row, unless rows are stored whole.
	columns []int
	parts   []*blob.Reader
	cleanUp []func()

	values []complex128 // whole rows
	first  int64        // the element that values begins with
	stored []byte
}

// Cursor opens nothing until the first Read.
func (a Array) Cursor() *Cursor {
	c := &Cursor{array: a.Squeezed(), width: 1}
	var row []int
	for _, axis := range c.array.Shape[1:] {
		row, c.width = append(row, int(axis)), c.width*axis
	}
	if a.ColumnMajor && c.width > 1 {
		c.columns = columnOrder(row)
	} else {
		c.width = 1
	}
	return c
}

// Read returns n elements from a place in the array, in which the last index
// counts fastest. They are valid until the next call.
func (c *Cursor) Read(from int64, n int) ([]complex128, error) {
	to := from + int64(n)
	if to > c.array.Len() {
		return nil, io.ErrUnexpectedEOF
	}
	if from < c.first || to > c.first+int64(len(c.values)) {
		if err := c.fill(from, to); err != nil {
			c.values = nil
			return nil, err
		}
	}
	return c.values[from-c.first:][:n], nil
}

// fill keeps the rows that it already has, since compressed data cannot step back.
func (c *Cursor) fill(from, to int64) error {
	if c.parts == nil {
		if err := c.open(); err != nil {
			return err
		}
	}
	from -= from % c.width
	to = min(c.array.Len(), (max(to, from+cursorElements)+c.width-1)/c.width*c.width)
	kept := 0
	if at := from - c.first; at >= 0 && at < int64(len(c.values)) {
		kept = copy(c.values, c.values[at:])
	}
	c.values, c.first = slices.Grow(c.values[:kept], int(to-from)-kept)[:to-from], from
	fresh, row := c.values[kept:], (from+int64(kept))/c.width
	for part, r := range c.parts {
		if err := c.readPart(part, fresh, row); err != nil {
			return err
		}
		if to == c.array.Len() {
			if err := r.Finish(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Cursor) readPart(index int, dst []complex128, row int64) error {
	part, width := c.array.Parts[index], int(c.width)
	size := part.Type.Size()
	c.stored = slices.Grow(c.stored[:0], len(dst)/width*size)[:len(dst)/width*size]
	for column := range width {
		at := row
		if c.columns != nil {
			at += int64(c.columns[column]) * c.array.Shape[0]
		}
		if err := readAt(c.parts[index], c.stored, at*int64(size)); err != nil {
			return err
		}
		for k, value := column, c.stored; len(value) > 0; k, value = k+width, value[size:] {
			switch {
			case part.Type.Complex:
				dst[k] = complex(part.Value(value), part.Value(value[part.Type.Width:]))
			case index == 0:
				dst[k] = complex(part.Value(value), 0)
			default:
				dst[k] = complex(real(dst[k]), part.Value(value))
			}
		}
	}
	return nil
}

func (c *Cursor) open() error {
	if c.array.Verify != nil {
		if err := c.array.Verify(context.Background()); err != nil {
			return err
		}
	}
	var parts []*blob.Reader
	for _, part := range c.array.Parts {
		open := part.Data.Open
		if c.columns != nil && part.Data.Sequential() {
			open = func() (*blob.Reader, error) { return c.unpack(part.Data) }
		}
		r, err := open()
		if err != nil {
			return err
		}
		parts, c.cleanUp = append(parts, r), append(c.cleanUp, func() { _ = r.Close() })
	}
	c.parts = parts
	return nil
}

// unpack copies compressed columns to a temporary file, where a row can be
// picked from all of them without decoding each from its start.
func (c *Cursor) unpack(data blob.Blob) (*blob.Reader, error) {
	file, err := os.CreateTemp("", "smflow-*.part")
	if err != nil {
		return nil, files.WriteError(os.TempDir(), err)
	}
	if os.Remove(file.Name()) != nil { // Windows removes no open file
		c.cleanUp = append(c.cleanUp, func() { _ = errors.Join(file.Close(), os.Remove(file.Name())) })
	}
	err = data.Use(func(r *blob.Reader) error {
		_, err := io.Copy(file, r.Stream(0))
		return cmp.Or(err, r.Finish())
	})
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &blob.Reader{ReaderAt: file, Closer: file}, nil
}

// Close gives back the cursor's files. A later Read opens them again.
func (c *Cursor) Close() {
	for _, clean := range c.cleanUp {
		clean()
	}
	c.parts, c.cleanUp = nil, nil
}

// All returns every element of a small array.
func (a Array) All() ([]complex128, error) {
	c := a.Cursor()
	defer c.Close()
	return c.Read(0, int(a.Len()))
}

// Brief writes an element for a message.
func Brief(value complex128) string {
	if imag(value) == 0 {
		return fmt.Sprintf("%.6g", real(value))
	}
	return fmt.Sprintf("%.6g", value)
}
