// Package impair holds blocks that spoil IQ samples as real radios and
// channels do.
//
// Frequencies are in Hz, and need a stream whose rate is known. Levels are in
// dB relative to the signal's mean power, which [stream.Power] gives. At its
// default settings each block but [Doppler] copies its input bit for bit.
package impair

import (
	"cmp"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

type (
	chunk = graph.Chunk[complex64]
	fill  = graph.Fill[complex64, complex64]
)

// ports is the input and output of an impairment.
type ports struct {
	In  graph.In[complex64]  `help:"samples"`
	Out graph.Out[complex64] `help:"impaired samples"`

	live bool // whether the block's parameters may change during the run
}

func (p *ports) keepFormat(env *graph.Env) {
	p.live = env.Live()
	p.Out.SetFormat(p.In.Format())
}

// update is the Run of a block that works in place on any stretch of the stream,
// and leaves the samples as they are for as long as off holds. newFill is called
// for each core, and again after a change.
func (p *ports) update(off func() bool, newFill func() fill) error {
	if off() && !p.live {
		return p.passThrough()
	}
	return graph.CarriedUpdate(&p.In, &p.Out, func() fill {
		if off() {
			return copyLanes[complex64]
		}
		return newFill()
	})
}

func copyLanes[T any](dst, src *graph.Chunk[T]) {
	for i, lane := range src.Lanes {
		copy(dst.Lanes[i], lane)
	}
}

// eachLane is update for a block that treats every sample alike.
func (p *ports) eachLane(off func() bool, fillLane func(lane int, dst, src []complex64)) error {
	return p.update(off, func() fill {
		return func(dst, src *chunk) {
			for i, lane := range src.Lanes {
				fillLane(i, dst.Lanes[i], lane)
			}
		}
	})
}

// passThrough is the Run of a block at its neutral setting.
func (p *ports) passThrough() error {
	return graph.Pass(&p.In, &p.Out)
}

// perSample turns the parameter name, in Hz, into cycles per sample.
func (p *ports) perSample(name string, hz float64) (float64, error) {
	switch rate := p.In.Format().Rate; {
	case hz == 0:
		return 0, nil
	case rate == 0:
		return 0, errNoRate(name)
	case math.Abs(hz) > rate/2:
		return 0, graph.BadParam(name, "%g Hz does not fit in a stream of %g samples per second; use at most %g", hz, rate, rate/2)
	default:
		return hz / rate, nil
	}
}

func errNoRate(name string) error {
	return graph.BadParam(name, "is in Hz, but the stream's sample rate is unknown; set the rate on the block that makes the stream")
}

// reference is the signal level that a block's dB refer to.
type reference struct {
	SignalPower float64 `param:"signal_power" min:"0" help:"mean |x|² of the signal, to which dB refer; 0 for what the stream says"`
}

// amplitude returns the amplitude that lies db above the signal's RMS value.
// That is the transmitter's over all its antennas, and so each receive
// antenna's on average over the fades.
func (r reference) amplitude(f graph.Format, db float64) (float64, error) {
	level, _ := graph.Attr[stream.Level](f)
	power := cmp.Or(r.SignalPower, level.MeanSquare)
	if power == 0 {
		known, hasPower := graph.Attr[stream.Power](f)
		pulse, shaped := graph.Attr[stream.Pulse](f)
		_, resampled := graph.Attr[stream.Origin](f)
		if !hasPower || resampled && !shaped {
			return 0, graph.BadParam("signal_power", "the stream does not say how strong its signal is; set this to the signal's mean |x|²")
		}
		power = known.SymbolEnergy / float64(max(1, pulse.SPS))
	}
	return math.Sqrt(power) * fromDB(db), nil
}

// fromDB returns the amplitude for a level in dB.
func fromDB(db float64) float64 { return math.Pow(10, db/20) }
