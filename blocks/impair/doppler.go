package impair

import (
	"context"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
)

func init() {
	flowfile.Register[Doppler]("doppler", `A flat N_r × N_t Rayleigh channel that changes as the receiver moves

It takes the place of the channel block. Each gain fades on its own, with unit
mean power and the Jakes spectrum. doppler_hz is speed times carrier frequency
over c: 8 Hz for 1 m/s at 2.4 GHz.

	y[n] = H(n/rate) · x[n],   E[h(t+τ)·h*(t)] = J₀(2π · doppler_hz · τ)

With redraw = "frame" each frame starts from a new, independent fade, so that a
short run sees many fades. At 0 Hz the output is then exactly that of a channel
block with the same name and seed. With "never" one process runs through the
whole stream, and errors come in long bursts. Frame tags go no further.

	[blocks.channel]
	type = "doppler"
	nr = 2
	doppler_hz = 20`)
}

// Doppler is a flat Rayleigh channel that changes with time.
type Doppler struct {
	ports
	NR        int     `param:"nr" default:"2" min:"1" max:"64" help:"receive antennas"`
	DopplerHz float64 `param:"doppler_hz" min:"0" help:"the largest Doppler shift, in Hz"`
	Redraw    string  `param:"redraw" default:"frame" choices:"frame,never" help:"when to start afresh from an independent fade"`
	Seed      int64   `param:"seed" default:"1" help:"seed of the fades"`

	shift float64 // in cycles per sample
	key   rng.Key
}

// Setup implements [graph.Block].
func (d *Doppler) Setup(env *graph.Env) (err error) {
	format := d.In.Format()
	format.Lanes = d.NR
	d.Out.SetFormat(format)
	d.key = rng.NewKey(d.Seed, env.Trial().Index, env.Name())
	d.shift, err = d.perSample("doppler_hz", d.DopplerHz)
	return err
}

// Run implements [graph.Block].
func (d *Doppler) Run(context.Context) error {
	nt := d.In.Format().Lanes
	fading := newJakes(d.NR*nt, d.shift)
	// ramp[i] is how far sample i lies along its segment.
	ramp := make([]complex64, fading.segment)
	for i := range ramp {
		ramp[i] = complex(float32(i)/float32(len(ramp)), 0)
	}
	fades, into := 0, 0
	fading.start(d.key, fades)
	apply := func(dst, src *chunk, from, to int) {
		for from < to {
			if into == len(ramp) {
				fading.advance()
				into = 0
			}
			n := min(to-from, len(ramp)-into)
			for i, lane := range dst.Lanes {
				y := lane[from : from+n]
				combine(y, src.Lanes, from, fading.changes[i*nt:])
				dsp.Mul(y, y, ramp[into:])
				for j, x := range src.Lanes {
					dsp.AddScaled(y, x[from:], fading.gains[i*nt+j])
				}
			}
			from, into = from+n, into+n
		}
	}
	return graph.Map(&d.In, &d.Out, func(dst, src *chunk) {
		done := 0
		dst.Tags = dst.Tags[:0]
		for _, tag := range src.Tags {
			if tag.Key != stream.TagFrame {
				dst.Tags = append(dst.Tags, tag)
			} else if d.Redraw == "frame" {
				at := int(tag.Offset - src.Offset)
				apply(dst, src, done, at)
				done, into, fades = at, 0, fades+1
				fading.start(d.key, fades)
			}
		}
		apply(dst, src, done, src.Len())
	})
}
