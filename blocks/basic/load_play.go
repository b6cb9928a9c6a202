package basic

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/array"
)

// playedField is a field with the array that it is read from.
type playedField[T any] struct {
	field[T]
	cursor   *array.Cursor
	constant bool // the array has one row, which stands for all
}

func (f playedField[T]) fill(c *graph.Chunk[T]) error {
	width, from, rows, step := f.width(), c.Offset, c.Len(), f.width()
	if f.constant {
		from, rows, step = 0, 1, 0
	}
	values, err := f.cursor.Read(from*int64(width), rows*width)
	if err != nil {
		return err
	}
	for k := range c.Len() {
		for i, value := range values[k*step:][:width] {
			if !f.set(c, k, i, value) {
				return fmt.Errorf("row %d of %s, counted from 0, has %s; it should be %s", c.Offset+int64(k), f.name, array.Brief(value), f.holds)
			}
		}
	}
	return nil
}

func (k kindOf[T]) preparePlay(b *Load) (func() error, error) {
	var fields []playedField[T]
	for _, f := range k.fields(b.format) {
		a, found := b.file.Named(f.name)
		width := int64(f.width())
		switch constant := a.Len() == width && (f.name == "h" || f.name == "noise"); {
		case !found && f.optional:
		case !found:
			return nil, fmt.Errorf("it holds %s, but has no array %s, which should be %s", k.name, f.name, f.holds)
		case !constant && a.Len() != b.file.rows*width:
			return nil, fmt.Errorf("its array %s should have %d rows, as the others do, of %d numbers each", a, b.file.rows, width)
		default:
			fields = append(fields, playedField[T]{f, a.Cursor(), constant})
		}
	}
	return func() error { return play(b, graph.TypedOut[T](&b.Out), fields) }, nil
}

func play[T any](b *Load, out *graph.Out[T], fields []playedField[T]) error {
	sources, cursors := b.tagSources()
	for _, f := range fields {
		cursors = append(cursors, f.cursor)
	}
	defer func() {
		for _, cursor := range cursors {
			cursor.Close()
		}
	}()
	for wanted := true; wanted && out.Offset() < b.file.rows; {
		c := out.Next(int(min(int64(out.Size()), b.file.rows-out.Offset())))
		for _, lane := range c.Lanes {
			clear(lane)
		}
		for _, f := range fields {
			if err := f.fill(c); err != nil {
				return err
			}
		}
		for _, tagsBetween := range sources {
			var err error
			if c.Tags, err = tagsBetween(c.Tags, c.Offset, c.End()); err != nil {
				return err
			}
		}
		slices.SortStableFunc(c.Tags, func(a, b graph.Tag) int { return cmp.Compare(a.Offset, b.Offset) })
		wanted = out.Send(c)
	}
	return nil
}

// tagSource appends its tags for the items from one offset up to another. Calls go forward.
type tagSource func(tags []graph.Tag, from, to int64) ([]graph.Tag, error)

func (b *Load) tagSources() (sources []tagSource, cursors []*array.Cursor) {
	if b.cut != nil {
		if numbers, ok := b.file.Named("frame"); ok {
			b.cut.numbers, b.cut.rows = numbers.Cursor(), b.file.rows
			cursors = append(cursors, b.cut.numbers)
		}
		return []tagSource{b.cut.tagsBetween}, cursors
	}
	for _, a := range b.file.Arrays {
		if key, isTag := strings.CutPrefix(a.Name, tagPrefix); isTag {
			saved := &savedTags{key: key, cursor: a.Cursor(), count: a.Len() / 2}
			sources, cursors = append(sources, saved.tagsBetween), append(cursors, saved.cursor)
		}
	}
	return sources, cursors
}

// savedTags reads the tags of one key.
type savedTags struct {
	key         string
	cursor      *array.Cursor
	next, count int64
}

func (s *savedTags) tagsBetween(tags []graph.Tag, from, to int64) ([]graph.Tag, error) {
	for ; s.next < s.count; s.next++ {
		row, err := s.cursor.Read(2*s.next, 2)
		switch {
		case err != nil || real(row[0]) >= float64(to):
			return tags, err
		case !(real(row[0]) >= float64(from)):
			return nil, fmt.Errorf("its array %s%s is out of order; save the stream again", tagPrefix, s.key)
		}
		tags = append(tags, graph.Tag{Offset: int64(real(row[0])), Key: s.key, Value: real(row[1])})
	}
	return tags, nil
}

// frameCut marks frames of one length, in a file that has no tags.
type frameCut struct {
	length int64
	code   int // 0 for none
	// numbers is the array frame, of so many rows. Without it, frames count from 0.
	numbers *array.Cursor
	rows    int64
}

func (f *frameCut) tagsBetween(tags []graph.Tag, from, to int64) ([]graph.Tag, error) {
	for at := (from + f.length - 1) / f.length * f.length; at < to; at += f.length {
		number := float64(at / f.length)
		if f.numbers != nil {
			values, err := f.numbers.Read(at, int(min(f.length, f.rows-at)))
			if err != nil {
				return nil, err
			}
			if number = real(values[0]); values[len(values)-1] != values[0] || !isIndex(number, math.MaxInt32) {
				return nil, fmt.Errorf("its array frame does not give the %d rows from row %d one number from 0 up; "+
					"save whole frames, or remove that array", f.length, at)
			}
		}
		if tags = append(tags, graph.Tag{Offset: at, Key: stream.TagFrame, Value: number}); f.code != 0 {
			tags = append(tags, graph.Tag{Offset: at, Key: stream.TagCode, Value: float64(f.code)})
		}
	}
	return tags, nil
}
