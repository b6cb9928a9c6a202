package impair

import (
	"context"

	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[Doppler]("doppler", `A MIMO channel that changes as the receiver moves

It takes the place of the channel block, and has its kinds of fading and of
multipath. The scatter moves with the Jakes spectrum, and a line of sight stands
still. doppler_hz is speed times carrier frequency over c: 8 Hz for 1 m/s at
2.4 GHz.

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

// Doppler is a MIMO channel that changes with time.
type Doppler struct {
	ports
	NR         int     `param:"nr" default:"2" min:"1" max:"64" help:"receive antennas"`
	DopplerHz  float64 `param:"doppler_hz" min:"0" help:"the largest Doppler shift, in Hz"`
	Redraw     string  `param:"redraw" default:"frame" choices:"frame,never" help:"when to start afresh from an independent fade"`
	FadeFrames int64   `param:"fade_frames" default:"1" min:"1" max:"1e15" only:"redraw=frame" help:"consecutive frames that share one fade"`
	propagation.Fades
	propagation.Multipath
	Seed int64 `param:"seed" default:"1" help:"seed of the fades"`

	waveform propagation.Waveform
	steered  []float32
}

// Setup implements [graph.Block].
func (d *Doppler) Setup(env *graph.Env) error {
	shift, err := d.perSample("doppler_hz", d.DopplerHz)
	if err != nil {
		return err
	}
	d.waveform = propagation.Waveform{
		In: &d.In, Out: &d.Out, Fades: d.Fades, Multipath: d.Multipath,
		NR: d.NR, Seed: d.Seed, Steered: d.steered, FadeFrames: d.FadeFrames, EachFrame: d.Redraw == "frame", Shift: shift,
	}
	if err := d.waveform.Setup(env); err != nil {
		return err
	}
	if !d.waveform.Scatters() {
		env.Unused("doppler_hz", "with fading = %q, which has no scatter to move", d.Fading)
	}
	if !d.waveform.Changes() {
		env.Unused("redraw", "on a channel that never changes")
	}
	return nil
}

// Scatter tells an antenna_correlation block the kind of fading, and how the channel
// itself correlates the antennas.
func (d *Doppler) Scatter() (fading string, txRho, rxRho float64) { return d.Fading, d.TxRho, d.RxRho }

// PlainRayleigh reports, once the graph is checked, whether the channel is
// flat and still, with independent CN(0, 1) gains, as the theory assumes.
func (d *Doppler) PlainRayleigh() bool { return d.waveform.PlainRayleigh() }

// Memoryless tells a sweep whether what is drawn for one frame says nothing of the next.
func (d *Doppler) Memoryless() bool { return d.waveform.Memoryless() }

// FadeSize implements [channel.Steerable].
func (d *Doppler) FadeSize() (nr, nt, normals int, err error) { return d.waveform.FadeSize() }

// NewShaper implements [channel.Steerable].
func (d *Doppler) NewShaper() func(gains []complex64, normals []float32) {
	return d.waveform.NewShaper()
}

// UseFades implements [channel.Steerable].
func (d *Doppler) UseFades(normals []float32) { d.steered = normals }

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (d *Doppler) KeepsBand() bool { return d.waveform.KeepsBand() }

// Run implements [graph.Block].
func (d *Doppler) Run(context.Context) error { return d.waveform.Run() }
