package channel

import (
	"context"
	"math"

	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
)

func init() {
	flowfile.Register[Rayleigh]("rayleigh", `Symbol-level fading and noise: Rayleigh, unless fading says otherwise

There is no waveform, timing or estimation: the port named ideal hands the
detector the gains and the noise variance beside each received value. The gains
are the true ones, unless csi_age or csi_error spoils them, once for each fade.

	r = H·x + w,  H[i][n] ~ CN(0, 1),  w[i] ~ CN(0, 10^(−snr_db/10))
	Ĥ = H as it was csi_age earlier + CN(0, csi_error)

With precoders, the receiver takes for each fade the P that keeps the symbols
Ĥ·P·x furthest apart. The antennas send P·x, and the detector is given Ĥ·P.

	[blocks.channel]
	type = "rayleigh"
	nr = 4
	snr_db = 20`)
	flowfile.Register[Rician]("rician", `Symbol-level Rician fading and noise

This is rayleigh with fading = "rician". Its line of sight is the same on every
path, unless matrix is set.

	h = sqrt(K/(K+1)) + sqrt(1/(K+1))·CN(0, 1)

	[blocks.channel]
	type = "rician"
	k_factor = 4`)
}

// Rayleigh is the symbol-level channel, for every kind of fading.
type Rayleigh struct {
	In    graph.In[stream.Symbol]       `help:"symbols"`
	Ideal graph.Out[stream.Observation] `help:"received values with the gains and the noise variance"`
	NR    int                           `param:"nr" default:"2" min:"1" max:"1024" help:"receive antennas"`
	SNRdB float64                       `param:"snr_db" default:"20" min:"-100" max:"inf" live:"true" help:"mean signal-to-noise ratio at each receive antenna, in dB"`
	perBit
	propagation.Fades
	CSIError  float64 `param:"csi_error" min:"0" max:"1e6" help:"variance of the complex error in the gains that the detector is given"`
	CSIAge    float64 `param:"csi_age" min:"0" max:"1e6" only:"fading=rayleigh|rician|nakagami" help:"age of those gains times the Doppler shift; their scatter has a correlation of J₀(2π·csi_age) with the true one"`
	Coherence int     `param:"coherence" default:"1" min:"0" max:"1e9" help:"consecutive symbols that share one fade; 0 for a frame's or a codeword's, if there are any"`
	Seed      int64   `param:"seed" default:"1" help:"chooses the fades and the noise"`
	symbolFading

	alphabet stream.Alphabet
	plain    bool
}

// Rician is [Rayleigh] with a line of sight.
type Rician struct {
	Rayleigh
	KFactor float64 `param:"k_factor" default:"4" min:"0" max:"1e9" help:"K, the power ratio of line of sight to scatter (not in dB)"`
}

// Setup implements [graph.Block].
func (b *Rayleigh) Setup(env *graph.Env) error { return b.setup(env, b.Fades) }

// Setup implements [graph.Block].
func (b *Rician) Setup(env *graph.Env) error {
	fades := b.Fades
	if fades.Fading != "rayleigh" && fades.Fading != "rician" {
		return graph.BadParam("fading", "is %s, but a block of type rician is always Rician; use type = \"rayleigh\"", fades.Fading)
	}
	fades.Fading, fades.KFactor = "rician", b.KFactor
	return b.setup(env, fades)
}

func (b *Rayleigh) setup(env *graph.Env, fades propagation.Fades) (err error) {
	format := b.In.Format()
	if b.alphabet, err = stream.AnySymbolAlphabet(format, "in"); err != nil {
		return err
	}
	if err := b.setupSNR(env, format, &b.SNRdB); err != nil {
		return err
	}
	format, err = b.setupFading(env, format, b.alphabet, fadingSettings{fades, b.NR, b.Coherence, b.CSIError, b.CSIAge, b.Seed})
	b.plain = propagation.IndependentRayleigh(fades) && b.gains.Exact() && b.gains.Plan == nil
	b.Ideal.SetFormat(format)
	return err
}

// PlainRayleigh reports, once the graph is checked, whether the gains are
// independent CN(0, 1) and known exactly, as the theory assumes.
func (b *Rayleigh) PlainRayleigh() bool { return b.plain }

// Memoryless tells a sweep whether what is drawn for one frame says nothing of the next.
func (b *Rayleigh) Memoryless() bool { return b.memoryless }

// Adjust implements [graph.Adjuster].
func (b *Rayleigh) Adjust(int64) error { return b.adjustSNR(&b.SNRdB) }

// Run implements [graph.Block].
func (b *Rayleigh) Run(context.Context) error {
	fader, nt := sm.NewFader(b.alphabet, b.NR), b.alphabet.NT
	return graph.CarriedMap(&b.In, &b.Ideal, func() graph.Fill[stream.Symbol, stream.Observation] {
		fades, variance := b.gains, noiseVariance(b.SNRdB)
		return func(dst *graph.Chunk[stream.Observation], src *graph.Chunk[stream.Symbol]) {
			lanes := modem.Planes(dst.Lanes)
			for use := range b.alphabet.Uses() {
				first := sm.ReceivedLane(nt, b.NR, use)
				for lane := first; lane < first+2*b.NR; lane++ {
					fades.NoiseKey(lane).Normal(lanes[lane], uint64(src.Offset), float32(math.Sqrt(variance/2)))
				}
			}
			dsp.Fill(lanes[len(lanes)-1], float32(variance))
			gains := lanes[2*b.NR:][:2*b.NR*nt]
			fades.True(gains, src.Offset)
			fader.Add(lanes, modem.Words(src.Lanes[0]))
			fades.Known(gains, src.Offset)
		}
	})
}
