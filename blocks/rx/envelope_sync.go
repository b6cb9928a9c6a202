package rx

import (
	"context"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[EnvelopeSync]("envelope_sync", `Finds frames from energies alone

As sync, with the Schmidl-Cox metric, the timing and the header all taken from
|r|². Carrier offset and phase noise cannot matter; a DC offset cannot be
removed. Its frames hold |r|, and suit the ed-ml detectors only. A frame given by
known needs symbols whose energy changes, such as an on-off keyed preamble.

	[blocks.sync]
	type = "envelope_sync"
	frame_bits = 4000`)
}

// EnvelopeSync finds frames in energies.
type EnvelopeSync struct {
	In graph.In[float32] `help:"energies from the envelope block"`
	FrameFinder
}

// Setup implements [graph.Block].
func (b *EnvelopeSync) Setup(env *graph.Env) error {
	if err := b.setup(env, graph.WithAttr(b.In.Format(), stream.PhaseBlind{}), true); err != nil {
		return err
	}
	if pulse, _ := graph.Attr[stream.Pulse](b.In.Format()); float64(pulse.SPS) < 2*(1+pulse.Rolloff) {
		return graph.BadPort("in", "has %d energies a symbol, and reading between them takes %.0f; the matched filter gives that many "+
			"only with an sps at least as high, and for_envelope = true", pulse.SPS, math.Ceil(2*(1+pulse.Rolloff)))
	}
	return nil
}

// Run implements [graph.Block].
func (b *EnvelopeSync) Run(context.Context) error {
	in := newTaggedWindow(&b.In, &b.FrameFinder)
	var widened []complex64
	in.lane = func(lane int, from, to int64) []complex64 {
		widened = widened[:0]
		for _, energy := range in.Window.Lane(lane, from, to) {
			widened = append(widened, complex(energy, 0))
		}
		return widened
	}
	b.run(in)
	return nil
}
