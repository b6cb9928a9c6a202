package rx

import (
	"context"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[Envelope]("envelope", `Square-law detector: keeps the energy of each sample and drops its phase

Squaring doubles the bandwidth, so set for_envelope on the matched filter.

	y = |r|²

	[blocks.envelope]
	type = "envelope"`)
}

// Envelope is the square-law detector.
type Envelope struct {
	In  graph.In[complex64] `help:"samples for each antenna"`
	Out graph.Out[float32]  `help:"their energies"`
}

// Setup implements [graph.Block].
func (b *Envelope) Setup(*graph.Env) error {
	b.Out.SetFormat(graph.WithAttr(b.In.Format(), stream.PhaseBlind{}))
	return nil
}

// Run implements [graph.Block].
func (b *Envelope) Run(context.Context) error {
	return graph.Map(&b.In, &b.Out, func(dst *graph.Chunk[float32], src *graph.Chunk[complex64]) {
		for i, lane := range dst.Lanes {
			dsp.Energy(lane, src.Lanes[i])
		}
	})
}
