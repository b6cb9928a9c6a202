package channel

import (
	"context"
	"math"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/interp"
)

func init() {
	flowfile.Register[Delay]("delay", `Delays every antenna by a number of samples that need not be whole

A whole delay is exact. A fraction is interpolated, to better than −80 dB for
signals within ±0.375 of the sample rate. The stream grows by the delay rounded up, and by
11 more samples of filter tail if there is a fraction. Tags move to the nearest
sample.

	y(t) = x(t − samples)

	[blocks.delay]
	type = "delay"
	samples = 100.37`)
}

// Delay delays a waveform.
type Delay struct {
	In      graph.In[complex64]  `help:"IQ samples"`
	Out     graph.Out[complex64] `help:"delayed IQ samples"`
	Samples float64              `param:"samples" min:"0" max:"1e9" help:"the delay"`
}

// Setup implements [graph.Block].
func (b *Delay) Setup(*graph.Env) error {
	b.Out.SetFormat(b.In.Format())
	return nil
}

// Run implements [graph.Block].
func (b *Delay) Run(context.Context) error {
	whole := int64(math.Ceil(b.Samples))
	// Output k is made from the inputs k-whole-before to k-whole+after.
	taps, before, after := []float32{1}, int64(0), int64(0)
	if advance := float64(whole) - b.Samples; advance > 0 {
		taps, before, after = interp.Taps(advance), interp.Before, interp.After
	}
	filter := dsp.NewFIR(taps, 1)
	tagShift := int64(math.Round(b.Samples))
	input := graph.NewWindow(&b.In, int(before+after))
	for {
		from := b.Out.Offset() - whole
		to := from + int64(b.Out.Size())
		silent := from < -after
		switch {
		case silent:
			to = min(to, -after)
		case input.Fill(from + after + 1):
			to = min(to, input.Len()-after)
		default:
			if to = min(to, input.Len()+before); to <= from {
				return nil
			}
			input.Fill(to + after)
		}
		c := b.Out.Next(int(to - from))
		for i, lane := range c.Lanes {
			if silent {
				clear(lane)
			} else {
				filter.Filter(lane, input.Lane(i, from-before, to+after))
			}
		}
		for _, tag := range input.TakeTags(c.End() - tagShift) {
			tag.Offset += tagShift
			c.Tags = append(c.Tags, tag)
		}
		input.Discard(to - before)
		if !b.Out.Send(c) {
			return nil
		}
	}
}
