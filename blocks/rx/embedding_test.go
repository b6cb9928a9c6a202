package rx

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func TestADetectorThatEmbedsAStockOneIsRefusedOtherAlphabets(t *testing.T) {
	bpsk := stream.Reception{Alphabet: stream.Alphabet{NT: 1, Points: []complex128{1, -1}, Patterns: [][]int{{0}}}, NR: 1}
	input := graphtest.Of(make([][]stream.Observation, bpsk.Lanes())...)
	input.Format = stream.WithReception(input.Format, bpsk)
	for _, block := range []graph.Block{&struct{ EDML }{}, &struct{ CML }{}} {
		_, err := graphtest.Once[stream.Symbol](block, input, graphtest.Chunking{})
		require.ErrorContains(t, err, "knows only")
	}
	_, err := graphtest.Once[stream.Symbol](&CML{}, input, graphtest.Chunking{})
	require.NoError(t, err)
}
