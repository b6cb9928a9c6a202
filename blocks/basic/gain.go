package basic

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[Gain]("gain", `Scales and turns every antenna's samples

Later blocks are not told of the change: before a noise block, a gain of 6 dB
puts the SNR 6 dB above snr_db.

	y[n] = x[n] · 10^(gain_db/20) · exp(j·phase_deg·π/180)

	[blocks.attenuator]
	type = "gain"
	gain_db = -20`)
}

// Gain multiplies samples by a constant.
type Gain struct {
	In       graph.In[complex64]  `help:"samples"`
	Out      graph.Out[complex64] `help:"scaled samples"`
	GainDB   float64              `param:"gain_db" min:"-inf" max:"200" live:"true" help:"gain in dB; -inf silences the stream"`
	PhaseDeg float64              `param:"phase_deg" min:"-360" max:"360" live:"true" help:"phase shift in degrees"`
}

// Setup implements [graph.Block].
func (b *Gain) Setup(*graph.Env) error {
	b.Out.SetFormat(b.In.Format())
	return nil
}

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (*Gain) KeepsBand() bool { return true }

// Run implements [graph.Block].
func (b *Gain) Run(context.Context) error {
	return graph.CarriedUpdate(&b.In, &b.Out, func() graph.Fill[complex64, complex64] { return b.scale })
}

func (b *Gain) scale(dst, src *graph.Chunk[complex64]) {
	factor := complex64(cmplx.Rect(math.Pow(10, b.GainDB/20), b.PhaseDeg*math.Pi/180))
	for i, lane := range src.Lanes {
		dsp.Scale(dst.Lanes[i], lane, factor)
	}
}
