package param

import (
	"fmt"
	"math"
	"math/cmplx"
	"reflect"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/config/spell"
)

// maxListDepth is that of a matrix.
const maxListDepth = 2

// Kind names the values that a field of type t takes, or is empty if no
// parameter can be of that type.
func Kind(t reflect.Type) string {
	depth := 0
	for ; t.Kind() == reflect.Slice && depth < maxListDepth; depth++ {
		t = t.Elem()
	}
	var kind string
	switch zero := reflect.Zero(t); {
	case zero.CanInt(), zero.CanUint():
		kind = "integer"
	case zero.CanFloat():
		kind = "number"
	case zero.CanComplex():
		kind = "complex number"
	case t.Kind() == reflect.Bool:
		kind = "boolean"
	case t.Kind() == reflect.String:
		kind = "string"
	default:
		return ""
	}
	return [...]string{kind, "list of " + kind + "s", "matrix of " + kind + "s"}[depth]
}

// Assign stores v in dst, the field's place in a block. It does not check the
// field's limits.
func (f Field) Assign(dst reflect.Value, v Value) error {
	if dst.Kind() == reflect.Slice {
		return f.assignList(dst, v)
	}
	if _, isList := v.(List); isList {
		return fmt.Errorf("%s is a list; give one %s", Brief(v), Kind(dst.Type()))
	}
	switch {
	case dst.Kind() == reflect.String:
		return f.assignString(dst, v)
	case dst.Kind() == reflect.Bool:
		return assignBool(dst, v)
	case dst.CanInt(), dst.CanUint():
		return f.assignInt(dst, v)
	case dst.CanFloat():
		return assignFloat(dst, v)
	case dst.CanComplex():
		return assignComplex(dst, v)
	}
	return fmt.Errorf("a parameter cannot be a %s", dst.Type())
}

func (f Field) assignList(dst reflect.Value, v Value) error {
	list := List{v}
	switch v := v.(type) {
	case List:
		list = v
	case Word:
		list = v.elements()
	case String:
		if v == "" {
			list = nil
		}
	}
	dst.SetZero()
	if len(list) > 0 {
		dst.Set(reflect.MakeSlice(dst.Type(), len(list), len(list)))
	}
	for i, element := range list {
		if err := f.Assign(dst.Index(i), element); err != nil {
			return fmt.Errorf("element %d: %w", i+1, err)
		}
	}
	return nil
}

// Text returns the text of a [String] or a [Word].
func Text(v Value) (string, bool) {
	switch v := v.(type) {
	case String:
		return string(v), true
	case Word:
		return v.text(), true
	}
	return "", false
}

func (f Field) assignString(dst reflect.Value, v Value) error {
	text, ok := Text(v)
	if !ok {
		return fmt.Errorf("%s is not a string; put it in quotes", v)
	}
	for _, choice := range f.Choices {
		if spell.Fold(choice) == spell.Fold(strings.TrimSpace(text)) {
			text = choice
			break
		}
	}
	dst.SetString(text)
	return nil
}

func assignBool(dst reflect.Value, v Value) error {
	text, ok := Text(v)
	if !ok {
		text = v.String()
	}
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "yes", "on", "1":
		dst.SetBool(true)
	case "false", "no", "off", "0":
		dst.SetBool(false)
	default:
		return fmt.Errorf("%s is not a boolean; use true or false", Brief(v))
	}
	return nil
}

// numeric turns text that holds a number into that number.
func numeric(v Value) Value {
	if text, ok := Text(v); ok {
		if n, ok := parseNumber(text); ok {
			return n
		}
	}
	return v
}

func (f Field) assignInt(dst reflect.Value, v Value) error {
	n, whole := numeric(v).(Int)
	fits := true
	if x, ok := numeric(v).(Float); ok && float64(x) == math.Trunc(float64(x)) {
		n, whole, fits = Int(x), true, math.Abs(float64(x)) < 1<<63
	}
	switch {
	case !whole:
		return fmt.Errorf("%s is not an integer; give a whole number, with no unit", Brief(v))
	case fits && dst.CanInt() && !dst.OverflowInt(int64(n)):
		dst.SetInt(int64(n))
	case fits && dst.CanUint() && n >= 0 && !dst.OverflowUint(uint64(n)):
		dst.SetUint(uint64(n))
	case f.Min != "" && f.Max != "":
		return fmt.Errorf("%s is out of range; use %s", Brief(v), f.Limits())
	default:
		return fmt.Errorf("%s is out of range; use a value that fits in %s", Brief(v), dst.Kind())
	}
	return nil
}

func toFloat(v Value) (float64, bool) {
	switch n := numeric(v).(type) {
	case Int:
		return float64(n), true
	case Float:
		return float64(n), true
	}
	return 0, false
}

func assignFloat(dst reflect.Value, v Value) error {
	x, ok := toFloat(v)
	if !ok {
		return fmt.Errorf("%s is not a number; write it like 20, 0.5 or 2.4e9, with no unit", Brief(v))
	}
	dst.SetFloat(x)
	return nil
}

func assignComplex(dst reflect.Value, v Value) error {
	x, ok := toFloat(v)
	z := complex(x, 0)
	if text, isText := Text(v); isText && !ok {
		var err error
		z, err = strconv.ParseComplex(strings.NewReplacer(" ", "", "j", "i", "J", "i", "−", "-").Replace(text), 128)
		ok = err == nil
	}
	if !ok || cmplx.IsInf(z) || cmplx.IsNaN(z) {
		return fmt.Errorf(`%s is not a finite complex number; write it like 0.5, "1j" or "0.3-0.2j"`, Brief(v))
	}
	dst.SetComplex(z)
	return nil
}
