package tx

import (
	"context"
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

func init() {
	flowfile.Register[PulseShaper]("pulse_shaper", `Root-raised-cosine pulse shaper

The gain is such that no sequence of symbols can exceed peak. The filter's tail
is sent too, so n symbols give (n + span)·sps samples. A tag moves to the peak
of its symbol's pulse.

	x[t] = gain · Σ s[k] · rrc[t − k·sps]

	[blocks.shaper]
	type = "pulse_shaper"
	sps = 12
	rolloff = 0.5`)
}

// PulseShaper turns symbols into a band-limited waveform.
type PulseShaper struct {
	In  graph.In[complex64]  `help:"one amplitude a symbol for each antenna"`
	Out graph.Out[complex64] `help:"IQ samples for each antenna"`
	stream.Pulse
	SymbolRate float64 `param:"symbol_rate" default:"1e6" min:"1" max:"1e10" help:"symbols per second"`
	Peak       float64 `param:"peak" default:"0.9" min:"1e-6" max:"1" help:"the largest magnitude that a sample can have; full scale is 1"`

	taps []float32
}

// Setup implements [graph.Block].
func (b *PulseShaper) Setup(*graph.Env) error {
	if err := b.Check(); err != nil {
		return err
	}
	format := b.In.Format()
	largest := frame.On
	if c, ok := graph.Attr[stream.Constellation](format); ok {
		largest = max(largest, slices.Max(c.Levels))
	}
	b.taps = dsp.RRC(b.Rolloff, b.SPS, b.Span)
	gain := b.Peak / (largest * worstGain(b.taps, b.SPS))
	for i := range b.taps {
		b.taps[i] *= float32(gain)
	}
	if power, ok := graph.Attr[stream.Power](format); ok {
		format = graph.WithAttr(format, stream.Power{SymbolEnergy: power.SymbolEnergy * gain * gain})
	}
	format.Rate = b.SymbolRate * float64(b.SPS)
	b.Out.SetFormat(graph.WithAttr(format, b.Pulse))
	return nil
}

// worstGain returns the largest sample that symbols of magnitude 1 can give.
func worstGain(taps []float32, sps int) float64 {
	sums := make([]float64, sps)
	for i, tap := range taps {
		sums[i%sps] += math.Abs(float64(tap))
	}
	return slices.Max(sums)
}

// Run implements [graph.Block].
func (b *PulseShaper) Run(context.Context) error {
	filter := dsp.NewUpsampler(b.taps, b.SPS)
	span, sps := int64(b.Span), int64(b.SPS)
	symbols := graph.NewWindow(&b.In, b.Span)
	for from := int64(0); ; {
		// Sending what has arrived, however little, keeps a radio's burst whole.
		to := from + int64(max(1, b.Out.Size()/b.SPS))
		if symbols.Fill(from + 1) {
			to = min(to, symbols.Len())
		} else {
			if to = min(to, symbols.Len()+span); to <= from || symbols.Len() == 0 {
				return nil
			}
			symbols.Fill(to)
		}
		c := b.Out.Next(int((to - from) * sps))
		for i, lane := range c.Lanes {
			filter.Filter(lane, symbols.Lane(i, from-span, to))
		}
		for _, tag := range symbols.TakeTags(to - span/2) {
			tag.Offset = (tag.Offset + span/2) * sps
			c.Tags = append(c.Tags, tag)
		}
		if !b.Out.Send(c) {
			return nil
		}
		from = to
		symbols.Discard(from - span)
	}
}
