package sent

import (
	"fmt"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/phy/fec"
	"github.com/smflow/smflow/internal/phy/modem"
)

// Shape says what a frame holds.
type Shape struct {
	Alphabet stream.Alphabet // may be zero where only bits are wanted, and the file has them
	Bits     int             // on the air
	Code     *fec.Frame      // nil without one
	// Unframed is set if the frames are only pieces of one endless stream of data.
	Unframed bool
}

// Frames reads the frames of one shape.
type Frames struct {
	// Count is how many frames a file holds, and 0 for a seed.
	Count int64
	// Interrupted marks a saved stream that ends within a frame. Its last frames may never have been sent.
	Interrupted bool

	shape   Shape
	mapping *modem.Mapping // nil without an alphabet
	padding int
	// information is bits itself if there is no code.
	bits, information []uint8
	symbols           []uint16
	// fill sets information, or symbols if givesSymbols.
	fill         func(number int64) error
	givesSymbols bool
	held         int64 // the frame that was read last
}

const none = -1

func newFrames(shape Shape) *Frames {
	f := &Frames{shape: shape, held: none, bits: make([]uint8, shape.Bits)}
	if f.information = f.bits; shape.Code != nil {
		f.information = make([]uint8, shape.Code.Payload())
	}
	if a := shape.Alphabet; a.NT > 0 {
		f.mapping = modem.MappingOf(a)
		f.symbols = make([]uint16, stream.Packets{Bits: shape.Bits}.SymbolsOf(a))
		f.padding = len(f.symbols)*a.BitsPerSymbol() - shape.Bits
	}
	return f
}

// Seeded returns the frames that the bit source makes.
func Seeded(seed int64, trial uint64, shape Shape) *Frames {
	f, data := newFrames(shape), modem.NewData(seed, trial)
	f.fill = func(number int64) error {
		if shape.Unframed {
			data.Fill(f.information, 0, number*int64(len(f.information)))
		} else {
			data.Fill(f.information, number, 0)
		}
		return nil
	}
	return f
}

// Given returns the frames whose symbols a function copies to dst.
func Given(shape Shape, read func(dst []uint16, number int64) error) *Frames {
	f := newFrames(shape)
	f.fill, f.givesSymbols = func(number int64) error { return read(f.symbols, number) }, true
	return f
}

// Read returns a frame's symbols, with zeros for padding, and its information
// bits. Both are valid until the next call.
func (f *Frames) Read(number int64) (symbols []uint16, information []uint8, err error) {
	if number == f.held {
		return f.symbols, f.information, nil
	}
	if err := f.fill(number); err != nil {
		f.held = none
		return nil, nil, err
	}
	f.held = number
	if f.givesSymbols {
		last := &f.symbols[len(f.symbols)-1]
		*last = f.mapping.WithoutPadding(*last, f.padding)
		if f.mapping.Demap(f.bits, f.symbols); f.shape.Code != nil {
			f.shape.Code.Extract(f.information, f.bits)
		}
	} else if f.mapping != nil {
		if f.shape.Code != nil {
			f.shape.Code.Encode(f.bits, f.information)
		}
		f.mapping.Map(f.symbols, f.bits)
	}
	return f.symbols, f.information, nil
}

// Symbols returns how many whole or padded symbols the file holds, for a link without a code.
func (f *File) Symbols(a stream.Alphabet) int64 {
	if width := int64(a.BitsPerSymbol()); !f.HoldsSymbols() {
		return (f.bits.Len() + width - 1) / width
	}
	return f.data().Len()
}

