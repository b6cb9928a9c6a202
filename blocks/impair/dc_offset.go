package impair

import (
	"context"
	"math"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
)

func init() {
	flowfile.Register[DCOffset]("dc_offset", `Adds a constant to each receive antenna

A direct-conversion receiver adds this after any carrier offset, so it stays at
0 Hz. P is the signal's mean power at one antenna, averaged over the fades.

	y[n] = x[n] + c,   |c|² = P · 10^(level_db/10)

	[blocks.dc]
	type = "dc_offset"
	level_db = -10`)
	flowfile.Register[LOLeakage]("lo_leakage", `Adds the transmitter's own carrier to each transmit antenna

It goes before the channel, so the leak fades and shifts in frequency with the
signal, and the antennas that should be silent radiate too. P is the signal's
mean power over all N_t antennas, and they share the leak equally.

	y[n] = x[n] + c,   |c|² = P · 10^(level_db/10) / N_t

	[blocks.leak]
	type = "lo_leakage"
	level_db = -30`)
}

// DCOffset adds a constant to each receive antenna.
type DCOffset struct{ bias }

// Setup implements [graph.Block].
func (d *DCOffset) Setup(env *graph.Env) error { return d.setup(env, 1) }

// Memoryless tells a sweep that the random phases, though they last, decide no errors.
func (*DCOffset) Memoryless() bool { return true }

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (*DCOffset) KeepsBand() bool { return true }

// LOLeakage adds the transmitter's own carrier to each transmit antenna.
type LOLeakage struct{ bias }

// Setup implements [graph.Block].
func (l *LOLeakage) Setup(env *graph.Env) error { return l.setup(env, l.In.Format().Lanes) }

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (*LOLeakage) KeepsBand() bool { return true }

// bias adds a constant to each lane.
type bias struct {
	ports
	LevelDB  float64   `param:"level_db" default:"-inf" min:"-inf" max:"100" live:"true" help:"power of the constant in dB relative to the signal; -inf for none"`
	PhaseDeg []float64 `param:"phase_deg" only:"level_db!=-inf" live:"true" help:"phase of the constant in degrees, one for all antennas or one for each; random if empty"`
	Seed     int64     `param:"seed" default:"1" help:"seed of the random phases"`
	reference

	constants []complex64
}

// setup shares the stated power among that many lanes.
func (b *bias) setup(env *graph.Env, shares int) error {
	b.keepFormat(env)
	b.constants = nil
	format := b.In.Format()
	if n := len(b.PhaseDeg); n > 1 && n != format.Lanes {
		return graph.BadParam("phase_deg", "has %d values, but the stream has %d antennas; give one value, or one for each", n, format.Lanes)
	}
	if math.IsInf(b.LevelDB, -1) {
		env.Unused("signal_power", "with level_db = -inf")
		return nil
	}
	amplitude, err := b.amplitude(format, b.LevelDB)
	amplitude /= math.Sqrt(float64(shares))
	for i := range format.Lanes {
		var turns float64
		if len(b.PhaseDeg) > 0 {
			turns = b.PhaseDeg[i%len(b.PhaseDeg)] / 360
		} else {
			turns = rng.NewKey(b.Seed, env.Trial().Index, env.Name()).Uniform(uint64(i))
		}
		b.constants = append(b.constants, complex64(complex(amplitude, 0)*dsp.Turn(turns)))
	}
	return err
}

// Run implements [graph.Block].
func (b *bias) Run(context.Context) error {
	off := func() bool { return b.constants == nil }
	return b.eachLane(off, func(lane int, dst, src []complex64) { dsp.AddConst(dst, src, b.constants[lane]) })
}
