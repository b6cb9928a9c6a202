package flowfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph/flowfile"
)

const grouped = `version = 1
use = ["shared.toml"]
connect = ["source -> gain -> sum"]
[vars]
[blocks.source]
type = "ramp"
take = ["shared.toml"]
[blocks.gain]
type = "scale"
take = ["shared.toml"]
[blocks.sum]
type = "total"
`

// loadGrouped replaces old by new text in grouped, and loads it beside its group.
func loadGrouped(t *testing.T, oldNew ...string) *flowfile.File {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("shared.toml", []byte("version = 1\n[vars]\ncount = 3  # items\nfactor = 10\n"), 0o600))
	require.NoError(t, os.WriteFile("f.toml", []byte(strings.NewReplacer(oldNew...).Replace(grouped)), 0o600))
	file, err := flowfile.Load("f.toml", library)
	require.NoError(t, err)
	return file
}

func TestABlockTakesFromAGroupWhatItAccepts(t *testing.T) {
	for name, c := range map[string]struct {
		edits, set []string
		want       float64
	}{
		"the group's values":    {want: 60},
		"the file's own":        {edits: []string{"[vars]", "[vars]\ncount = 4"}, want: 100},
		"a setting":             {set: []string{"factor", "2"}, want: 12},
		"the block's own":       {edits: []string{`"scale"`, "\"scale\"\nfactor = 5"}, want: 30},
		"one variable, by name": {edits: []string{"\"ramp\"\ntake = [\"shared.toml\"]", "\"ramp\"\ntake = [\"count\"]"}, want: 60},
	} {
		flow, err := loadGrouped(t, c.edits...).Build(settings(c.set...))
		require.NoError(t, err, name)
		assert.Equal(t, c.want, runSum(t, flow), name)
	}
}

func TestAFilesTextShowsItsGroupsVariables(t *testing.T) {
	text := loadGrouped(t).Text()
	assert.Contains(t, text, "[vars]\ncount = 3  # items\nfactor = 10\n")
	copied, err := flowfile.Parse(filepath.Join(".", "copy.toml"), []byte(text), library)
	require.NoError(t, err)
	flow, err := copied.Build(flowfile.Config{})
	require.NoError(t, err)
	assert.Equal(t, 60.0, runSum(t, flow))
}

func TestFaultsOfGroups(t *testing.T) {
	for want, edits := range map[string][]string{
		`f.toml:2: use: unknown group "sharde"`:                      {`use = ["shared.toml"]`, `use = ["sharde"]`},
		`f.toml:2: use: `:                                            {`use = ["shared.toml"]`, `use = ["f.toml"]`},
		`f.toml:7: source.take: "cuont" is neither a variable nor a`: {"\"ramp\"\ntake = [\"shared.toml\"]", "\"ramp\"\ntake = [\"cuont\"]"},
	} {
		_, err := loadGrouped(t, edits...).Build(flowfile.Config{})
		require.ErrorContains(t, err, want)
	}
}

func TestAVariableThatReachesNoBlockGetsANote(t *testing.T) {
	var notes []string
	var config flowfile.Config
	config.Options.Note = func(_, text string) { notes = append(notes, text) }
	_, err := loadGrouped(t, "[vars]", "[vars]\nspare = 1\nindirect = \"$spare\"").Build(config)
	require.NoError(t, err)
	require.Len(t, notes, 1)
	assert.Contains(t, notes[0], "f.toml:5: the variables spare, indirect change nothing")
}
