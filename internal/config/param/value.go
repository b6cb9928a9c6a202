package param

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
)

// Value is what a user gave for a parameter: an [Int], [Float], [Bool],
// [String], [List] or [Word]. Its String method gives it as TOML.
type Value interface {
	fmt.Stringer
	// Plain returns the value in the types that encoding/json writes. Numbers
	// that JSON lacks become the strings "inf", "-inf" and "nan".
	Plain() any
}

// The values of TOML.
type (
	// Int is a whole number.
	Int int64
	// Float is any other number.
	Float float64
	// Bool is true or false.
	Bool bool
	// String is text.
	String string
	// List is a list of values.
	List []Value
)

func (n Int) String() string    { return strconv.FormatInt(int64(n), 10) }
func (b Bool) String() string   { return strconv.FormatBool(bool(b)) }
func (s String) String() string { return strconv.Quote(string(s)) }

func (x Float) String() string {
	return strings.ToLower(strings.TrimPrefix(strconv.FormatFloat(float64(x), 'g', -1, 64), "+"))
}

func (l List) String() string {
	parts := make([]string, len(l))
	for i, element := range l {
		parts[i] = element.String()
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

// Plain implements [Value].
func (n Int) Plain() any { return int64(n) }

// Plain implements [Value].
func (b Bool) Plain() any { return bool(b) }

// Plain implements [Value].
func (s String) Plain() any { return string(s) }

// Plain implements [Value].
func (x Float) Plain() any {
	if math.IsInf(float64(x), 0) || math.IsNaN(float64(x)) {
		return x.String()
	}
	return float64(x)
}

// Plain implements [Value].
func (l List) Plain() any {
	plain := make([]any, len(l))
	for i, element := range l {
		plain[i] = element.Plain()
	}
	return plain
}

// ValueOf reads a parameter's field.
func ValueOf(v reflect.Value) Value {
	switch {
	case v.Kind() == reflect.Slice:
		list := make(List, v.Len())
		for i := range list {
			list[i] = ValueOf(v.Index(i))
		}
		return list
	case v.Kind() == reflect.Bool:
		return Bool(v.Bool())
	case v.CanInt():
		return Int(v.Int())
	case v.CanUint():
		return Int(v.Uint())
	case v.CanFloat():
		// By way of text, so that a float32 0.1 does not read as 0.10000000149.
		x, _ := strconv.ParseFloat(strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits()), 64)
		return Float(x)
	case v.CanComplex() && imag(v.Complex()) == 0:
		return Float(real(v.Complex()))
	case v.CanComplex():
		text := strconv.FormatComplex(v.Complex(), 'g', -1, v.Type().Bits())
		return String(strings.TrimSuffix(text[1:], "i)") + "j")
	}
	return String(v.String())
}

// Brief shows a value in a message, cut short if it is long.
func Brief(v Value) string {
	const most = 60
	if text := []rune(v.String()); len(text) > most {
		return string(text[:most]) + "..."
	}
	return v.String()
}
