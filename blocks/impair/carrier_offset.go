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
	flowfile.Register[CarrierOffset]("carrier_offset", `Shifts every antenna's signal in frequency

This is what a receiver sees when its oscillator is offset_hz below the
transmitter's. antenna_hz is for antennas on oscillators of their own: transmit
antennas before the channel, receive antennas after it.

	y[i][n] = x[i][n] · exp(j2π · (offset_hz + antenna_hz[i]) · n / rate)

	[blocks.cfo]
	type = "carrier_offset"
	offset_hz = 20e3`)
}

// CarrierOffset shifts every antenna's signal in frequency.
type CarrierOffset struct {
	ports
	OffsetHz  float64   `param:"offset_hz" help:"frequency shift in Hz, of either sign"`
	AntennaHz []float64 `param:"antenna_hz" help:"a further shift for each antenna, in Hz"`

	cycles []float64 // per sample, for each antenna
}

// Setup implements [graph.Block].
func (c *CarrierOffset) Setup(env *graph.Env) (err error) {
	if c.keepFormat(); !c.Idle() {
		c.widenFormat()
	}
	if _, err = c.perSample("offset_hz", c.OffsetHz); err != nil {
		return err
	}
	c.cycles, err = propagation.PerAntenna(env, "antenna_hz", c.AntennaHz, c.In.Format().Lanes)
	for i := 0; i < len(c.cycles) && err == nil; i++ {
		c.cycles[i], err = c.perSample("antenna_hz", c.OffsetHz+c.cycles[i])
	}
	return err
}

// Idle implements [flowfile.Idler].
func (c *CarrierOffset) Idle() bool { return c.OffsetHz == 0 && len(c.AntennaHz) == 0 }

// Run implements [graph.Block].
func (c *CarrierOffset) Run(context.Context) error {
	if slices.Min(c.cycles) == 0 && slices.Max(c.cycles) == 0 {
		return c.passThrough()
	}
	oscillators := map[float64]*oscillator{}
	for _, cycles := range c.cycles {
		if oscillators[cycles] == nil {
			oscillators[cycles] = newOscillator(cycles)
		}
	}
	return graph.Update(&c.In, &c.Out, func(dst, src *chunk) {
		for i, lane := range src.Lanes {
			oscillators[c.cycles[i]].shift(dst.Lanes[i], lane, src.Offset)
		}
	})
}

// oscillator is one stretch of tone, which is turned to the exact phase at
// which each stretch of the stream starts, so that no error builds up.
type oscillator struct {
	cycles float64 // per sample
	tone   [1024]complex64
}

func newOscillator(cycles float64) *oscillator {
	o := &oscillator{cycles: cycles}
	for i := range o.tone {
		o.tone[i] = complex64(phasor(cycles * float64(i)))
	}
	return o
}

// shift sets dst to src, which begins at that offset, times the carrier.
func (o *oscillator) shift(dst, src []complex64, offset int64) {
	for len(dst) > 0 {
		into := offset % int64(len(o.tone))
		n := min(len(o.tone)-int(into), len(dst))
		dsp.Mul(dst[:n], src, o.tone[into:])
		dsp.Scale(dst[:n], dst, complex64(phasor(o.cycles*float64(offset-into))))
		dst, src, offset = dst[n:], src[n:], offset+int64(n)
	}
}
