package cli

import (
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/config/param"
	"github.com/smflow/smflow/internal/config/spell"
	"github.com/smflow/smflow/internal/study/sweep"
)

func parseSetFlags(set []string) ([]sweep.Setting, error) {
	var settings []sweep.Setting
	for _, text := range set {
		name, value, err := splitSetFlag(text)
		if err != nil {
			return nil, err
		}
		settings = append(settings, sweep.Setting{Name: name, Value: value})
	}
	return settings, nil
}

// readVars fills a struct with param tags from its defaults and then from
// settings, of which the later wins.
func readVars[T any](settings []sweep.Setting) (T, error) {
	var vars T
	target := reflect.ValueOf(&vars).Elem()
	if err := param.SetDefaults(target); err != nil {
		return vars, err
	}
	fields := param.Fields(target.Type())
	var names []string
	for _, field := range fields {
		names = append(names, field.Name)
	}
	for _, setting := range settings {
		i := slices.Index(names, setting.Name)
		if i < 0 {
			return vars, usagef("there is no variable %q; %s", setting.Name, spell.Hint(setting.Name, names, "variables"))
		}
		place := target.FieldByIndex(fields[i].Index)
		err := fields[i].Assign(place, param.Word(setting.Value))
		if err == nil {
			err = fields[i].Check(place)
		}
		if err != nil {
			return vars, usagef("%s: %w", setting.Name, err)
		}
	}
	return vars, nil
}

func setsVar(settings []sweep.Setting, name string) bool {
	return slices.ContainsFunc(settings, func(s sweep.Setting) bool { return s.Name == name })
}

func plainNumber(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

func joinNumbers(values []float64, separator string) string {
	words := make([]string, len(values))
	for i, x := range values {
		words[i] = plainNumber(x)
	}
	return strings.Join(words, separator)
}
