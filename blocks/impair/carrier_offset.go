package impair

import (
	"context"
	"slices"

	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/blocks/stream"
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
	OffsetHz  float64   `param:"offset_hz" live:"true" help:"frequency shift in Hz, of either sign"`
	AntennaHz []float64 `param:"antenna_hz" live:"true" help:"a further shift for each antenna, in Hz"`

	env         *graph.Env
	oscillators []dsp.Oscillator // for each antenna
}

// Setup implements [graph.Block].
func (c *CarrierOffset) Setup(env *graph.Env) error {
	c.keepFormat(env)
	if c.OffsetHz != 0 {
		shift, _ := graph.Attr[stream.Shift](c.In.Format())
		c.Out.SetFormat(graph.WithAttr(c.In.Format(), stream.Shift{Hz: shift.Hz + c.OffsetHz}))
	}
	c.env, c.oscillators = env, make([]dsp.Oscillator, c.In.Format().Lanes)
	return c.Adjust(0)
}

// Adjust implements [graph.Adjuster]. The phase goes on from where it was.
func (c *CarrierOffset) Adjust(at int64) error {
	if _, err := c.perSample("offset_hz", c.OffsetHz); err != nil {
		return err
	}
	cycles, err := propagation.PerAntenna(c.env, "antenna_hz", c.AntennaHz, len(c.oscillators))
	for i := 0; i < len(cycles) && err == nil; i++ {
		cycles[i], err = c.perSample("antenna_hz", c.OffsetHz+cycles[i])
	}
	for i := 0; i < len(cycles) && err == nil; i++ {
		c.oscillators[i].Tune(cycles[i], at)
	}
	return err
}

// Idle implements [flowfile.Idler].
func (c *CarrierOffset) Idle() bool { return c.OffsetHz == 0 && len(c.AntennaHz) == 0 }

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (c *CarrierOffset) KeepsBand() bool { return c.Idle() && !c.live }

// Run implements [graph.Block].
func (c *CarrierOffset) Run(context.Context) error {
	off := func() bool { return !slices.ContainsFunc(c.oscillators, dsp.Oscillator.Turns) }
	return c.update(off, func() fill { return c.shift })
}

func (c *CarrierOffset) shift(dst, src *chunk) {
	for i, lane := range src.Lanes {
		c.oscillators[i].Shift(dst.Lanes[i], lane, src.Offset)
	}
}
