// Package sample names the ways in which files store samples, converts them to
// and from float32, and tells from the bytes which way a file uses.
package sample

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Kind is the kind of number in which I and Q are stored.
type Kind byte

// The kinds, as the letters that SigMF and NumPy give them.
const (
	Float    Kind = 'f'
	Signed   Kind = 'i'
	Unsigned Kind = 'u'
)

// Type is a sample's representation. The zero Type stands for "not known".
type Type struct {
	Kind      Kind
	Width     int // bytes of one value: I, Q or a real sample
	Complex   bool
	BigEndian bool
}

// The types that radios commonly write.
var (
	CF32 = Type{Kind: Float, Width: 4, Complex: true}
	CF64 = Type{Kind: Float, Width: 8, Complex: true}
	CI16 = Type{Kind: Signed, Width: 2, Complex: true}
	CI8  = Type{Kind: Signed, Width: 1, Complex: true}
	CU8  = Type{Kind: Unsigned, Width: 1, Complex: true}
)

// Common lists the usual names, for messages.
const Common = "cf32, cf64, ci16, ci8 or cu8"

var aliases = map[string]string{
	// UHD
	"fc32": "cf32", "fc64": "cf64", "sc32": "ci32", "sc16": "ci16", "sc8": "ci8", "uc8": "cu8",
	// SoapySDR, rtl_433 and inspectrum
	"cs32": "ci32", "cs16": "ci16", "cs8": "ci8", "c16": "ci16", "c8": "ci8",
	// GNU Radio and NumPy
	"cfile": "cf32", "complex": "cf32", "gr_complex": "cf32", "complex64": "cf32", "complex128": "cf64",
	// Universal Radio Hacker, which counts the bits of I and Q together
	"complex32s": "ci16", "complex32u": "cu16", "complex16s": "ci8", "complex16u": "cu8",
	// bladeRF
	"sc16q11": "ci16",
}

var sigmfName = regexp.MustCompile(`^([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?$`)

// Parse reads a SigMF datatype such as ci16_le, or another tool's name for it,
// in either case. Without _le or _be it is little-endian.
func Parse(name string) (t Type, ok bool) {
	name = strings.ToLower(strings.TrimSpace(name))
	if alias, ok := aliases[name]; ok {
		name = alias
	}
	m := sigmfName.FindStringSubmatch(name)
	if m == nil {
		return Type{}, false
	}
	bits, _ := strconv.Atoi(m[2][1:])
	return Type{Kind: Kind(m[2][0]), Width: bits / 8, Complex: m[1] == "c", BigEndian: m[3] == "_be" && bits > 8}, true
}

// Known reports whether t is not the zero Type.
func (t Type) Known() bool { return t.Width > 0 }

// Values is the number of values in a sample: 2 if complex, else 1.
func (t Type) Values() int {
	if t.Complex {
		return 2
	}
	return 1
}

// Size is the number of bytes in a sample.
func (t Type) Size() int { return t.Width * t.Values() }

// SameValues reports whether two types differ at most in pairing their values.
func (t Type) SameValues(u Type) bool {
	t.Complex = u.Complex
	return t == u
}

// String is the SigMF name, less the suffix _le.
func (t Type) String() string {
	return strings.TrimSuffix(t.Datatype(), "_le")
}

// Datatype is the value of SigMF's core:datatype.
func (t Type) Datatype() string {
	domain, order := "r", "_le"
	if t.Complex {
		domain = "c"
	}
	if t.Width == 1 {
		order = ""
	} else if t.BigEndian {
		order = "_be"
	}
	return fmt.Sprintf("%s%c%d%s", domain, t.Kind, 8*t.Width, order)
}

// Peak is the largest value of an integer type once decoded, and 1 for floats.
func (t Type) Peak() float32 {
	if t.Kind == Float {
		return 1
	}
	return float32(1 - 1/t.fullScale())
}

func (t Type) fullScale() float64 { return float64(uint64(1) << (8*t.Width - 1)) }
