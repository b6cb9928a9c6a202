package impair

import (
	"context"
	"slices"

	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[AntennaGain]("antenna_gain", `Gives each antenna a gain of its own

Before the noise it is a lossy cable, or at -inf an open one. After the noise it
is an amplifier, which leaves the antenna's SNR alone. snr_db, and other levels
in dB, still refer to an antenna at 0 dB.

	y[i] = x[i] · 10^(gain_db[i]/20)

	[blocks.cables]
	type = "antenna_gain"
	gain_db = [0, -inf]`)
}

// AntennaGain gives each antenna a gain of its own.
type AntennaGain struct {
	ports
	GainDB []float64 `param:"gain_db" min:"-inf" max:"100" live:"true" help:"the gain of each antenna in dB; -inf silences it"`

	gainsDB []float64
}

// Setup implements [graph.Block].
func (a *AntennaGain) Setup(env *graph.Env) (err error) {
	a.keepFormat(env)
	a.gainsDB, err = propagation.PerAntenna(env, "gain_db", a.GainDB, a.In.Format().Lanes)
	return err
}

// Idle implements [flowfile.Idler].
func (a *AntennaGain) Idle() bool { return len(a.GainDB) == 0 }

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (*AntennaGain) KeepsBand() bool { return true }

// Run implements [graph.Block].
func (a *AntennaGain) Run(context.Context) error {
	off := func() bool { return slices.Min(a.gainsDB) == 0 && slices.Max(a.gainsDB) == 0 }
	return a.eachLane(off, func(lane int, dst, src []complex64) {
		dsp.Scale(dst, src, complex(float32(fromDB(a.gainsDB[lane])), 0))
	})
}
