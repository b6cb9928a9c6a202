package rx

import (
	"context"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[MatchedFilter]("matched_filter", `Root-raised-cosine matched filter, decimating to a few samples a symbol

It filters first and then decimates, so that no noise aliases. It decimates by
the largest divisor D of sps that leaves the sync block enough samples: 2 a
symbol up to a roll-off of 0.5, and 3 above. The filter has unit energy and no
delay. A tag moves to the output at or before it.

	y[k] = Σ rrc[j] · x[k·D + j],  j = −span·sps/2 … span·sps/2

	[blocks.matched]
	type = "matched_filter"
	sps = 12
	rolloff = 0.5`)
}

// usableBand is the part of its sample rate, either side of zero, within which
// a signal can be read between samples.
const usableBand = 0.375

// MatchedFilter is the receive filter.
type MatchedFilter struct {
	In  graph.In[complex64]  `help:"IQ samples for each antenna"`
	Out graph.Out[complex64] `help:"filtered samples, a few to a symbol"`
	stream.Pulse
	ForEnvelope bool `param:"for_envelope" help:"keep twice the samples, as the envelope block needs"`

	step int
}

// Setup implements [graph.Block].
func (b *MatchedFilter) Setup(env *graph.Env) error {
	if err := b.Check(); err != nil {
		return err
	}
	if harm := dsp.CheckSpan(b.Rolloff, b.SPS, b.Span); harm != nil {
		env.NoteParam("span", "%v", harm)
	}
	format := b.In.Format()
	needed := (1 + b.Rolloff) / 2 / usableBand
	if b.ForEnvelope {
		needed *= 2
	}
	for b.step = max(1, int(float64(b.SPS)/needed)); b.SPS%b.step != 0; {
		b.step--
	}
	origin, resampled := graph.Attr[stream.Origin](format)
	if !resampled {
		origin.Step = 1
	}
	origin.Step *= float64(b.step)
	pulse := b.Pulse
	pulse.SPS /= b.step
	format.Rate /= float64(b.step)
	// How strong the signal is, the receiver must find out for itself.
	format = graph.WithoutAttr[stream.Power](format)
	b.Out.SetFormat(graph.WithAttr(graph.WithAttr(format, pulse), origin))
	return nil
}

// Run implements [graph.Block].
func (b *MatchedFilter) Run(context.Context) error {
	filter := dsp.NewFIR(dsp.RRC(b.Rolloff, b.SPS, b.Span), b.step)
	step, reach := int64(b.step), int64(b.Span*b.SPS/2)
	input := graph.NewWindow(&b.In, int(reach))
	for {
		from := b.Out.Offset()
		var to int64
		if input.Fill(from*step + reach + 1) {
			to = (input.Len()-reach-1)/step + 1
		} else {
			if to = (input.Len() + step - 1) / step; to <= from {
				return nil
			}
			input.Fill((to-1)*step + reach + 1)
		}
		c := b.Out.Next(int(to - from))
		for i, lane := range c.Lanes {
			filter.Filter(lane, input.Lane(i, from*step-reach, (to-1)*step+reach+1))
		}
		for _, tag := range input.TakeTags(to * step) {
			tag.Offset /= step
			c.Tags = append(c.Tags, tag)
		}
		input.Discard(to*step - reach)
		if !b.Out.Send(c) {
			return nil
		}
	}
}
