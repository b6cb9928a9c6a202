// Package param reads the struct tags by which a block declares its
// parameters (names, help, defaults and limits), and fills them with values.
package param

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/smflow/smflow/internal/config/spell"
)

// Field is one declared parameter.
type Field struct {
	Name       string
	Help       string
	Default    string // as written in the tag; empty for the zero value
	Min, Max   string // as written in the tag; empty for no limit
	Choices    []string
	PowerOfTwo bool
	Required   bool
	Live       bool        // it can change during a run
	Only       []Condition // under which the parameter has an effect
	Type       reflect.Type
	Index      []int
}

// Drivable reports whether a stream of numbers can be connected to the parameter.
func (f Field) Drivable() bool { return f.Live && f.Type.Kind() == reflect.Float64 }

// known spares a sweep from reading the same tags for each of its batches.
var known sync.Map // reflect.Type to []Field

// Fields lists the parameters of a struct type, embedded ones included.
// Callers share the result and must not change it.
func Fields(t reflect.Type) []Field {
	fields, ok := known.Load(t)
	if !ok {
		fields, _ = known.LoadOrStore(t, readTags(t))
	}
	return fields.([]Field)
}

func readTags(t reflect.Type) []Field {
	var fields []Field
	for _, f := range reflect.VisibleFields(t) {
		name, ok := f.Tag.Lookup("param")
		if !ok || !f.IsExported() {
			continue
		}
		field := Field{
			Name: name, Help: f.Tag.Get("help"), Default: f.Tag.Get("default"),
			Min: f.Tag.Get("min"), Max: f.Tag.Get("max"),
			PowerOfTwo: f.Tag.Get("pow2") == "true", Required: f.Tag.Get("required") == "true",
			Live: f.Tag.Get("live") == "true", Only: readConditions(f.Tag.Get("only")), Type: f.Type, Index: f.Index,
		}
		if choices := f.Tag.Get("choices"); choices != "" {
			field.Choices = strings.Split(choices, ",")
		}
		fields = append(fields, field)
	}
	// A block's own parameter hides one of the same name that a later release gives to what it embeds.
	return slices.DeleteFunc(slices.Clone(fields), func(f Field) bool {
		return slices.ContainsFunc(fields, func(other Field) bool { return other.Name == f.Name && len(other.Index) < len(f.Index) })
	})
}

// SetDefaults gives every parameter of the struct its declared default.
func SetDefaults(block reflect.Value) error {
	for _, f := range Fields(block.Type()) {
		if f.Default == "" {
			continue
		}
		if err := f.Assign(block.FieldByIndex(f.Index), Word(f.Default)); err != nil {
			return fmt.Errorf("%s: default of parameter %s: %w", block.Type(), f.Name, err)
		}
	}
	return nil
}

// Check reports how v breaks the field's limits. Those of a list apply to
// each element.
func (f Field) Check(v reflect.Value) error {
	sized := v.Kind() == reflect.String || v.Kind() == reflect.Slice
	if f.Required && sized && v.Len() == 0 {
		return fmt.Errorf("is required; set it (%s)", f.Help)
	}
	return f.checkValue(v)
}

func (f Field) checkValue(v reflect.Value) error {
	switch {
	case v.Kind() == reflect.Slice:
		for i := range v.Len() {
			if err := f.checkValue(v.Index(i)); err != nil {
				return fmt.Errorf("element %d: %w", i+1, err)
			}
		}
	case v.Kind() == reflect.String:
		if f.Choices != nil && !slices.Contains(f.Choices, v.String()) {
			cure := "use one of " + strings.Join(f.Choices, ", ")
			if closest, ok := spell.Closest(v.String(), f.Choices); ok {
				cure += fmt.Sprintf(" (did you mean %q?)", closest)
			}
			return fmt.Errorf("%s is not a choice; %s", Brief(String(v.String())), cure)
		}
	case v.CanInt():
		return f.checkInt(v.Int())
	case v.CanUint():
		return f.checkInt(int64(min(v.Uint(), math.MaxInt64)))
	case v.CanFloat():
		return f.checkRange(v.Float(), Float(v.Float()).String())
	}
	return nil
}

func (f Field) checkInt(n int64) error {
	if f.PowerOfTwo && (n < 1 || n&(n-1) != 0) {
		return fmt.Errorf("%d is not a power of two; use %s", n, f.Limits())
	}
	return f.checkRange(float64(n), strconv.FormatInt(n, 10))
}

func (f Field) checkRange(x float64, shown string) error {
	low, noLow := strconv.ParseFloat(f.Min, 64)
	high, noHigh := strconv.ParseFloat(f.Max, 64)
	// Infinity passes only where a limit names it, as snr_db = inf does.
	strayInfinity := math.IsInf(x, 1) && noHigh != nil || math.IsInf(x, -1) && noLow != nil
	if math.IsNaN(x) || strayInfinity || noLow == nil && x < low || noHigh == nil && x > high {
		return fmt.Errorf("%s is out of range; use %s", shown, f.Limits())
	}
	return nil
}

// Limits describes the numbers that the field accepts.
func (f Field) Limits() string {
	kind := "a value"
	if f.PowerOfTwo {
		kind = "a power of two"
	}
	switch {
	case f.Min != "" && f.Max != "":
		return kind + " from " + f.Min + " to " + f.Max
	case f.Min != "":
		return kind + " of at least " + f.Min
	case f.Max != "":
		return kind + " of at most " + f.Max
	case f.PowerOfTwo:
		return kind
	}
	return "a finite value"
}
