package basic_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/basic"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func TestAnAdderInAPrimedLoopComputesItsRecursion(t *testing.T) {
	const delay = 3
	input, want := make([]float32, 100), make([]float32, 100)
	for n := range input {
		input[n] = float32(n)
		if want[n] = input[n]; n >= delay {
			want[n] += want[n-delay]
		}
	}
	for _, chunking := range graphtest.Chunkings() {
		g := graph.New(graph.Options{})
		graph.Add(g, "source", &graphtest.Source[float32]{Stream: graphtest.Of(input), Chunking: chunking})
		graph.Add(g, "sum", &basic.Add{})
		graph.Add(g, "back", &basic.Prime{Items: delay})
		sink := graph.Add(g, "sink", &graphtest.Sink[float32]{})
		for _, c := range [][3]string{{"source", "sum", "in"}, {"sum", "back", "in"}, {"back", "sum", "other"}, {"sum", "sink", "in"}} {
			require.NoError(t, g.Wire(graph.Connection{From: c[0], FromPort: "out", To: c[1], ToPort: c[2]}))
		}
		require.NoError(t, g.Run(t.Context()), chunking)
		assert.Equal(t, want, sink.Stream.Lanes[0], chunking)
	}
}
