package iq_test

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/iq"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func TestASourceOfTheUsersOwnServesAnnotatorAndDiagnosis(t *testing.T) {
	t.Chdir(t.TempDir())
	recording, err := iq.NewRecording(2, 4e6)
	require.NoError(t, err)
	recording.Add([][]complex64{make([]complex64, 5000), make([]complex64, 5000)})
	run := func(frames []stream.Frame, add func(*graph.Graph) *graph.In[stream.Frame]) *graph.Graph {
		g, input := graph.New(graph.Options{}), graphtest.Of(frames)
		input.Format = graph.WithAttr(input.Format, recording)
		graph.Connect(&graph.Add(g, "frames", &graphtest.Source[stream.Frame]{Stream: input}).Out, add(g))
		require.NoError(t, g.Run(t.Context()))
		return g
	}
	run([]stream.Frame{{Sequence: 4, Start: 100, Length: 900}}, func(g *graph.Graph) *graph.In[stream.Frame] {
		return &graph.Add(g, "annotator", &iq.Annotator{Path: "found"}).In
	})
	text, err := os.ReadFile("found.sigmf-meta")
	require.NoError(t, err)
	assert.Contains(t, string(text), `"frame 4"`)

	g := run(nil, func(g *graph.Graph) *graph.In[stream.Frame] {
		return &graph.Add(g, "diagnosis", &iq.Diagnosis{SPS: 4, SymbolRate: 1e6}).In
	})
	assert.Contains(t, g.Findings()[0].Text, "5000 samples of each of 2 antennas")
}
