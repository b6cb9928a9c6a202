package pipe

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"

	"github.com/smflow/smflow/graph"
)

// codec turns items into records for the program, and its answers into items.
type codec[T, U any] struct {
	reads, writes record
	// frame, unless 0, is the length of the frames that each make one record. Otherwise each item does.
	frame int
	// produced, unless nil, returns how many items the first so many answers make. Otherwise each makes one.
	produced func(answers int64) int64
	encode   func(records []byte, c *graph.Chunk[T]) []byte
	// decode fills a chunk from whole answers. The first of them has the given number.
	decode func(c *graph.Chunk[U], answers []byte, first int64) error
}

func (c codec[T, U]) itemsOf(answers int64) int64 {
	if c.produced == nil {
		return answers
	}
	return c.produced(answers)
}

// record is a packed structure.
type record []field

type field struct {
	name  string
	typ   numberType
	shape []int
}

type numberType struct {
	numpy string
	bytes int
}

var (
	complexType = numberType{"<c8", 8}
	floatType   = numberType{"<f4", 4}
	indexType   = numberType{"u1", 1}
	rowType     = numberType{"<u2", 2}
)

// MarshalJSON gives the name, type and shape as numpy.dtype takes them.
func (f field) MarshalJSON() ([]byte, error) {
	shape, err := json.Marshal(append([]int{}, f.shape...))
	return fmt.Appendf(nil, "[%q,%q,%s]", f.name, f.typ.numpy, shape), err
}

func (r record) bytes() (total int) {
	for _, f := range r {
		size := f.typ.bytes
		for _, n := range f.shape {
			size *= n
		}
		total += size
	}
	return total
}

func appendFloat(records []byte, x float32) []byte {
	return binary.LittleEndian.AppendUint32(records, math.Float32bits(x))
}

func appendComplex(records []byte, z complex64) []byte {
	return appendFloat(appendFloat(records, real(z)), imag(z))
}

// numbers reads a program's answers, and remembers the first number that is not finite.
type numbers struct {
	rest []byte
	bad  error
}

func (n *numbers) float() float32 {
	x := math.Float32frombits(binary.LittleEndian.Uint32(n.rest))
	if n.rest = n.rest[floatType.bytes:]; x-x != 0 && n.bad == nil {
		n.bad = fmt.Errorf("gave %v", x)
	}
	return x
}

func (n *numbers) complex() complex64 { return complex(n.float(), n.float()) }

// check is called after each item, to say where a number was not finite.
func (n *numbers) check(what string, index int64) error {
	if n.bad == nil {
		return nil
	}
	return fmt.Errorf("%w for %s %d, which is not finite", n.bad, what, index)
}

// laneCodec passes on as many items as it gets, with one number for each lane.
func laneCodec[T any](f field, write func([]byte, T) []byte, read func(*numbers) T) codec[T, T] {
	return codec[T, T]{reads: record{f}, writes: record{f}, encode: interleaving(write),
		decode: func(c *graph.Chunk[T], answers []byte, first int64) error {
			n := numbers{rest: answers}
			for k := range c.Len() {
				for _, lane := range c.Lanes {
					lane[k] = read(&n)
				}
				if err := n.check("sample", first+int64(k)); err != nil {
					return err
				}
			}
			return nil
		}}
}

func interleaving[T any](write func([]byte, T) []byte) func([]byte, *graph.Chunk[T]) []byte {
	return func(records []byte, c *graph.Chunk[T]) []byte {
		for k := range c.Len() {
			for _, lane := range c.Lanes {
				records = write(records, lane[k])
			}
		}
		return records
	}
}
