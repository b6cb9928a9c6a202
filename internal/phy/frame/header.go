package frame

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"strings"
)

const (
	// HeaderBits is the length of the header with its CRC.
	HeaderBits = 80
	// SequenceSpan is where sequence numbers wrap around.
	SequenceSpan = 1 << 24

	fieldBytes = 7
	// doubtfulBits is how many of the least certain bits Decode tries to flip.
	doubtfulBits = 4
)

type codeword [HeaderBits / 8]byte

// whitening, the first hexadecimal digits of π's fraction, keeps a header of
// small numbers from being mostly silence.
var whitening = codeword{0x24, 0x3f, 0x6a, 0x88, 0x85, 0xa3, 0x08, 0xd3, 0x13, 0x19}

// Header is what a frame says of itself.
type Header struct {
	Version     int
	NT, M       int
	PayloadBits int
	// Digest stands for the levels and the training length.
	Digest   int
	Sequence int
}

// Header returns the header of the layout's frame with the given number.
func (l Layout) Header(sequence int64) Header {
	var buffer [2 * 65]byte
	described := binary.BigEndian.AppendUint16(buffer[:0], uint16(l.TrainingEach()))
	for _, level := range l.Levels {
		described = binary.BigEndian.AppendUint16(described, uint16(math.Round(level*1024)))
	}
	return Header{
		Version: Version, NT: l.NT, M: len(l.Levels), PayloadBits: l.PayloadBits,
		Digest: int(crc24(described) & 63), Sequence: int(sequence % SequenceSpan),
	}
}

func (h Header) encode() codeword {
	fields := uint64(h.Version)<<52 | log2(h.NT)<<49 | log2(h.M)<<46 |
		uint64(h.Digest)<<40 | uint64(h.PayloadBits-1)<<24 | uint64(h.Sequence)
	var word codeword
	binary.BigEndian.PutUint64(word[:], fields<<8)
	crc := crc24(word[:fieldBytes])
	word[7], word[8], word[9] = byte(crc>>16), byte(crc>>8), byte(crc)
	return word.whitened()
}

func log2(n int) uint64 { return uint64(bits.TrailingZeros(uint(n))) }

func (w codeword) whitened() codeword {
	for i := range w {
		w[i] ^= whitening[i]
	}
	return w
}

func (w codeword) header() (Header, bool) {
	w = w.whitened()
	if crc24(w[:fieldBytes]) != uint32(w[7])<<16|uint32(w[8])<<8|uint32(w[9]) {
		return Header{}, false
	}
	fields := int64(binary.BigEndian.Uint64(w[:]) >> 8)
	return Header{
		Version: int(fields >> 52), NT: 1 << (fields >> 49 & 7), M: 1 << (fields >> 46 & 7),
		Digest: int(fields >> 40 & 63), PayloadBits: int(fields>>24&0xffff) + 1, Sequence: int(fields % SequenceSpan),
	}, true
}

// Decode finds the header from evidence about each chip of the first copy,
// positive for on. If the CRC fails, it tries the least certain chips flipped.
func Decode(evidence *[HeaderBits]float64) (Header, bool) {
	var word codeword
	for i, e := range evidence {
		if e > 0 {
			word[i/8] |= 0x80 >> (i % 8)
		}
	}
	if h, ok := word.header(); ok {
		return h, true
	}
	doubtful := leastCertain(evidence)
	// In Gray code order, each attempt differs from the last by one flip.
	for attempt := uint(1); attempt < 1<<doubtfulBits; attempt++ {
		i := doubtful[bits.TrailingZeros(attempt)]
		word[i/8] ^= 0x80 >> (i % 8)
		if h, ok := word.header(); ok {
			return h, true
		}
	}
	return Header{}, false
}

func leastCertain(evidence *[HeaderBits]float64) (chips [doubtfulBits]int) {
	left := *evidence
	for n := range chips {
		for i, e := range left {
			if math.Abs(e) < math.Abs(left[chips[n]]) {
				chips[n] = i
			}
		}
		left[chips[n]] = math.Inf(1)
	}
	return chips
}

// Mismatch tells a user whose receiver expects frames like want what to do
// about h. It is empty if h is such a frame.
func (h Header) Mismatch(want Header) string {
	if h.Version != want.Version {
		return fmt.Sprintf("they have format version %d and this smflow reads version %d; install a newer smflow",
			h.Version, want.Version)
	}
	var settings []string
	for _, s := range []struct {
		name      string
		got, want int
	}{{"nt", h.NT, want.NT}, {"m", h.M, want.M}, {"frame_bits", h.PayloadBits, want.PayloadBits}} {
		if s.got != s.want {
			settings = append(settings, fmt.Sprintf("--set %s=%d", s.name, s.got))
		}
	}
	switch {
	case settings != nil:
		return "they were sent with other settings; try " + strings.Join(settings, " ")
	case h.Digest != want.Digest:
		return "they were sent with other levels or training; set first_level, levels and training as the transmitter did"
	}
	return ""
}

// crc24 is the CRC of OpenPGP.
func crc24(data []byte) uint32 {
	crc := uint32(0xb704ce)
	for _, b := range data {
		crc = (crc<<8 ^ crcTable[byte(crc>>16)^b]) & 0xffffff
	}
	return crc
}

var crcTable = func() (table [256]uint32) {
	for b := range table {
		crc := uint32(b) << 16
		for range 8 {
			crc = crc<<1 ^ (crc>>23&1)*0x1864cfb
		}
		table[b] = crc
	}
	return table
}()
