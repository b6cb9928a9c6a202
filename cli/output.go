package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"reflect"
	"strings"
	"text/tabwriter"

	"github.com/smflow/smflow/internal/config/param"
)

func writeText(w io.Writer, text string) error {
	if _, err := io.WriteString(w, text); err != nil {
		return fmt.Errorf("printing the output: %w", err)
	}
	return nil
}

func writeJSON[T any](w io.Writer, value T) error {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	return writeText(w, text.String())
}

// encodable returns a block's result as it is if JSON can hold it. Otherwise
// it takes it apart, so that one infinite SNR does not cost a run its results.
func encodable(value any) any {
	if _, err := json.Marshal(value); err == nil {
		return value
	}
	switch v := reflect.Indirect(reflect.ValueOf(value)); v.Kind() {
	case reflect.Float32, reflect.Float64, reflect.Complex64, reflect.Complex128:
		return param.ValueOf(v).Plain()
	case reflect.Slice, reflect.Array:
		list := make([]any, v.Len())
		for i := range list {
			list[i] = encodable(v.Index(i).Interface())
		}
		return list
	case reflect.Map:
		object := map[string]any{}
		for key, element := range v.Seq2() {
			object[fmt.Sprint(key)] = encodable(element.Interface())
		}
		return object
	case reflect.Struct:
		return encodableFields(v)
	}
	return nil
}

func encodableFields(v reflect.Value) map[string]any {
	object := map[string]any{}
	for field, value := range v.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch inner := reflect.Indirect(value); {
		case field.Anonymous && name == "" && inner.Kind() == reflect.Struct:
			maps.Copy(object, encodableFields(inner))
		case !field.IsExported() || name == "-" || strings.Contains(options, "omit") && value.IsZero():
		case name == "":
			object[field.Name] = encodable(value.Interface())
		default:
			object[name] = encodable(value.Interface())
		}
	}
	return object
}

// columns aligns lines whose cells are separated by tabs.
func columns(lines []string) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, strings.Join(lines, "\n"))
	_ = table.Flush() // a Builder cannot fail
	return text.String()
}

func indent(text, by string) string { return by + strings.ReplaceAll(text, "\n", "\n"+by) }
