package catalog

import (
	"cmp"
	"fmt"
	"path"
	"strings"

	"github.com/smflow/smflow/internal/config/param"
)

// Group names the type's Go package, by which lists of types are divided.
func (t *Type) Group() string { return path.Base(t.Package) }

// PortRows returns the name, direction, item type and help of each port.
func (t *Type) PortRows() [][]string {
	var rows [][]string
	for _, p := range t.Ports {
		rows = append(rows, []string{p.Name, direction(p), strings.Replace(p.Item.String(), "interface {}", "any", 1), p.Help})
	}
	return rows
}

func direction(p Port) string {
	text := "output"
	if p.Input {
		text = "input"
	}
	if p.Optional {
		return "optional " + text
	}
	return text
}

// ParamRows returns the name, values, default and help of each parameter.
func (t *Type) ParamRows() [][]string {
	var rows [][]string
	for _, f := range t.Params {
		initial := "required"
		if !f.Required {
			initial = t.Default(f).String()
			if _, isNumber := t.Default(f).(param.Float); isNumber {
				initial = cmp.Or(f.Default, initial) // 1e6 rather than 1e+06
			}
		}
		help := f.Help
		for _, condition := range f.Only {
			help += "; only if " + condition.String()
		}
		if f.Live {
			help += "; live"
		}
		rows = append(rows, []string{f.Name, values(f), initial, help})
	}
	return rows
}

// Default returns the value that a parameter has unless it is set.
func (t *Type) Default(f param.Field) param.Value {
	return param.ValueOf(t.New().Elem().FieldByIndex(f.Index))
}

func values(f param.Field) string {
	kind := param.Kind(f.Type)
	if f.PowerOfTwo {
		kind = strings.NewReplacer("integers", "powers of two", "integer", "power of two").Replace(kind)
	}
	switch {
	case f.Choices != nil:
		return strings.Join(f.Choices, ", ")
	case f.Min != "" && f.Max != "":
		return fmt.Sprintf("%s, %s to %s", kind, f.Min, f.Max)
	case f.Min != "":
		return kind + ", at least " + f.Min
	case f.Max != "":
		return kind + ", at most " + f.Max
	}
	return kind
}