// Frames cuts the file's data into frames. Its errors, and theirs, name the file.
func (f *File) Frames(shape Shape) (*Frames, error) {
	frames, data := newFrames(shape), f.data()
	size, unit := len(frames.information), "bits"
	if frames.givesSymbols = f.HoldsSymbols(); frames.givesSymbols {
		size, unit = len(frames.symbols), "symbols"
	} else if shape.Code != nil {
		unit = "information bits"
	}
	stride := int64(size)
	// A file of bits may include those that pad a frame's last symbol.
	if padded := stride + int64(frames.padding); unit == "bits" && !slices.Contains(data.Shape, stride) && slices.Contains(data.Shape, padded) {
		stride = padded
	}
	isMatrix := len(data.Shape) == 2
	transposed := isMatrix && data.Shape[1] != stride && data.Shape[0] == stride
	numbers, length := f.column(f.frame, "frame", 1<<31-1, transposed), data.Len()
	if f.frame != nil && !shape.Unframed && !isMatrix && length > stride && length%stride != 0 &&
		numbers.expect(stride-1, 0) == nil && numbers.expect(stride, 1) == nil {
		frames.Interrupted, length = true, length-length%stride
	}
	switch {
	case shape.Unframed && isMatrix && !slices.Contains(data.Shape, stride):
		return nil, fmt.Errorf("%s holds a %s matrix, but the link has no frames; give a vector", f.path, shapeOf(data))
	case !shape.Unframed && (length%stride != 0 || isMatrix && !slices.Contains(data.Shape, stride)):
		return nil, fmt.Errorf("%s holds %s numbers, but a frame has %d %s; give one frame or whole frames, or set frame_bits to fit", f.path, shapeOf(data), size, unit)
	case f.frame != nil && shape.Unframed:
		numbers.cursor = nil
	}
	if frames.Count = (length + stride - 1) / stride; f.starts != nil && frames.Count > 1 && int64(len(f.starts)) != frames.Count {
		return nil, fmt.Errorf("%s holds %d frames, but its array start has %d entries; give one for each frame", f.path, frames.Count, len(f.starts))
	}
	switch a := shape.Alphabet; {
	case !frames.givesSymbols:
	case a.Codebook != nil && f.word == nil:
		return nil, fmt.Errorf("%s holds %s, but the link sends %s; give an array word with the codebook's rows, or bits", f.path, data, a)
	case f.antenna == nil && len(a.Patterns) > 1 || f.level == nil && len(a.Points) > 1:
		return nil, fmt.Errorf("%s holds only %s, but the link sends %s; give both antenna and level, or bits", f.path, data, shape.Alphabet)
	}
	read := f.reader(frames, transposed)
	frames.fill = func(number int64) error {
		from := number * stride
		err := read(from, int(min(int64(size), length-from)))
		if err == nil && frames.Count > 1 {
			err = numbers.expect(from, number)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", f.path, err)
		}
		return nil
	}
	return frames, nil
}

// reader returns a function that puts n entries into a frame, and zeros after them.
func (f *File) reader(frames *Frames, transposed bool) func(from int64, n int) error {
	if !frames.givesSymbols {
		bits := f.column(f.bits, "bits", 2, transposed)
		return func(from int64, n int) error {
			clear(frames.information[n:])
			return bits.each(from, n, func(k, bit int) { frames.information[k] = uint8(bit) })
		}
	}
	if a := frames.shape.Alphabet; a.Codebook != nil {
		word := f.column(f.word, "word", a.Size(), transposed)
		return func(from int64, n int) error {
			return word.each(from, n, func(k, row int) { frames.symbols[k] = uint16(row) })
		}
	}
	antenna := f.column(f.antenna, "antenna", len(frames.shape.Alphabet.Patterns), transposed)
	level := f.column(f.level, "level", len(frames.shape.Alphabet.Points), transposed)
	return func(from int64, n int) error {
		clear(frames.symbols)
		if err := antenna.each(from, n, func(k, index int) { frames.symbols[k] = uint16(stream.NewSymbol(index, 0)) }); err != nil {
			return err
		}
		return level.each(from, n, func(k, index int) { frames.symbols[k] |= uint16(stream.NewSymbol(0, index)) })
	}
}

// expect refuses a saved stream that lacks some frames, since its rows would pair with the wrong ones.
func (c column) expect(from, number int64) error {
	found := number
	if err := c.each(from, 1, func(_, index int) { found = int64(index) }); err != nil || found == number {
		return err
	}
	return fmt.Errorf("its array frame has %d where frame %d belongs; save the transmitter's stream, with every frame from 0 on and the same frame_bits", found, number)
}

func shapeOf(a *array.Array) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(a.Shape), "[]"), " ", "×")
}
