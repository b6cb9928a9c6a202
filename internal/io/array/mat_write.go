package array

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
)

// maxMATBytes is MATLAB's limit on a variable outside version 7.3, less room for its header.
const maxMATBytes = 1<<31 - 1024

func writeMAT(w *Writer) error {
	if w.draft.InPlace() {
		return errors.New("a .mat file cannot go to a pipe or a device; name a file, or save .npz")
	}
	header := fmt.Appendf(nil, "%-116s\x00\x00\x00\x00\x00\x00\x00\x00", "MATLAB 5.0 MAT-file, written by smflow")
	header = append(le.AppendUint16(header, matVersion), "IM"...)
	_, err := w.draft.WriteAt(header, 0)
	for at, i := int64(len(header)), 0; err == nil && i < len(w.spools); i++ {
		at, err = w.spools[i].writeMAT(w.draft, at)
	}
	return err
}

func matTag(data []byte, kind uint32, size int64) []byte {
	return le.AppendUint32(le.AppendUint32(data, kind), uint32(size))
}

func appendMATElement(data []byte, kind uint32, content []byte) []byte {
	data = append(matTag(data, kind, int64(len(content))), content...)
	return append(data, make([]byte, -len(content)&7)...)
}

// writeMAT writes a variable at an offset, and returns where it ends.
func (s *spool) writeMAT(w io.WriterAt, at int64) (end int64, err error) {
	typ := matTypes[slices.IndexFunc(matTypes, func(t matType) bool { return t.kind == s.typ.Kind && t.width == s.typ.Width })]
	flags := typ.class
	if s.typ.Complex {
		flags |= matComplex
	}
	if s.text {
		const characterClass = 4
		flags = characterClass
	}
	var axes []byte
	for _, axis := range append(s.shape(), 1)[:max(2, 1+len(s.row))] {
		axes = le.AppendUint32(axes, uint32(axis))
	}
	head := appendMATElement(nil, miUint32, le.AppendUint64(nil, uint64(flags)))
	head = appendMATElement(appendMATElement(head, miInt32, axes), miInt8, []byte(s.name))
	size := s.rows * int64(s.width*s.typ.Width)
	partBytes := 8 + (size+7)&^7
	head = append(matTag(nil, miMatrix, int64(len(head))+int64(s.typ.Values())*partBytes), head...)
	put := func(data []byte, at int64) {
		if err == nil {
			_, err = w.WriteAt(data, at)
		}
	}
	put(head, at)
	at += int64(len(head))
	for part := range int64(s.typ.Values()) {
		put(matTag(nil, typ.stored, size), at+part*partBytes)
		put(make([]byte, -size&7), at+part*partBytes+8+size)
	}
	// Each block of rows adds a piece to every column.
	columns, piece := columnOrder(s.row), []byte(nil)
	readErr := s.eachBlock(func(block []byte, firstRow int64) error {
		for value := range s.width * s.typ.Values() {
			piece = piece[:0]
			for from := value * s.typ.Width; from < len(block); from += s.rowBytes() {
				piece = append(piece, block[from:from+s.typ.Width]...)
			}
			part, column := int64(value%s.typ.Values()), int64(columns[value/s.typ.Values()])
			put(piece, at+part*partBytes+8+(column*s.rows+firstRow)*int64(s.typ.Width))
		}
		return err
	})
	return at + int64(s.typ.Values())*partBytes, cmp.Or(err, readErr)
}

// columnOrder gives, for each element in row-major order, its place in column-major order.
func columnOrder(shape []int) []int {
	places := []int{0}
	for _, axis := range shape {
		next := make([]int, 0, len(places)*axis)
		for _, place := range places {
			for i := range axis {
				next = append(next, place+i*len(places))
			}
		}
		places = next
	}
	return places
}
