package flowfile_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

// twice sums 1 to 4, times gain, times gain + trim. An item lasts a microsecond.
const twice = `version = 1
connect = ["source -> first -> second -> sum"]
vars = {gain = 1, trim = 0, width = 1, kind = "scale"}
blocks.source = {type = "ramp", width = "$width"}
blocks.first = {type = "$kind", factor = "$gain"}
blocks.second = {type = "scale", factor = "$(gain + trim)"}
blocks.sum = {type = "total"}
`

func TestAVariableChangesEveryParameterThatItFeeds(t *testing.T) {
	flow := build(t, twice)
	for i, s := range settings("gain", "2", "trim", "3", "gain", "1").Set {
		_, err := flow.Change(float64(i+1)*1e-6, s)
		require.NoError(t, err)
	}
	assert.Equal(t, 1.0*1*1+2*2*2+3*2*5+4*1*4, runSum(t, flow))
	assert.Len(t, flow.Graph.Changes(), 3)
}

func TestChangesThatCannotBeMadeLeaveTheRunAlone(t *testing.T) {
	flow := build(t, twice)
	_, err := flow.Change(1, flowfile.Setting{Name: "trim", Value: "1"})
	require.NoError(t, err)
	for s, want := range map[flowfile.Setting]string{
		{Name: "width", Value: "2"}:        "feeds source.width, which cannot change during a run",
		{Name: "width", Value: "1"}:        "feeds no parameter that can change",
		{Name: "gain", Value: "1e7"}:       "is out of range",
		{Name: "gian", Value: "2"}:         `did you mean "gain"?`,
		{Name: "kind", Value: "amplifier"}: "factor",
		{Name: "gain", Value: "2"}:         "feeds the same parameter as trim, which is to change at 1 s",
	} {
		_, err := flow.Change(0, s)
		require.ErrorContains(t, err, want)
	}
	assert.Equal(t, 10.0, runSum(t, flow))
	assert.Empty(t, flow.Graph.Changes())
}

func TestControlsAreTheVariablesThatFeedOnlyLiveParameters(t *testing.T) {
	assert.Equal(t, []flowfile.Control{
		{Name: "gain", Value: "1", Min: -1000, Max: 1e6}, {Name: "trim", Value: "0", Min: math.Inf(-1), Max: math.Inf(1)},
	}, build(t, twice).Controls())
	assert.Equal(t, "gain.factor", build(t, sound, "width", "1").Controls()[0].Name)
}

func TestAConnectionDrivesAParameter(t *testing.T) {
	flow := build(t, `version = 1
connect = ["source -> squared -> sum", "source -> squared.factor"]
blocks = {source = {type = "ramp"}, squared = {type = "scale"}, sum = {type = "total"}}`)
	assert.Contains(t, flow.Graph.Connections(), graph.Connection{From: "source", FromPort: "out", To: "squared", ToPort: "factor"})
	assert.Equal(t, 1.0+4+9+16, runSum(t, flow))
}
