package channel

import (
	"context"
	"math"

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

	σ² = Es / 10^(snr_db/10)

	[blocks.noise]
	type = "noise"
	snr_db = 21`)
}

// Noise adds white Gaussian noise.
type Noise struct {
	In           graph.In[complex64]  `help:"IQ samples"`
	Out          graph.Out[complex64] `help:"noisy IQ samples"`
	SNRdB        float64              `param:"snr_db" default:"20" min:"-100" max:"inf" help:"signal-to-noise ratio in dB; inf for no noise"`
	SymbolEnergy float64              `param:"symbol_energy" min:"0" max:"1e30" help:"Es, the sum of |x|² over a mean symbol's samples; 0 to take it from the stream"`
	Seed         int64                `param:"seed" default:"1" help:"chooses the noise"`

	key   rng.Key
	sigma float32
}

// Setup implements [graph.Block].
func (b *Noise) Setup(env *graph.Env) error {
	energy := b.SymbolEnergy
	if energy == 0 {
		power, known := graph.Attr[stream.Power](b.In.Format())
		if !known {
			return graph.BadParam("symbol_energy",
				"the stream does not say how strong its signal is; set this to the payload's mean |x|² times the samples per symbol")
		}
		energy = power.SymbolEnergy
	}
	b.key = rng.NewKey(b.Seed, env.Trial().Index, env.Name())
	b.sigma = float32(math.Sqrt(energy * noiseVariance(b.SNRdB) / 2))
	b.Out.SetFormat(b.In.Format())
	return nil
}

// noiseVariance is that of the complex noise beside a signal of unit energy.
func noiseVariance(snrDB float64) float64 { return math.Pow(10, -snrDB/10) }

// Run implements [graph.Block].
func (b *Noise) Run(context.Context) error {
	return graph.Update(&b.In, &b.Out, func(dst, src *graph.Chunk[complex64]) {
		for i, lane := range dst.Lanes {
			if dst != src {
				copy(lane, src.Lanes[i])
			}
			b.key.Sub(i).AddNormal(dsp.Floats(lane), 2*uint64(src.Offset), b.sigma)
		}
	})
}
