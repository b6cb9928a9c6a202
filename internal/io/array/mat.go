package array

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
)

// A level 5 MAT-file, which MATLAB's -v6 and -v7 write too, is a header and
// then elements. Each has a tag of kind and size, and may hold further elements.
const (
	matHeaderBytes = 128
	matVersion     = 0x0100

	miInt8       = 1
	miInt32      = 5
	miUint32     = 6
	miMatrix     = 14
	miCompressed = 15

	mxCell   = 1
	mxStruct = 2

	matComplex = 1 << 11

	// Cells and structures are searched for arrays only within these bounds.
	maxMATDepth    = 8
	maxMATCells    = 64
	maxMATElements = 16 * MaxArrays
)

// matType gives a kind of number its two codes: as stored, and as an array's class.
type matType struct {
	kind          sample.Kind
	width         int
	stored, class uint32
}

var matTypes = []matType{
	{sample.Float, 8, 9, 6}, {sample.Float, 4, 7, 7},
	{sample.Signed, 1, 1, 8}, {sample.Unsigned, 1, 2, 9}, {sample.Signed, 2, 3, 10}, {sample.Unsigned, 2, 4, 11},
	{sample.Signed, 4, 5, 12}, {sample.Unsigned, 4, 6, 13}, {sample.Signed, 8, 12, 14}, {sample.Unsigned, 8, 13, 15},
}

func isMAT(head []byte) bool {
	return len(head) >= matHeaderBytes && slices.Contains([]string{"\x00\x01IM", "\x01\x00MI"}, string(head[124:128])) &&
		// Programs other than MATLAB word the text in their own way.
		bytes.Contains(bytes.ToUpper(head[:116]), []byte("MAT"))
}

// matParser walks the elements of a file, or of one compressed variable.
type matParser struct {
	file     *File
	order    binary.ByteOrder
	source   blob.Blob
	r        io.ReaderAt
	elements *int
}

// matElement is where an element's content lies, and where the next one starts.
type matElement struct {
	kind           uint32
	at, size, next int64
}

func matDamaged(what string) error {
	return fmt.Errorf("the MATLAB file is damaged: %s; save it again", what)
}

