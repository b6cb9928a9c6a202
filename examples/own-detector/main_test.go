package main

import (
	"slices"
	"testing"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func TestNoiselessSymbolsAreFound(t *testing.T) {
	reception := stream.Reception{NR: 1, Alphabet: stream.Alphabet{NT: 2, Points: []complex128{0.5, 1.3i}, Patterns: [][]int{{0}, {1}}}}
	sent := make([]stream.Symbol, 100)
	c := &graph.Chunk[stream.Observation]{}
	for range reception.Lanes() {
		c.Lanes = append(c.Lanes, make([]stream.Observation, len(sent)))
	}
	for k := range sent {
		sent[k] = stream.NewSymbol(k%2, k/2%2)
		reception.SetGain(c, k, 0, 0, 1)
		reception.SetGain(c, k, 0, 1, 0.6)
		reception.SetReceived(c, k, 0, 1i*reception.Expected(c, k, 0, sent[k])) // the phase must not matter
		reception.SetNoise(c, k, 0.01)
	}
	input := graphtest.Stream[stream.Observation]{Format: stream.WithReception(graph.Format{}, reception), Lanes: c.Lanes}
	// Run fails the test unless every way of cutting the input into chunks gives the same output.
	got := graphtest.Run[stream.Symbol](t, graph.Default[nearestEnergy], input)
	if !slices.Equal(got.Lanes[0], sent) {
		t.Errorf("decided %v, but %v was sent", got.Lanes[0], sent)
	}
}
