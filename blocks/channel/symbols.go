package channel

import (
	"cmp"
	"context"
	"math"

	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/fading"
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
	NR    int                           `param:"nr" default:"2" min:"1" max:"64" help:"receive antennas"`
	SNRdB float64                       `param:"snr_db" default:"20" min:"-100" max:"inf" help:"mean signal-to-noise ratio at each receive antenna, in dB"`
	perBit
	propagation.Fades
	CSIError  float64 `param:"csi_error" min:"0" max:"1e6" help:"variance of the complex error in the gains that the detector is given"`
	CSIAge    float64 `param:"csi_age" min:"0" max:"1e6" only:"fading=rayleigh|rician|nakagami" help:"age of those gains times the Doppler shift; their scatter has a correlation of J₀(2π·csi_age) with the true one"`
	Coherence int     `param:"coherence" default:"1" min:"0" max:"1e9" help:"consecutive symbols that share one fade; 0 for a frame's or a codeword's, if there are any"`
	Seed      int64   `param:"seed" default:"1" help:"chooses the fades and the noise"`

	alphabet   stream.Alphabet
	memoryless bool
	model      fading.Model
	plain      bool
	coherence  int64
	key        rng.Key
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
	if b.alphabet, err = stream.SymbolAlphabet(format, "in"); err != nil {
		return err
	}
	if b.SNRdB, err = b.snrDB(env, format, b.SNRdB); err != nil {
		return err
	}
	if b.model, err = propagation.Model(env, fades, b.NR, b.alphabet.NT); err != nil {
		return err
	}
	if fades.Fading == "none" && len(b.alphabet.Patterns) > 1 {
		env.NoteParam("fading", "makes every gain 1, so no detector can tell the transmit antennas apart; set nt = 1, or use fixed with a matrix")
	}
	packets, _ := graph.Attr[stream.Packets](format)
	frame := packets.SymbolsOf(b.alphabet)
	b.coherence = int64(cmp.Or(b.Coherence, frame, 1))
	b.memoryless = int64(frame)%b.coherence == 0
	var stretch int64
	if b.memoryless {
		stretch = max(1, int64(frame)/b.coherence)
	}
	propagation.Shuffle(env, &b.model, b.Seed, stretch)
	if b.model.Sigma == 0 && b.model.Draws() < 2 && b.CSIError == 0 {
		if b.Coherence != 0 {
			env.Unused("coherence", "on a channel that never changes")
		}
		b.memoryless = true
	}
	b.plain = propagation.IndependentRayleigh(fades) && b.CSIError == 0 && b.CSIAge == 0
	b.key = rng.NewKey(b.Seed, env.Trial().Index, env.Name())
	format = stream.WithReception(format, stream.Reception{Alphabet: b.alphabet, NR: b.NR})
	b.Ideal.SetFormat(graph.WithAttr(format, stream.Fading{Symbols: int(b.coherence)}))
	return nil
}

// PlainRayleigh reports, once the graph is checked, whether the gains are
// independent CN(0, 1) and known exactly, as the theory assumes.
func (b *Rayleigh) PlainRayleigh() bool { return b.plain }

// Memoryless tells a sweep whether what is drawn for one frame says nothing of the next.
func (b *Rayleigh) Memoryless() bool { return b.memoryless }

// Run implements [graph.Block].
func (b *Rayleigh) Run(context.Context) error {
	variance := noiseVariance(b.SNRdB)
	noise := float32(math.Sqrt(variance / 2))
	fader := sm.NewFader(b.alphabet, b.NR)
	return graph.ParallelMap(&b.In, &b.Ideal, func() graph.Fill[stream.Symbol, stream.Observation] {
		fades := make([][]float32, 2*b.NR*b.model.NT)
		return func(dst *graph.Chunk[stream.Observation], src *graph.Chunk[stream.Symbol]) {
			lanes := modem.Planes(dst.Lanes)
			received, gains := lanes[:2*b.NR], lanes[2*b.NR:len(lanes)-1]
			for i, lane := range received {
				b.key.Sub(i).Normal(lane, uint64(src.Offset), noise)
			}
			dsp.Fill(lanes[len(lanes)-1], float32(variance))
			b.drawGains(gains, fades, src.Offset, 0, 0)
			fader.Add(lanes, modem.Words(src.Lanes[0]))
			if b.CSIAge > 0 || b.CSIError > 0 {
				b.drawGains(gains, fades, src.Offset, b.CSIAge, b.CSIError)
			}
		}
	})
}

// Each lane of an observation draws from the stream with its own number. These
// number the further families of streams.
const (
	ageingStreams = -1 - iota
	errorStreams
)

// drawGains fills the lanes with the gains of the symbols from offset on, as
// they are known at that age and with that error. fades is scratch.
func (b *Rayleigh) drawGains(lanes, fades [][]float32, offset int64, age, errorVariance float64) {
	length := int64(len(lanes[0]))
	first, last := offset/b.coherence, (offset+length-1)/b.coherence
	kept := math.J0(2 * math.Pi * age)
	for p, lane := range lanes {
		if fades[p] = lane[:last-first+1]; b.model.Sigma == 0 {
			clear(fades[p])
			continue
		}
		b.key.Sub(2*b.NR+p).Normal(fades[p], uint64(first), b.model.Sigma*float32(kept))
		if age > 0 {
			b.key.Sub(ageingStreams).Sub(p).AddNormal(fades[p], uint64(first), b.model.Sigma*float32(math.Sqrt(1-kept*kept)))
		}
	}
	b.model.Shape(fades, first)
	for p, lane := range lanes {
		if errorVariance > 0 {
			b.key.Sub(errorStreams).Sub(p).AddNormal(fades[p], uint64(first), float32(math.Sqrt(errorVariance/2)))
		}
		// Spread backwards, so that no fade is overwritten before it is used.
		for fade := last; b.coherence > 1 && fade >= first; fade-- {
			dsp.Fill(lane[max(fade*b.coherence-offset, 0):min((fade+1)*b.coherence-offset, length)], lane[fade-first])
		}
	}
}
