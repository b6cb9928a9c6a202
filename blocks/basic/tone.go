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
	flowfile.Register[Tone]("tone", `A complex tone, the same on every antenna

	y[n] = amplitude · exp(j·(2π·frequency_hz·n/sample_rate + phase_deg·π/180))

	[blocks.carrier]
	type = "tone"
	frequency_hz = 250e3
	amplitude = 0.05`)
}

// Tone is the source of one complex exponential.
type Tone struct {
	Out         graph.Out[complex64] `help:"samples, a lane for each antenna"`
	FrequencyHz float64              `param:"frequency_hz" min:"-1e12" max:"1e12" live:"true" help:"the frequency, from the stream's centre"`
	Amplitude   float64              `param:"amplitude" default:"1" min:"0" max:"1e9" live:"true" help:"the magnitude; 1 is full scale"`
	PhaseDeg    float64              `param:"phase_deg" min:"-360" max:"360" live:"true" help:"the phase of the first sample, in degrees"`
	Antennas    int                  `param:"antennas" default:"1" min:"1" max:"64" help:"lanes in the stream"`
	Samples     int64                `param:"samples" min:"0" max:"1e15" help:"samples for each antenna; 0 for no end"`
	SampleRate  float64              `param:"sample_rate" default:"12e6" min:"1e-3" max:"1e12" help:"samples per second"`

	carrier dsp.Oscillator
}

// Setup implements [graph.Block].
func (b *Tone) Setup(*graph.Env) error {
	b.carrier = dsp.Oscillator{}
	b.Out.SetFormat(graph.Format{Lanes: b.Antennas, Rate: b.SampleRate})
	return b.Adjust(0)
}

// Adjust implements [graph.Adjuster]. A new frequency goes on from the phase that the old one had reached.
func (b *Tone) Adjust(at int64) error {
	if math.Abs(b.FrequencyHz) > b.SampleRate/2 {
		return graph.BadParam("frequency_hz", "%g would alias at sample_rate = %g; keep it within ±%g", b.FrequencyHz, b.SampleRate, b.SampleRate/2)
	}
	b.carrier.Tune(b.FrequencyHz/b.SampleRate, at)
	return nil
}

// Run implements [graph.Block].
func (b *Tone) Run(context.Context) error {
	return generate(&b.Out, b.Samples, func(lane []complex64, from int64) {
		clear(lane)
		dsp.AddConst(lane, lane, complex64(cmplx.Rect(b.Amplitude, b.PhaseDeg*math.Pi/180)))
		b.carrier.Shift(lane, lane, from)
	})
}

// generate sends the same samples on every lane: as many as asked for, or with 0 no end.
func generate(out *graph.Out[complex64], samples int64, fill func(lane []complex64, from int64)) error {
	if samples == 0 {
		samples = math.MaxInt64
	}
	for out.Offset() < samples {
		c := out.Next(out.Steady(out.Offset(), int(min(int64(out.Size()), samples-out.Offset()))))
		fill(c.Lanes[0], c.Offset)
		for _, lane := range c.Lanes[1:] {
			copy(lane, c.Lanes[0])
		}
		if !out.Send(c) {
			break
		}
	}
	return nil
}
