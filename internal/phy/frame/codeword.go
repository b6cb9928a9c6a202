package frame

import (
	"math"
	"math/bits"
)

// doubtfulBits is how many of the least certain chips decode tries to flip.
const doubtfulBits = 4

// codeword holds the chips of a header, or in its first bytes those of an extension.
type codeword [HeaderBits / 8]byte

// whitening, the first hexadecimal digits of π's fraction, keeps a header of
// small numbers from being mostly silence.
var whitening = codeword{0x24, 0x3f, 0x6a, 0x88, 0x85, 0xa3, 0x08, 0xd3, 0x13, 0x19}

// protection gives the lengths in bytes of some fields and of the CRC after them.
type protection struct{ fields, crc int }

var (
	headerProtection    = protection{fields: 7, crc: 3}
	extensionProtection = protection{fields: 4, crc: 2}
)

func (p protection) encode(fields uint64) (word codeword) {
	for i := range p.fields {
		word[i] = byte(fields >> (8 * (p.fields - 1 - i)))
	}
	crc := crc24(word[:p.fields])
	for i := range p.crc {
		word[p.fields+i] = byte(crc >> (8 * (p.crc - 1 - i)))
	}
	for i := range p.fields + p.crc {
		word[i] ^= whitening[i]
	}
	return word
}

func (p protection) check(word codeword) (fields uint64, ok bool) {
	for i := range p.fields {
		fields = fields<<8 | uint64(word[i]^whitening[i])
	}
	return fields, p.encode(fields) == word
}

// decode finds the fields from evidence about each chip, positive for on. If the
// CRC fails, it tries the least certain chips flipped.
func (p protection) decode(evidence []float32) (fields uint64, ok bool) {
	var word codeword
	for i, e := range evidence {
		word[i/8] |= byte(math.Float32bits(-e)>>31) << (7 - i%8)
	}
	if fields, ok = p.check(word); ok {
		return fields, true
	}
	doubtful := leastCertain(evidence)
	// In Gray code order, each attempt differs from the last by one flip.
	for attempt := uint(1); attempt < 1<<doubtfulBits && !ok; attempt++ {
		i := doubtful[bits.TrailingZeros(attempt)]
		word[i/8] ^= 0x80 >> (i % 8)
		fields, ok = p.check(word)
	}
	return fields, ok
}

func leastCertain(evidence []float32) (chips [doubtfulBits]int) {
	var certainty [HeaderBits]float32
	for i, e := range evidence {
		certainty[i] = max(e, -e)
	}
	for n := range chips {
		for i, c := range certainty[:len(evidence)] {
			if c < certainty[chips[n]] {
				chips[n] = i
			}
		}
		certainty[chips[n]] = math.MaxFloat32
	}
	return chips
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
