package fec

import (
	"cmp"
	"fmt"

	"github.com/smflow/smflow/internal/dsp/rng"
)

// convolutionalBits is the length of a convolutional word that no frame sets.
const convolutionalBits = 1944

// Frame places as many of a code's words as fit in a frame, interleaved with
// each other. Filler takes up the rest. Each goroutine needs its own.
type Frame struct {
	*Code
	Bits  int // of the whole frame
	Words int
	N, K  int // bits in a word, and information bits among them

	word   wordCode
	source []uint16 // which bit of the words each bit of the frame is
	place  []uint16 // the inverse
	filler []uint8
	words  []uint8
}

type wordCode interface {
	encode(word, information []uint8)
	extract(information, word []uint8)
}

// Frame lays out frames of so many bits, or for 0 of one word.
func (c *Code) Frame(bits int) (*Frame, error) {
	f := &Frame{Code: c, Bits: bits}
	switch {
	case c.Convolutional():
		word := newConvolutional(c.puncturing, cmp.Or(bits, convolutionalBits))
		f.word, f.N, f.K = word, word.n, len(word.sent)-memory
		f.Bits, f.Words = cmp.Or(bits, convolutionalBits), 1
	case c.LDPC != nil:
		f.fitWords(c.LDPC, c.LDPC.N, len(c.LDPC.Information))
	default:
		n, k := c.own.Size()
		f.fitWords(ownWord{c.own, make([]float32, n)}, n, k)
	}
	switch {
	case f.Bits > MaxWordBits:
		return nil, fmt.Errorf("a coded frame has %d bits at most, not %d", MaxWordBits, bits)
	case f.Words == 0:
		return nil, fmt.Errorf("a word of %s has %d bits, and does not fit a frame of %d; raise frame_bits to %[2]d, or use a shorter code", c.Name, f.N, bits)
	case f.K < 1:
		return nil, fmt.Errorf("the tail of %s leaves no room for information in a frame of %d bits; raise frame_bits", c.Name, bits)
	}
	f.shuffle(f.Words * f.N)
	f.words, f.filler = make([]uint8, len(f.source)), make([]uint8, f.Bits-len(f.source))
	rng.NewKey(0, 0, "filler").Bits(f.filler, 0)
	return f, nil
}

func (f *Frame) fitWords(word wordCode, n, k int) {
	f.Bits = cmp.Or(f.Bits, n)
	f.word, f.Words, f.N, f.K = word, f.Bits/n, n, k
}

func (f *Frame) shuffle(length int) {
	key := rng.NewKey(0, 0, "interleaver")
	f.source, f.place = make([]uint16, length), make([]uint16, length)
	for i := range f.source {
		j := key.Uint64(uint64(i)) % uint64(i+1)
		f.source[i], f.source[j] = f.source[j], uint16(i)
	}
	for i, bit := range f.source {
		f.place[bit] = uint16(i)
	}
}

// Payload returns the number of information bits in a frame.
func (f *Frame) Payload() int { return f.Words * f.K }

// Encode makes a frame from its information bits.
func (f *Frame) Encode(frame, information []uint8) {
	for w := range f.Words {
		f.word.encode(f.words[w*f.N:][:f.N], information[w*f.K:][:f.K])
	}
	gather(frame, f.words, f.source)
	copy(frame[len(f.source):], f.filler)
}

// Extract undoes Encode, for a frame that has no errors.
func (f *Frame) Extract(information, frame []uint8) {
	gather(f.words, frame, f.place)
	for w := range f.Words {
		f.word.extract(information[w*f.K:][:f.K], f.words[w*f.N:][:f.N])
	}
}

// Deinterleave turns the LLRs of a frame into those of its words, one after another.
func (f *Frame) Deinterleave(words, frame []float32) { gather(words, frame, f.place) }

func gather[T any](dst, src []T, indices []uint16) {
	dst = dst[:len(indices)]
	for ; len(indices) >= 4 && len(dst) >= 4; dst, indices = dst[4:], indices[4:] {
		dst[0], dst[1], dst[2], dst[3] = src[indices[0]], src[indices[1]], src[indices[2]], src[indices[3]]
	}
	for i, from := range indices {
		dst[i] = src[from]
	}
}
