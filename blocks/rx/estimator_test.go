package rx_test

import (
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

// A user's sync block needs to state only the alphabet and the layout.
func TestEstimatorReadsAnyLayoutFromItsInput(t *testing.T) {
	alphabet := stream.Alphabet{NT: 2, Points: []complex128{1, -1}, Patterns: [][]int{{0}, {1}}}
	payload := cmplx.NaN()
	rows := []complex128{1, 1, 1, -1, 0, 0, payload, payload, 1i, 1, 1, 1i, payload, payload, 2, 0}
	layout, err := stream.NewLayout(rows, 2, 1, 0)
	require.NoError(t, err)
	gains := []complex128{3, 4i}
	copy(rows[6:], []complex128{-1, 0})
	copy(rows[12:], []complex128{0, 1})
	var received []complex64
	for k := 0; k < len(rows); k += 2 {
		received = append(received, complex64(gains[0]*rows[k]+gains[1]*rows[k+1]))
	}

	g := graph.New(graph.Options{})
	source := graph.Add(g, "sync", &graphtest.Source[complex64]{Stream: graphtest.Stream[complex64]{
		Format: stream.WithLayout(stream.WithAlphabet(graph.Format{}, alphabet), layout),
		Lanes:  [][]complex64{received}, Tags: []graph.Tag{{Key: stream.TagFrame}},
	}})
	estimator, sink := graph.Add(g, "estimator", &rx.Estimator{}), graph.Add(g, "sink", &graphtest.Sink[stream.Observation]{})
	graph.Connect(&source.Out, &estimator.In)
	graph.Connect(&estimator.Out, &sink.In)
	require.NoError(t, g.Run(t.Context()))

	require.InDeltaSlice(t, []float64{3, 4}, estimator.Result.Get().Magnitudes[0], 1e-4)
	reception, out := stream.Reception{Alphabet: alphabet, NR: 1}, &graph.Chunk[stream.Observation]{Lanes: sink.Stream.Lanes}
	require.Equal(t, 2, out.Len())
	require.InDelta(t, 0, cmplx.Abs(complex128(reception.Received(out, 0, 0)+reception.Gain(out, 0, 0, 0))), 1e-4)
	require.InDelta(t, 0, cmplx.Abs(complex128(reception.Received(out, 1, 0)-reception.Gain(out, 1, 0, 1))), 1e-4)
}
