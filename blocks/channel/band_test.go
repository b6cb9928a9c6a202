package channel_test

import (
	"context"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/basic"
	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/impair"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

// shifter is a user's block that moves a signal by 0.3 cycles a sample. It gets a
// promise to keep the band from the block that it embeds.
type shifter struct{ basic.Gain }

func (s *shifter) Run(context.Context) error {
	return graph.Update(&s.In, &s.Out, func(dst, src *graph.Chunk[complex64]) {
		for k, x := range src.Lanes[0] {
			dst.Lanes[0][k] = x * complex64(cmplx.Rect(1, 2*math.Pi*0.3*float64(src.Offset+int64(k))))
		}
	})
}

// Played back, as a recording is, the same samples get the long filter.
func TestShortFilterServesOnlyABandKnownToBeNarrow(t *testing.T) {
	amplitudes := framed(1, make([]complex64, 300)...)
	for k := range amplitudes.Lanes[0] {
		amplitudes.Lanes[0][k] = complex(float32(k*k%7-3), float32(k*k*k%5-2))
	}
	for _, c := range []struct {
		sps     int
		between graph.Block
		short   bool
	}{
		{4, &basic.Gain{}, false},
		{7, &basic.Gain{}, true},
		{12, &impair.CarrierOffset{}, true},
		{12, with[channel.Channel](t, "nr=1 fading=none"), true},
		{12, with[channel.Channel](t, "nr=1 coherence=5"), false},
		{12, &shifter{}, false},
		{12, &impair.CarrierOffset{OffsetHz: 3e6}, false},
		{12, &impair.Clipper{HeadroomDB: -10}, false},
		{12, &impair.PhaseNoise{LinewidthHz: 1e5}, false},
		{12, &impair.Interference{OffsetHz: 3e6}, false},
		{12, &channel.Noise{}, false},
	} {
		g, shaper := graph.New(graph.Options{}), graph.Default[tx.PulseShaper]()
		shaper.SPS = c.sps
		source := graph.Add(g, "source", &graphtest.Source[complex64]{Stream: amplitudes})
		graph.Connect(&source.Out, &graph.Add(g, "shaper", shaper).In)
		graph.Add(g, "between", c.between)
		graph.Add(g, "delay", &channel.Delay{Samples: 20.5})
		before, delayed := graph.Add(g, "before", &graphtest.Sink[complex64]{}), graph.Add(g, "delayed", &graphtest.Sink[complex64]{})
		for _, wire := range [][2]string{{"shaper", "between"}, {"between", "before"}, {"between", "delay"}, {"delay", "delayed"}} {
			require.NoError(t, g.Wire(graph.Connection{From: wire[0], FromPort: "out", To: wire[1], ToPort: "in"}))
		}
		require.NoError(t, g.Run(t.Context()))

		long, _, err := through[complex64](&channel.Delay{Samples: 20.5}, before.Stream, graph.Options{})
		require.NoError(t, err)
		want, difference := long.Lanes[0], delayed.Stream.Lanes[0]
		require.Len(t, difference, len(want))
		for k := range want {
			difference[k] -= want[k]
		}
		errorDB := 10 * math.Log10(real(covariance(difference, difference, 0)/covariance(want, want, 0)))
		assert.Less(t, errorDB, -70.0, "%T at sps %d; this counts the sidelobes, which lie outside the band", c.between, c.sps)
		assert.Equal(t, c.short, !math.IsInf(errorDB, -1), "%T at sps %d", c.between, c.sps)
	}
}
