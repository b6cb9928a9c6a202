package iq

import (
	"context"
	"math"

	"github.com/smflow/smflow/blocks/internal/resampling"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp/resample"
)

func init() {
	flowfile.Register[Resampler]("resampler", `Changes the sample rate by any ratio

A polyphase filter works out the signal between its samples, with no delay:

	y[k] = x(k · input_rate / rate)

Frequencies up to 0.42 of the lower rate come through with an error below -65 dB.
Tags move to the nearest sample. The stream is copied unchanged when the two
rates are equal, or when nothing says what the input's rate is.

	[blocks.resampler]
	type = "resampler"
	rate = 12e6`)
}

// Resampler changes the sample rate by any ratio.
type Resampler struct {
	In  graph.In[complex64]  `help:"samples"`
	Out graph.Out[complex64] `help:"samples at the new rate"`

	Rate       float64 `param:"rate" min:"0" help:"samples per second to give; 0 for sps times symbol_rate"`
	SPS        int     `param:"sps" min:"0" only:"rate=0" help:"samples per symbol to give, if rate is 0"`
	SymbolRate float64 `param:"symbol_rate" min:"0" only:"rate=0" help:"symbols per second, if rate is 0"`
	InputRate  float64 `param:"input_rate" min:"0" help:"samples per second of the input; 0 for what the stream says"`

	step float64
}

// Setup implements [graph.Block].
func (r *Resampler) Setup(env *graph.Env) error {
	format := r.In.Format()
	from, to := r.InputRate, r.Rate
	if from == 0 {
		from = format.Rate
	}
	if to == 0 {
		to = float64(r.SPS) * r.SymbolRate
	}
	if to == 0 {
		return graph.BadParam("rate", "no rate to resample to; set rate, or both sps and symbol_rate")
	}
	r.step = 1
	if from != 0 {
		if !sameRate(from, to) {
			r.step = from / to
			format = resampled(format, from, r.step)
		}
		format.Rate = to
	}
	if r.step > resample.MaxStep || r.step < 1.0/resample.MaxStep {
		return graph.BadParam("rate", "cannot go from %g to %g samples per second, a ratio past %d; "+
			"check that both rates are in Hz, and that symbol_rate is the signal's; in a flowgraph of your own, use two resamplers", from, to, resample.MaxStep)
	}
	r.noteHarm(env, from)
	r.Out.SetFormat(format)
	return nil
}

// sameRate allows for rounding.
func sameRate(a, b float64) bool { return math.Abs(a/b-1) <= 1e-12 }

func (r *Resampler) noteHarm(env *graph.Env, inputRate float64) {
	// The share of the lower rate that the filter passes, on both sides together.
	const passband = 2 * 0.42
	pulse, _ := graph.Attr[stream.Pulse](r.In.Format())
	sps := float64(pulse.SPS) / r.step
	switch {
	case r.Rate == 0:
	case inputRate == 0:
		env.Unused("rate", "since nothing says what the input's rate is; set input_rate")
	case r.step > 1 && pulse.Span > 0 && passband*sps < 1+pulse.Rolloff:
		env.NoteParam("rate", "leaves %.3g samples to a symbol, which cuts off the edges of the signal; use at least %.3g",
			sps, (1+pulse.Rolloff)/passband*inputRate/float64(pulse.SPS))
	}
}

// resampled updates the attributes that count in samples.
func resampled(f graph.Format, inputRate, step float64) graph.Format {
	origin, ok := graph.Attr[stream.Origin](f)
	if !ok {
		origin.Step = 1
	}
	origin.Step *= step
	f = graph.WithAttr(f, origin)
	if power, ok := graph.Attr[stream.Power](f); ok {
		power.SymbolEnergy /= step
		f = graph.WithAttr(f, power)
	}
	pulse, ok := graph.Attr[stream.Pulse](f)
	if !ok {
		return f
	}
	f = graph.WithAttr(f, ResampledPulse{pulse, inputRate / float64(pulse.SPS)})
	sps := float64(pulse.SPS) / step
	if pulse.SPS = int(math.Round(sps)); math.Abs(sps-float64(pulse.SPS)) < 1e-9 {
		return graph.WithAttr(f, pulse)
	}
	return graph.WithoutAttr[stream.Pulse](f)
}

// Run implements [graph.Block].
func (r *Resampler) Run(context.Context) error { return resampling.Stream(&r.In, &r.Out, r.step) }
