package basic_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/basic"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func TestTheGatePassesFramesAndSaysWhatItLeftOut(t *testing.T) {
	ramp := make([]complex64, 1000)
	for k := range ramp {
		ramp[k] = complex(float32(k), 0)
	}
	samples := graphtest.Of(ramp)
	samples.Tags = []graph.Tag{{Offset: 50, Key: stream.TagGap, Value: 7}, {Offset: 120, Key: "mark"}, {Offset: 592, Key: stream.TagGap, Value: 3}}
	// Four samples a symbol, so a margin of 2 is 8 samples. The first two frames' margins overlap.
	frames := graphtest.Of([]stream.Frame{{Start: 100, Length: 40}, {Start: 148, Length: 40}, {Start: 600, Length: 40}})
	progress := graphtest.Of([]stream.Progress{{Symbols: 20}, {Symbols: 25, Found: true}, {Symbols: 37, Found: true}, {Symbols: 150}, {Symbols: 150, Found: true}})
	progress.Format = graph.WithAttr(graph.WithAttr(progress.Format, stream.Pulse{SPS: 2}), stream.Origin{Step: 2})
	for _, chunking := range graphtest.Chunkings() {
		g := graph.New(graph.Options{})
		gate, sink := graph.Add(g, "gate", &basic.Gate{Margin: 2}), graph.Add(g, "sink", &graphtest.Sink[complex64]{})
		graph.Connect(&graph.Add(g, "samples", &graphtest.Source[complex64]{Stream: samples, Chunking: chunking}).Out, &gate.In)
		graph.Connect(&graph.Add(g, "frames", &graphtest.Source[stream.Frame]{Stream: frames}).Out, &gate.Frames)
		graph.Connect(&graph.Add(g, "progress", &graphtest.Source[stream.Progress]{Stream: progress}).Out, &gate.Progress)
		graph.Connect(&gate.Out, &sink.In)
		require.NoError(t, g.Run(t.Context()))
		require.Equal(t, append(ramp[92:196:196], ramp[592:648]...), sink.Stream.Lanes[0], chunking.String())
		require.Equal(t, []graph.Tag{
			{Offset: 0, Key: stream.TagGap, Value: 92 + 7}, {Offset: 28, Key: "mark"}, {Offset: 104, Key: stream.TagGap, Value: 592 - 196 + 3},
		}, sink.Stream.Tags)
		require.Equal(t, basic.GateReport{Frames: 3, Samples: 1000, Passed: 160}, gate.Result.Get())
	}
}
