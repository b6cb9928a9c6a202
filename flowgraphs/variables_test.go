package flowgraphs_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
)

// builtFromCopy builds what smflow new would write, in which every variable is the user's own.
func builtFromCopy(t *testing.T, name string) (flow *flowfile.Flow, notes []string) {
	shipped, err := flowfile.Load(name, flowgraphs.FS)
	require.NoError(t, err)
	copied, err := flowfile.Parse("copy.toml", []byte(shipped.Text()), flowgraphs.FS)
	require.NoError(t, err)
	var config flowfile.Config
	config.Options.Note = func(_, text string) { notes = append(notes, text) }
	flow, err = copied.Build(config)
	require.NoError(t, err, name)
	return flow, notes
}

func TestSimulatedLinksShareTheirVariablesAndUseThemAll(t *testing.T) {
	loopback, _ := builtFromCopy(t, "loopback")
	for _, name := range []string{"loopback", "envelope", "impaired", "interferer", "symbols", "coded"} {
		flow, notes := builtFromCopy(t, name)
		assert.Empty(t, notes, name)
		if slices.Contains([]string{"envelope", "impaired", "interferer"}, name) {
			assert.Subset(t, slices.Collect(maps.Keys(flow.Vars)), slices.Collect(maps.Keys(loopback.Vars)), name)
		}
	}
}
