package flowfile

import (
	"os"
	"reflect"
	"strings"
)

// fromHome replaces a leading ~/ as a shell would. No shell sees what is in a
// file, and few expand the ~ in --set in=a,~/b.
func fromHome(path string) string {
	if !strings.HasPrefix(path, "~/") && !strings.HasPrefix(path, `~\`) {
		return path
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return path
	}
	return home + path[1:]
}

// expandHome applies fromHome to a parameter that is a string or a list of them.
func expandHome(field reflect.Value) {
	switch {
	case field.Kind() == reflect.String:
		field.SetString(fromHome(field.String()))
	case field.Kind() == reflect.Slice && field.Type().Elem().Kind() == reflect.String:
		for i := range field.Len() {
			expandHome(field.Index(i))
		}
	}
}
