// Package modem turns bits into SM symbols and back, and counts the errors
// between two runs of symbols.
package modem

import (
	"encoding/binary"
	"math/bits"

	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

// Mapping labels symbols: antenna bits first, in natural binary, then level
// bits in Gray code, each with the most significant bit first.
type Mapping struct {
	width, levelBits int
	symbols          []uint16 // by label
	packed           packedForm
	// spread holds the bits of a label of up to eight, one to a byte, by pattern and then point.
	spread [256]uint64
}

// NewMapping returns the mapping for nt antennas, or patterns of them, and m
// levels or points: a power of two of each, up to 256.
func NewMapping(nt, m int) *Mapping {
	p := &Mapping{width: bits.Len(uint(nt*m)) - 1, levelBits: bits.Len(uint(m)) - 1}
	for label := range nt * m {
		p.symbols = append(p.symbols, uint16(label/m|sm.FromGray(label%m)<<8))
	}
	for i := 0; i < nt*m && p.width <= 8; i++ {
		// The same product that gathers eight bits spreads them, the highest first.
		p.spread[i] = uint64((i/m*m|sm.Gray(i%m))<<(8-p.width)) * gather >> 7 & lowBits
	}
	p.packed.prepare(p)
	return p
}

// MappingOf returns the mapping of any alphabet.
func MappingOf(a sm.Alphabet) *Mapping {
	if a.Codebook != nil {
		return NewMapping(a.Size(), 1) // a word is its own label, as an antenna is
	}
	return NewMapping(len(a.Patterns), len(a.Points))
}

// Map fills dst from bits, one to a byte. Bits that run out count as zeros.
func (p *Mapping) Map(dst []uint16, bits []uint8) {
	done := p.mapVectors(dst, bits)
	if 0 < p.width && p.width <= 8 {
		done += p.mapBytes(dst[done:], bits[done*p.width:])
	}
	for k := done; k < len(dst); k++ {
		label := 0
		for i := k * p.width; i < (k+1)*p.width; i++ {
			label <<= 1
			if i < len(bits) {
				label |= int(bits[i] & 1)
			}
		}
		dst[k] = p.symbols[label]
	}
}

// Multiplying by gather lines up the low bits of eight bytes in the top one.
const lowBits, gather = 0x0101010101010101, 0x8040201008040201

// mapBytes maps as many symbols as have eight readable bytes, and returns how
// many that is.
func (p *Mapping) mapBytes(dst []uint16, bits []uint8) int {
	width, symbols := p.width, p.symbols
	shift := uint(64-width) & 63
	for k := range dst {
		if len(bits) < 8 {
			return k
		}
		dst[k] = symbols[binary.LittleEndian.Uint64(bits)&lowBits*gather>>shift]
		bits = bits[width:]
	}
	return len(dst)
}

// Demap fills bits from symbols, and drops the bits that do not fit.
func (p *Mapping) Demap(bits []uint8, symbols []uint16) {
	done := 0
	if p.width <= 8 {
		done = p.demapBytes(bits, symbols)
	}
	for k := done; k < len(symbols); k++ {
		label := p.label(symbols[k])
		for i := range min(p.width, len(bits)-k*p.width) {
			bits[k*p.width+i] = uint8(label >> (p.width - 1 - i) & 1)
		}
	}
}

// demapBytes demaps as many symbols as have eight bytes of the symbols' own bits
// to write, and returns how many that is.
func (p *Mapping) demapBytes(bits []uint8, symbols []uint16) int {
	room := min(len(bits), len(symbols)*p.width) - 8
	if room < 0 {
		return 0
	}
	symbols = symbols[:room/p.width+1]
	width, levelBits, valid := p.width, uint(p.levelBits)&15, uint8(len(p.symbols)-1)
	for k, symbol := range symbols {
		binary.LittleEndian.PutUint64(bits[k*width:][:8], p.spread[uint8(symbol<<levelBits|symbol>>8)&valid])
	}
	return len(symbols)
}

func (p *Mapping) label(symbol uint16) int {
	if p.levelBits == 0 {
		return int(symbol) & (len(p.symbols) - 1)
	}
	return (int(symbol&0xff)<<p.levelBits | sm.Gray(int(symbol>>8))) & (len(p.symbols) - 1)
}

// WithoutPadding returns symbol with its last bits set to zero, as padding is.
func (p *Mapping) WithoutPadding(symbol uint16, padding int) uint16 {
	return p.symbols[p.label(symbol)>>padding<<padding]
}

// Data is the stream of the seeded bit source.
type Data struct{ key rng.Key }

// NewData returns the data for one seed and trial.
func NewData(seed int64, trial uint64) Data { return Data{rng.NewKey(seed, trial, "bits")} }

// Fill writes the bits of one frame, starting at bit from. A stream without
// frames is one endless frame 0.
func (d Data) Fill(bits []uint8, sequence, from int64) {
	d.key.Sub(int(sequence%frame.SequenceSpan)).Bits(bits, uint64(from))
}
