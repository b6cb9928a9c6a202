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
)

func init() {
	flowfile.Register[Noise]("noise", `Adds white Gaussian noise to every sample, for a given SNR

The SNR is that of one receive antenna after the matched filter, for a channel
with unit mean gain. σ² is the variance of the complex noise, and Es the mean
energy of a payload symbol, which the transmitter's blocks pass along.

	σ²[i] = Es / 10^((snr_db − excess_db[i])/10)

	[blocks.noise]
	type = "noise"
	snr_db = 21`)
}

// oversampled is the number of samples a symbol from which a matched filter sums
// so many that the far tail of any one decides nothing.
const oversampled = 4

// Noise adds white Gaussian noise.
type Noise struct {
	In    graph.In[complex64]  `help:"IQ samples"`
	Out   graph.Out[complex64] `help:"noisy IQ samples"`
	SNRdB float64              `param:"snr_db" default:"20" min:"-100" max:"inf" live:"true" help:"signal-to-noise ratio in dB; inf for no noise"`
	perBit
	SymbolEnergy float64   `param:"symbol_energy" min:"0" max:"1e30" help:"Es, the sum of |x|² over a mean symbol's samples; 0 to take it from the stream"`
	ExcessDB     []float64 `param:"excess_db" min:"-100" max:"100" only:"snr_db!=inf" live:"true" help:"how much more noise each antenna has, in dB"`
	Seed         int64     `param:"seed" default:"1" help:"chooses the noise"`

	env    *graph.Env
	energy float64
	key    rng.Key
	quick  bool
	sigmas []float32
}

// Setup implements [graph.Block].
func (b *Noise) Setup(env *graph.Env) error {
	if err := b.setupSNR(env, b.In.Format(), &b.SNRdB); err != nil {
		return err
	}
	energy := b.SymbolEnergy
	if energy == 0 {
		power, known := graph.Attr[stream.Power](b.In.Format())
		if !known {
			return graph.BadParam("symbol_energy",
				"the stream does not say how strong its signal is; set this to the payload's mean |x|² times the samples per symbol")
		}
		energy = power.SymbolEnergy
	}
	b.env, b.energy, b.key = env, energy, rng.NewKey(b.Seed, env.Trial().Index, env.Name())
	pulse, _ := graph.Attr[stream.Pulse](b.In.Format())
	b.quick = pulse.SPS >= oversampled
	b.Out.SetFormat(b.In.Format())
	return b.setSigmas()
}

// Adjust implements [graph.Adjuster].
func (b *Noise) Adjust(int64) error { return cmp.Or(b.adjustSNR(&b.SNRdB), b.setSigmas()) }

func (b *Noise) setSigmas() error {
	excess, err := propagation.PerAntenna(b.env, "excess_db", b.ExcessDB, b.In.Format().Lanes)
	b.sigmas = nil
	for _, db := range excess {
		b.sigmas = append(b.sigmas, float32(math.Sqrt(b.energy*noiseVariance(b.SNRdB-db)/2)))
	}
	return err
}

// Memoryless tells a sweep whether what is drawn for one frame says nothing of the next.
func (*Noise) Memoryless() bool { return true }

// Run implements [graph.Block].
func (b *Noise) Run(context.Context) error {
	return graph.CarriedUpdate(&b.In, &b.Out, func() graph.Fill[complex64, complex64] { return b.add })
}

func (b *Noise) add(dst, src *graph.Chunk[complex64]) {
	for i, lane := range dst.Lanes {
		if &lane[0] != &src.Lanes[i][0] {
			copy(lane, src.Lanes[i])
		}
		if b.quick {
			b.key.Sub(i).AddQuickNoise(lane, uint64(src.Offset), b.sigmas[i])
		} else {
			b.key.Sub(i).AddNormal(dsp.Floats(lane), 2*uint64(src.Offset), b.sigmas[i])
		}
	}
}
