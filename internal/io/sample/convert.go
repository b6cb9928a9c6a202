package sample

import (
	"encoding/binary"
	"math"
	"unsafe"

	"github.com/smflow/smflow/internal/dsp"
)

var hostIsBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

// Native reports whether t's values are this machine's float32, so that they
// can be read into or written from Bytes with no conversion.
func (t Type) Native() bool {
	return t.Kind == Float && t.Width == 4 && t.BigEndian == hostIsBigEndian
}

// Bytes is the memory of values.
func Bytes(values []float32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 4*len(values))
}

// Decode fills dst from as many values of src. Integers are scaled so that
// their range is [-1, 1); unsigned ones have their zero at half the range.
func (t Type) Decode(dst []float32, src []byte) {
	src = src[:len(dst)*t.Width]
	start := unsafe.Pointer(unsafe.SliceData(src))
	switch {
	case t.Native():
		copy(Bytes(dst), src)
	case t.Width == 1:
		flip := byte(t.signFlip())
		for i, b := range src {
			dst[i] = byteValues[b^flip]
		}
	case t.Kind == Signed && t.Width == 2 && t.BigEndian == hostIsBigEndian && uintptr(start)%2 == 0 && len(dst)%2 == 0:
		pairs := unsafe.Slice((*complex64)(unsafe.Pointer(unsafe.SliceData(dst))), len(dst)/2)
		dsp.FromInt16(pairs, unsafe.Slice((*int16)(start), len(dst)), 1.0/32768)
	case t.Kind == Float:
		for i := range dst {
			dst[i] = float32(t.float(src[i*t.Width:]))
		}
	default:
		flip, shift := t.signFlip(), 64-8*t.Width
		for i := range dst {
			dst[i] = float32(int64((t.load(src[i*t.Width:])^flip)<<shift)) / (1 << 63)
		}
	}
}

var byteValues = func() (table [256]float32) {
	for b := range table {
		table[b] = float32(int8(b)) / 128
	}
	return table
}()

// Encode is the inverse of Decode. It returns how many values lay outside
// [-1, 1] or were NaN, and so did not fit an integer type.
func (t Type) Encode(dst []byte, src []float32) (clipped int) {
	switch {
	case t.Native():
		copy(dst, Bytes(src))
	case t.Kind == Float && t.Width == 4:
		for i, v := range src {
			t.store(dst[4*i:], uint64(math.Float32bits(v)))
		}
	case t.Kind == Float:
		for i, v := range src {
			t.store(dst[8*i:], math.Float64bits(float64(v)))
		}
	case t.Width == 1:
		flip := byte(t.signFlip())
		for i, v := range src {
			if !(v >= -1 && v <= 1) {
				clipped++
				v = saturate(v)
			}
			dst[i] = byte(min(nearest(v*128), math.MaxInt8)) ^ flip
		}
	case t.Width == 2 && t.Kind == Signed && !t.BigEndian:
		for i, v := range src {
			if !(v >= -1 && v <= 1) {
				clipped++
				v = saturate(v)
			}
			binary.LittleEndian.PutUint16(dst[2*i:], uint16(min(nearest(v*32768), math.MaxInt16)))
		}
	default:
		scale, flip := t.fullScale(), t.signFlip()
		top := int64(scale) - 1
		for i, v := range src {
			if !(v >= -1 && v <= 1) {
				clipped++
				v = saturate(v)
			}
			t.store(dst[i*t.Width:], uint64(min(int64(math.RoundToEven(float64(v)*scale)), top))^flip)
		}
	}
	return clipped
}

// nearest rounds v, which is below 2²² in size, with ties to even. The sum has
// no bits to spare for a fraction, so the addition does the rounding.
func nearest(v float32) int32 {
	const shift, shiftBits = 3 << 22, 0x4B400000
	return int32(math.Float32bits(v+shift)) - shiftBits
}

func saturate(v float32) float32 {
	switch {
	case v > 0:
		return 1
	case v < 0:
		return -1
	}
	return 0
}

// signFlip turns offset binary into two's complement and back, by XOR.
func (t Type) signFlip() uint64 {
	if t.Kind == Unsigned {
		return 1 << (8*t.Width - 1)
	}
	return 0
}

func (t Type) float(b []byte) float64 {
	if t.Width == 4 {
		return float64(math.Float32frombits(uint32(t.load(b))))
	}
	return math.Float64frombits(t.load(b))
}

func (t Type) load(b []byte) (word uint64) {
	switch {
	case t.BigEndian:
		for _, octet := range b[:t.Width] {
			word = word<<8 | uint64(octet)
		}
	case t.Width == 8:
		word = binary.LittleEndian.Uint64(b)
	default:
		for i, octet := range b[:t.Width] {
			word |= uint64(octet) << (8 * i)
		}
	}
	return word
}

func (t Type) store(b []byte, word uint64) {
	for i := range t.Width {
		at := i
		if t.BigEndian {
			at = t.Width - 1 - i
		}
		b[at] = byte(word >> (8 * i))
	}
}

// Value returns the first value in b as it is stored, with no scaling.
func (t Type) Value(b []byte) float64 {
	switch t.Kind {
	case Float:
		return t.float(b)
	case Unsigned:
		return float64(t.load(b))
	}
	shift := 64 - 8*t.Width
	return float64(int64(t.load(b)<<shift) >> shift)
}
