package flowfile_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	_ "github.com/smflow/smflow/blocks/basic"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

type spell struct {
	idle
	In  graph.In[float64]
	Out graph.Out[string]
}

type bypass struct{ scale }

func (b *bypass) Idle() bool { return b.Factor == 1 }

func init() {
	flowfile.Register[spell]("spell", "Turns numbers into text")
	flowfile.Register[bypass]("bypass", "Is idle at its defaults")
}

func withBlocks(connect, blocks string) string {
	return "version = 1\nconnect = [" + connect + "]\n[blocks]\nr.type = 'ramp'\n" + blocks
}

func TestBlocksForAnyItemMayBeConnectedInAnyOrder(t *testing.T) {
	flow := build(t, withBlocks(`"last -> sum", "first -> last", "r -> first"`,
		"sum.type = 'total'\nfirst = {type = 'head', items = 3}\nlast = {type = 'skip', items = 1}"))
	assert.Equal(t, 2.0+3, runSum(t, flow))
}

func TestWrongConnectionsGetTheirCure(t *testing.T) {
	for source, want := range map[string]string{
		withBlocks(`"r -> t"`, "t.type = 'text-sink'"):                                           "put a block between them, of type spell",
		withBlocks(`"r -> h -> t"`, "t.type = 'text-sink'\nh = {type = 'head', items = 1}"):      "takes string, but h.out gives float64",
		withBlocks(`"r -> s -> t"`, "s.type = 'spell'\nt.type = 'total'"):                        "no one block turns",
		withBlocks(`"r > t"`, "t.type = 'total'"):                                                `write "r -> t"`,
		withBlocks(`"r -> s => t"`, "t.type = 'total'\ns.type = 'scale'"):                        `write "r -> s -> t"`,
		withBlocks(`"r -> n", "h -> h"`, "n.type = 'null_sink'\nh = {type = 'head', items = 1}"): "h.",
	} {
		_, err := tryBuild(source, settings())
		require.ErrorContains(t, err, want)
	}
}

func TestAnIdleBlockLeavesTheFingerprint(t *testing.T) {
	without := build(t, withBlocks(`"r -> sum"`, "sum.type = 'total'")).Fingerprint()
	with := withBlocks(`"r -> b -> sum"`, "sum.type = 'total'\nb.type = 'bypass'")
	assert.Equal(t, without, build(t, with).Fingerprint())
	assert.NotEqual(t, without, build(t, with, "b.factor", "2").Fingerprint())
}

func TestANewTypeDropsOnlyTheFilesOwnParameters(t *testing.T) {
	source := withBlocks(`"r -> s -> sum"`, "sum.type = 'total'\ns = {type = 'scale', factor = 3}")
	assert.Equal(t, 1.0+2, runSum(t, build(t, source, "s.type", "head", "s.items", "2")))
	_, err := tryBuild(source, settings("s.type", "head", "s.items", "2", "s.factor", "2"))
	require.ErrorContains(t, err, `head has no parameter "factor"`)
}

// The tests' own add was registered beside the stock one.
func TestAProgramsOwnTypeHidesAStockOne(t *testing.T) {
	file, err := flowfile.Parse("f.toml", []byte("version = 1\nblocks.a.type = 'add'"), nil)
	require.NoError(t, err)
	flow, err := file.Build(flowfile.Config{})
	require.NoError(t, err)
	assert.IsType(t, &adder{}, flow.Graph.Block("a"))
}
