package param

import (
	"reflect"
	"slices"
	"strings"
)

// Condition is one part of an only tag, "name=a|b" or "name!=a", which says
// when a parameter has an effect. Parts are joined by commas, and all must hold.
type Condition struct {
	Param   string
	Values  []string
	Negated bool
}

func readConditions(tag string) []Condition {
	var conditions []Condition
	for part := range strings.FieldsFuncSeq(tag, func(r rune) bool { return r == ',' }) {
		name, values, _ := strings.Cut(part, "=")
		name, negated := strings.CutSuffix(name, "!")
		conditions = append(conditions, Condition{name, strings.Split(values, "|"), negated})
	}
	return conditions
}

// Holds judges the condition, given the parameter that it names.
func (c Condition) Holds(f Field, v reflect.Value) bool {
	return slices.ContainsFunc(c.Values, func(text string) bool { return f.is(v, text) }) != c.Negated
}

// String says the condition in words.
func (c Condition) String() string {
	values := strings.Join(c.Values, " or ")
	switch {
	case c.Negated && (values == "" || values == "[]"):
		return c.Param + " is set"
	case values == "" || values == "[]":
		return c.Param + " is not set"
	case c.Negated:
		return c.Param + " is not " + values
	}
	return c.Param + " is " + values
}

// IsDefault reports whether v is the field's declared default.
func (f Field) IsDefault(v reflect.Value) bool { return f.is(v, f.Default) }

// is compares v with a value as a tag writes it, where nothing means zero.
func (f Field) is(v reflect.Value, text string) bool {
	if text == "" || text == "[]" {
		return v.IsZero() || v.Kind() == reflect.Slice && v.Len() == 0
	}
	want := reflect.New(f.Type).Elem()
	return f.Assign(want, Word(text)) == nil && reflect.DeepEqual(want.Interface(), v.Interface())
}
