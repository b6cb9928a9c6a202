package main

import (
	"slices"
	"testing"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func TestNoiselessSymbolsAreFound(t *testing.T) {
	link := stream.Link{Constellation: stream.Constellation{NT: 2, Levels: []float64{0.5, 1.3}}, NR: 1}
	gains := []float64{1, 0.6}
	var sent []stream.Symbol
	input := graphtest.Stream[stream.Observation]{
		Format: graph.WithAttr(graph.Format{}, link),
		Lanes:  make([][]stream.Observation, link.Lanes()),
	}
	for k := range 100 {
		antenna, level := k%2, k/2%2
		sent = append(sent, stream.NewSymbol(antenna, level))
		// r, h_0 and h_1 as real and imaginary parts, then the noise. The phase of r must not matter.
		for lane, x := range []float64{0, gains[antenna] * link.Levels[level], gains[0], 0, gains[1], 0, 0.01} {
			input.Lanes[lane] = append(input.Lanes[lane], stream.Observation(x))
		}
	}
	// Run fails the test unless every way of cutting the input into chunks gives the same output.
	got := graphtest.Run[stream.Symbol](t, graph.Default[nearestEnergy], input)
	if !slices.Equal(got.Lanes[0], sent) {
		t.Errorf("decided %v, but %v was sent", got.Lanes[0], sent)
	}
}
