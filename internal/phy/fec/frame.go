package fec

import (
	"cmp"
	"fmt"
	"unsafe"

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
	gather(frame, f.words, f.source, len(f.place))
	copy(frame[len(f.source):], f.filler)
}

// Extract undoes Encode, for a frame that has no errors.
func (f *Frame) Extract(information, frame []uint8) {
	if f.LDPC != nil && f.LDPC.informationLeads() {
		for w := range f.Words {
			gather(information[w*f.K:], frame, f.place[w*f.N:][:f.K], len(f.place))
		}
		return
	}
	gather(f.words, frame, f.place, len(f.place))
	for w := range f.Words {
		f.word.extract(information[w*f.K:][:f.K], f.words[w*f.N:][:f.N])
	}
}

// Deinterleave turns the LLRs of a frame into those of its words, one after another.
func (f *Frame) Deinterleave(words, frame []float32) { gather(words, frame, f.place, len(f.place)) }

// gather takes indices that are all below length. Checking that once, and not for
// each item, nearly halves the work.
func gather[T any](dst, src []T, indices []uint16, length int) {
	base, size := unsafe.Pointer(&src[:length][0]), unsafe.Sizeof(src[0])
	at := func(i uint16) T { return *(*T)(unsafe.Add(base, uintptr(i)*size)) }
	dst = dst[:len(indices)]
	whole := len(indices) &^ 7
	for i := 0; i < whole; i += 8 {
		to, from := (*[8]T)(dst[i:i+8]), (*[8]uint16)(indices[i:i+8])
		to[0], to[1], to[2], to[3] = at(from[0]), at(from[1]), at(from[2]), at(from[3])
		to[4], to[5], to[6], to[7] = at(from[4]), at(from[5]), at(from[6]), at(from[7])
	}
	for i := whole; i < len(dst); i++ {
		dst[i] = at(indices[i])
	}
}
