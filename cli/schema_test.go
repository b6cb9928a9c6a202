package cli

import (
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/config/catalog"
)

// flowgraphValidator checks TOML against what smflow schema prints.
func flowgraphValidator(t *testing.T) func(source string) error {
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(succeed(t, "schema")))
	require.NoError(t, err)
	compiler := jsonschema.NewCompiler()
	require.NoError(t, compiler.AddResource("smflow.json", document))
	schema, err := compiler.Compile("smflow.json")
	require.NoError(t, err)
	return func(source string) error {
		var flowgraph map[string]any
		_, err := toml.Decode(source, &flowgraph)
		require.NoError(t, err, source)
		return schema.Validate(encodable(flowgraph))
	}
}

func TestSchemaAcceptsShippedFlowgraphsAndTheExamplesInHelp(t *testing.T) {
	validate := flowgraphValidator(t)
	for _, name := range shippedNames() {
		assert.NoError(t, validate(succeed(t, "list "+name)), name)
	}
	examples := 0
	for _, block := range catalog.All() {
		for _, passage := range catalog.Passages(block.Details) {
			if passage.IsTOML() {
				examples++
				assert.NoError(t, validate("version = 1\n"+passage.Text), block.Name)
			}
		}
	}
	assert.Greater(t, examples, len(catalog.All())/2)
}

func TestSchemaJudgesBlocks(t *testing.T) {
	validate := flowgraphValidator(t)
	for block, sound := range map[string]bool{
		`type = "mapper", nt = 8, levels = [1, "$x"]`:  true,
		`type = "noise", snr_db = inf`:                 true,
		`type = "$detector", anything = 1`:             true,
		`type = "parts/mine.toml", anything = 1`:       true,
		`type = "receiver", nt = 4, sync.training = 8`: true,
		`type = "channel", matrix = [[1, "2j"]]`:       true,
		`type = "maper"`:                               false,
		`nt = 2`:                                       false,
		`type = "mapper", m = 3`:                       false,
		`type = "mapper", nt = "two"`:                  false,
		`type = "mapper", first_level = -1`:            false,
		`type = "mapper", antennas = 2`:                false,
		`type = "channel", fading = "flat"`:            false,
		`type = "receiver", antennas = 4`:              false,
		`type = "exec"`:                                false,
	} {
		assert.Equal(t, sound, validate("version = 1\nblocks.b = {"+block+"}") == nil, block)
	}
}
