package channel

import (
	"context"

	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[Channel]("channel", `MIMO channel for waveforms, flat or with several paths

A new H is drawn at each frame tag. A stream without them, such as a recording,
keeps one H, unless coherence is set. Frame tags go no further, since a
receiver must find frames by itself. Add noise with the noise block.

	y = H·x,  H = sqrt(K/(K+1))·LOS + sqrt(1/(K+1))·W,  W[i][n] ~ CN(0, 1)

With powers_db, the first path fades as fading says, and the others are
Rayleigh. With taps, y = H·Σ taps[p]·x(t − delay[p]).

	[blocks.channel]
	type = "channel"
	fading = "fixed"
	matrix = [[1, "0.3-0.2j"], ["0.5j", 0.9]]`)
}

// Channel mixes the transmit antennas' waveforms into the receive antennas'.
type Channel struct {
	In  graph.In[complex64]  `help:"IQ samples for each transmit antenna"`
	Out graph.Out[complex64] `help:"IQ samples for each receive antenna"`
	NR  int                  `param:"nr" default:"2" min:"1" max:"64" help:"receive antennas"`
	// These three hide those of Fades, so that a struct literal can name them.
	Fading  string         `param:"fading" default:"rayleigh" choices:"rayleigh,rician,nakagami,none,fixed,file" help:"how H is chosen; none makes every gain 1"`
	KFactor float64        `param:"k_factor" default:"4" min:"0" max:"1e9" only:"fading=rician" help:"K, the power ratio of line of sight to scatter (not in dB)"`
	Matrix  [][]complex128 `param:"matrix" help:"a row for each receive antenna: H for fixed, or the line of sight for rician, where it defaults to all ones"`
	propagation.Fades
	propagation.Multipath
	Coherence  int64 `param:"coherence" min:"0" help:"samples that share one H; 0 for one H a frame"`
	FadeFrames int64 `param:"fade_frames" default:"1" min:"1" max:"1e15" only:"coherence=0" help:"consecutive frames that share one fade"`
	Seed       int64 `param:"seed" default:"1" help:"chooses the fades"`

	waveform propagation.Waveform
	steered  []float32
}

// Setup implements [graph.Block].
func (b *Channel) Setup(env *graph.Env) error {
	b.Fades.Fading, b.Fades.KFactor, b.Fades.Matrix = b.Fading, b.KFactor, b.Matrix
	b.waveform = propagation.Waveform{
		In: &b.In, Out: &b.Out, Fades: b.Fades, Multipath: b.Multipath,
		NR: b.NR, Seed: b.Seed, Steered: b.steered, FadeFrames: b.FadeFrames, EachFrame: b.Coherence == 0, Coherence: b.Coherence,
	}
	if err := b.waveform.Setup(env); err != nil {
		return err
	}
	if !b.waveform.Changes() {
		env.Unused("coherence", "on a channel that never changes")
	}
	return nil
}

// Scatter tells an antenna_correlation block the kind of fading, and how the channel
// itself correlates the antennas.
func (b *Channel) Scatter() (fading string, txRho, rxRho float64) { return b.Fading, b.TxRho, b.RxRho }

// PlainRayleigh reports, once the graph is checked, whether the channel is
// flat, with independent CN(0, 1) gains, as the theory assumes.
func (b *Channel) PlainRayleigh() bool { return b.waveform.PlainRayleigh() }

// Memoryless tells a sweep whether what is drawn for one frame says nothing of the next.
func (b *Channel) Memoryless() bool { return b.waveform.Memoryless() }

// FadeSize implements [Steerable].
func (b *Channel) FadeSize() (nr, nt, normals int, err error) { return b.waveform.FadeSize() }

// NewShaper implements [Steerable].
func (b *Channel) NewShaper() func(gains []complex64, normals []float32) {
	return b.waveform.NewShaper()
}

// UseFades implements [Steerable].
func (b *Channel) UseFades(normals []float32) { b.steered = normals }

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (b *Channel) KeepsBand() bool { return b.waveform.KeepsBand() }

// Run implements [graph.Block].
func (b *Channel) Run(context.Context) error { return b.waveform.Run() }