func listMAT(b blob.Blob) (*File, error) {
	b, err := b.Measured()
	if err != nil {
		return nil, err
	}
	file := &File{}
	return file, b.Use(func(r *blob.Reader) error {
		p := matParser{file: file, order: binary.LittleEndian, source: b, r: r, elements: new(int)}
		header := make([]byte, matHeaderBytes)
		if err := readAt(r, header, 0); err != nil {
			return err
		}
		if header[126] == 'M' {
			p.order = binary.BigEndian
		}
		for at := int64(matHeaderBytes); at < b.Size; {
			e, err := p.element(at, b.Size, blob.ErrCut)
			if at = e.next; err == nil {
				err = p.variable(e)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (p matParser) variable(e matElement) error {
	if e.kind == miMatrix {
		return p.matrix(e, "", 0)
	} else if e.kind != miCompressed {
		return matDamaged(fmt.Sprintf("there is no variable at byte %d", e.at))
	}
	p.source = p.source.Section(e.at, e.size).Decode(blob.Zlib)
	return p.source.Use(func(r *blob.Reader) error {
		p.r = r
		// Deflate packs at most 1032 bytes into one.
		inner, err := p.element(0, 1032*e.size, matDamaged("a variable claims more than its compressed data can hold"))
		if err != nil || inner.kind != miMatrix {
			return cmp.Or(err, matDamaged("compressed data holds no variable"))
		}
		return p.matrix(inner, "", 0)
	})
}

// element reads a tag, and returns tooLong if the content would pass end.
func (p matParser) element(at, end int64, tooLong error) (matElement, error) {
	var tag [8]byte
	if *p.elements++; *p.elements > maxMATElements {
		return matElement{}, errTooMany
	} else if at+8 > end {
		return matElement{}, tooLong
	} else if err := readAt(p.r, tag[:], at); err != nil {
		return matElement{}, err
	}
	kind, size := p.order.Uint32(tag[:]), int64(p.order.Uint32(tag[4:]))
	e := matElement{kind, at + 8, size, at + 8 + (size+7)&^7}
	if kind == miCompressed {
		e.next = e.at + size
	} else if small := int64(kind >> 16); small > 0 {
		// Up to four bytes share the tag's eight.
		e = matElement{kind & 0xFFFF, at + 4, min(small, 4), at + 8}
	}
	if e.at+e.size > end {
		return matElement{}, tooLong
	}
	return e, nil
}

// matContent reads the elements inside a matrix, and remembers the first fault.
type matContent struct {
	matParser
	at, end int64
	err     error
}

var errMATOverrun = matDamaged("a part of a variable is longer than the variable")

func (c *matContent) next() (e matElement) {
	if c.err == nil {
		e, c.err = c.element(c.at, c.end, errMATOverrun)
		c.at = e.next
	}
	return e
}

// bytes returns the content of the next element, which is a short one.
func (c *matContent) bytes() []byte {
	e := c.next()
	if e.size > 64*MaxArrays {
		c.err = matDamaged("a variable's name or shape is impossibly long")
	}
	if c.err != nil {
		return nil
	}
	data := make([]byte, e.size)
	c.err = readAt(c.r, data, e.at)
	return data
}

func (c *matContent) numbers() (numbers []int64) {
	for data := c.bytes(); len(data) >= 4; data = data[4:] {
		numbers = append(numbers, int64(int32(c.order.Uint32(data))))
	}
	return numbers
}

// matrix lists a numeric array, or those within a structure or cell array.
func (p matParser) matrix(e matElement, name string, depth int) error {
	if e.size == 0 || depth > maxMATDepth {
		return nil
	}
	c := &matContent{matParser: p, at: e.at, end: e.at + e.size}
	flags := c.numbers()
	if len(flags) == 0 {
		return cmp.Or(c.err, matDamaged("a variable has no class"))
	}
	class := uint32(flags[0] & 0xFF)
	typ, numeric := p.typeOf(func(t matType) bool { return t.class == class })
	if !numeric && class != mxCell && class != mxStruct {
		return c.err
	}
	a := Array{Shape: c.numbers(), ColumnMajor: true, Type: typ}
	a.Name = cmp.Or(name, string(c.bytes()))
	n, ok := elements(a.Shape)
	switch {
	case c.err != nil:
		return c.err
	case !ok:
		return matDamaged(fmt.Sprintf("%.60q has an impossible shape", a.Name))
	case a.Name == "": // MATLAB's own store for objects
		return nil
	case numeric:
		a.Type.Complex = flags[0]&matComplex != 0
		return c.numeric(a)
	case n > maxMATCells:
		return nil
	}
	return c.members(a.Name, class, n, depth)
}

func (p matParser) typeOf(match func(matType) bool) (sample.Type, bool) {
	i := slices.IndexFunc(matTypes, match)
	if i < 0 {
		return sample.Type{}, false
	}
	t := matTypes[i]
	return sample.Type{Kind: t.kind, Width: t.width, BigEndian: p.order == binary.BigEndian && t.width > 1}, true
}

func (c *matContent) numeric(a Array) error {
	var e matElement
	for range a.Type.Values() {
		e = c.next()
		stored, ok := c.typeOf(func(t matType) bool { return t.stored == e.kind })
		if c.err != nil || !ok || e.size != a.Len()*int64(stored.Width) {
			return cmp.Or(c.err, matDamaged(fmt.Sprintf("the data of %.60q does not fit its shape %v", a.Name, a.Shape)))
		}
		a.Parts = append(a.Parts, Part{Data: c.source.Section(e.at, e.size), Type: stored})
	}
	if len(c.file.Arrays) == MaxArrays {
		return errTooMany
	}
	c.file.Arrays = append(c.file.Arrays, a)
	return c.file.addScalar(a, c.r, e.at)
}

// members lists the arrays in n cells or structures, under MATLAB's names for them.
func (c *matContent) members(name string, class uint32, n int64, depth int) error {
	fields, index := []string{""}, "%s{%d}"
	if class == mxStruct {
		fields, index = nil, "%s(%d)"
		length, names := c.numbers(), c.bytes()
		if c.err != nil || len(length) != 1 || length[0] < 1 {
			return c.err
		}
		for field := range slices.Chunk(names, int(length[0])) {
			field, _, _ = bytes.Cut(field, []byte{0})
			fields = append(fields, "."+string(field))
		}
	}
	for i := range n {
		owner := name
		if n > 1 || class == mxCell {
			owner = fmt.Sprintf(index, name, i+1)
		}
		for _, field := range fields {
			if e := c.next(); c.err != nil {
				return c.err
			} else if err := c.matrix(e, fmt.Sprintf("%.200s%.64s", owner, field), depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}
