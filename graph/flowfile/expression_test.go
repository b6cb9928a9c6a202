package flowfile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const calculated = `version = 1
[vars]
n = 3
twice = "$(2 * n)"
[blocks.k]
type = "knobs"
n = "$(twice + 1)"
levels = ["$(n / 2)", 2]
name = "$$(n)"
`

func TestExpressionsFollowTheirVariables(t *testing.T) {
	flow := build(t, calculated, "n", "5", "k.snr_db", "$(twice - 0.5)")
	k := flow.Graph.Block("k").(*knobs)
	assert.Equal(t, []any{11, []float64{2.5, 2}, 9.5, "$(n)"}, []any{k.N, k.Levels, k.SNR, k.Name})
	assert.EqualValues(t, 10, flow.Vars["twice"])
}

func TestFaultsInExpressionsNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"2 * twice": "f.toml:4: vars.twice: refers to itself",
		"2 * twise": `f.toml:4: vars.twice: "$(2 * twise)" names the unknown variable "twise"; did you mean "twice"?`,
		"n / 2":     "f.toml:7: k.n: 2.5 is not an integer",
	} {
		_, err := tryBuild(strings.Replace(calculated, "2 * n", text, 1), settings())
		require.ErrorContains(t, err, want)
	}
}
