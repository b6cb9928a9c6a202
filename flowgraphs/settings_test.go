package flowgraphs_test

import (
	"encoding/json"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/config/catalog"
	"github.com/smflow/smflow/internal/config/param"
)

// mayChangeNothing matches the parameters that are right to be silent: limits that a
// short clean run does not reach, the scale of the time axis, and those that take
// a variable which another block acts on.
var mayChangeNothing = regexp.MustCompile(
	`(^|\.)(max_clock_ppm|stop|headroom_db|passes|symbol_rate|seed|encoder\.frame_bits|soft\.code|soft\.detector|mapper\.known|sync\.(gap|code)|chooser\.(gap|detector))$`)

// outcome is all that a run tells its user.
func outcome(t *testing.T, file *flowfile.File, settings ...flowfile.Setting) (*flowfile.Flow, string) {
	var said strings.Builder
	config := flowfile.Config{Set: settings}
	config.Options.Note = func(_, text string) { said.WriteString(text) }
	flow, err := file.Build(config)
	if err == nil {
		err = flow.Run(t.Context())
	}
	if err != nil {
		return nil, err.Error()
	}
	require.NoError(t, json.NewEncoder(&said).Encode(flow.Graph.Reports()))
	return flow, said.String()
}

// otherValue returns a value that the parameter accepts and does not have.
func otherValue(f param.Field, current reflect.Value) (string, bool) {
	for _, text := range append(f.Choices, "true", "false", "8", "0.5", "0.25", "2", "1000") {
		v := reflect.New(f.Type).Elem()
		if f.Assign(v, param.Word(text)) == nil && f.Check(v) == nil && !reflect.DeepEqual(v.Interface(), current.Interface()) {
			return text, true
		}
	}
	return "", false
}

func TestEverySettingChangesTheResultOrSaysWhyNot(t *testing.T) {
	for name, length := range map[string]flowfile.Setting{
		"symbols": {Name: "symbols", Value: "4000"}, "coded": {Name: "symbols", Value: "4000"},
		"loopback": {Name: "frames", Value: "2"}, "envelope": {Name: "frames", Value: "2"}, "impaired": {Name: "frames", Value: "2"},
	} {
		file, err := flowfile.Load(name, flowgraphs.FS)
		require.NoError(t, err)
		flow, usual := outcome(t, file, length)
		require.NotNil(t, flow, usual)
		for _, block := range flow.Blocks {
			for _, f := range catalog.Find(block.Type).Params {
				value, ok := otherValue(f, reflect.ValueOf(flow.Graph.Block(block.Name)).Elem().FieldByIndex(f.Index))
				if !ok || mayChangeNothing.MatchString(block.Name+"."+f.Name) {
					continue
				}
				setting := flowfile.Setting{Name: block.Name + "." + f.Name, Value: value}
				_, changed := outcome(t, file, length, setting)
				assert.True(t, changed != usual, "%s --set %s=%s", name, setting.Name, value)
			}
		}
	}
}
