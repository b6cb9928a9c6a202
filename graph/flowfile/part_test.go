package flowfile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph/flowfile"
)

// amplified sums 1 to 4, which is 10, times gain times trim.
func amplified(vars, amp string) string {
	return `version = 1
connect = ["source -> amp -> sum"]
[vars]
` + vars + `
[blocks.source]
type = "ramp"
[blocks.sum]
type = "total"
[blocks.amp]
type = "amplifier"
` + amp
}

func TestWhereAPartsVariableComesFrom(t *testing.T) {
	for name, c := range map[string]struct {
		vars, amp string
		set       []string
		want      float64
	}{
		"its own default":                {want: 20},
		"the user's variable":            {vars: "gain = 3", want: 30},
		"the block's parameter":          {vars: "gain = 3", amp: "gain = 5", want: 50},
		"another variable":               {vars: "g = 6", amp: `gain = "$g"`, want: 60},
		"a setting of the user's":        {vars: "gain = 3", set: []string{"gain", "7"}, want: 70},
		"a setting that only it knows":   {set: []string{"trim", "4"}, want: 80},
		"a setting for the part":         {amp: "gain = 5", set: []string{"amp.gain", "9"}, want: 90},
		"a dotted key":                   {amp: "second.factor = 5", want: 100},
		"a setting for a block within":   {amp: "second.factor = 5", set: []string{"amp.second.factor", "6"}, want: 120},
		"the parameter before a setting": {vars: "gain = 3", amp: "gain = 5", set: []string{"gain", "7"}, want: 50},
	} {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, c.want, runSum(t, build(t, amplified(c.vars, c.amp), c.set...)))
		})
	}
}

func TestPartsPortsAndNames(t *testing.T) {
	flow := build(t, strings.Replace(amplified("trim = 10", ""), `-> sum"`, `-> sum", "amp.tap -> sum.extra"`, 1))
	assert.Equal(t, []flowfile.Block{
		{Name: "source", Type: "ramp"}, {Name: "sum", Type: "total"},
		{Name: "amp.first", Type: "scale"}, {Name: "amp.second", Type: "scale"},
	}, flow.Blocks)
	assert.Equal(t, 200.0+20, runSum(t, flow))
}

func TestAPartChecksButDoesNotRun(t *testing.T) {
	file, err := flowfile.Load("amplifier", library)
	require.NoError(t, err)
	flow, err := file.Build(flowfile.Config{})
	require.NoError(t, err)
	assert.NoError(t, flow.Check())
	assert.ErrorContains(t, flow.Run(t.Context()), "is a part, with the ports in, out, tap")
}

func writeFiles(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o777))
		require.NoError(t, os.WriteFile(name, []byte(content), 0o666))
	}
}

func wrapper(inner string) string {
	return fmt.Sprintf("version = 1\ninputs.in = 'x'\noutputs.out = 'x'\nblocks.x.type = '%s'\n", inner)
}

func load(name string, config flowfile.Config) (*flowfile.Flow, error) {
	file, err := flowfile.Load(name, library)
	if err != nil {
		return nil, err
	}
	return file.Build(config)
}

func TestPartsAreFoundBesideTheirUserAndProtected(t *testing.T) {
	writeFiles(t, map[string]string{
		"é x/top.toml":         strings.Replace(amplified("gain = 7", ""), "amplifier", "parts/outer.toml", 1),
		"é x/parts/outer.toml": wrapper(`..\inner.toml`),
		"é x/inner.toml":       wrapper("amplifier"),
	})
	flow, err := load("é x/top", flowfile.Config{})
	require.NoError(t, err)
	assert.Equal(t, 70.0, runSum(t, flow), "gain passes through parts that do not declare it")

	for _, path := range []string{"é x/top.toml", "é x/inner.toml"} {
		flow, err = load("é x/top.toml", settings("sum.path", path))
		require.NoError(t, err)
		assert.ErrorContains(t, flow.Run(t.Context()), "would overwrite "+path)
	}
}

func TestSelfInclusion(t *testing.T) {
	writeFiles(t, map[string]string{"a.toml": wrapper("b.toml"), "b.toml": wrapper("./a.toml")})
	_, err := load("a.toml", flowfile.Config{})
	assert.EqualError(t, err, "b.toml:4: x.x.type: a flowgraph cannot use itself, as in a.toml -> b.toml -> a.toml; remove this block")
}

func TestPartsCannotMultiplyWithoutLimit(t *testing.T) {
	files := map[string]string{"12.toml": "version = 1\nblocks.x.type = 'knobs'"}
	for depth := range 12 {
		text := "version = 1\nconnect = []\noutputs = {}\n"
		for i := range 10 {
			text += fmt.Sprintf("blocks.b%d.type = '%d.toml'\n", i, depth+1)
		}
		files[fmt.Sprint(depth, ".toml")] = text
	}
	for depth := range 20 {
		files[fmt.Sprint("deep", depth, ".toml")] = wrapper(fmt.Sprint("deep", depth+1, ".toml"))
	}
	writeFiles(t, files)
	_, err := load("0.toml", flowfile.Config{})
	assert.ErrorContains(t, err, "more blocks than the limit of 1024")
	_, err = load("deep0.toml", flowfile.Config{})
	assert.ErrorContains(t, err, "more than 16 deep")
}
