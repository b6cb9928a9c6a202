package impair

import (
	"context"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[CarrierOffset]("carrier_offset", `Shifts every antenna's signal in frequency

This is what a receiver sees when its oscillator is offset_hz below the
transmitter's.

	y[n] = x[n] · exp(j2π · offset_hz · n / rate)

	[blocks.cfo]
	type = "carrier_offset"
	offset_hz = 20e3`)
}

// CarrierOffset shifts every antenna's signal in frequency.
type CarrierOffset struct {
	ports
	OffsetHz float64 `param:"offset_hz" help:"frequency shift in Hz, of either sign"`

	cycles float64 // per sample
}

// Setup implements [graph.Block].
func (c *CarrierOffset) Setup(*graph.Env) (err error) {
	c.keepFormat()
	c.cycles, err = c.perSample("offset_hz", c.OffsetHz)
	return err
}

// Run implements [graph.Block].
func (c *CarrierOffset) Run(context.Context) error {
	if c.cycles == 0 {
		return c.passThrough()
	}
	// The carrier is one stretch of tone, turned to the exact phase at which each
	// stretch of the stream starts, so that no error builds up.
	const stretch = 1024
	var tone, carrier [stretch]complex64
	for i := range tone {
		tone[i] = complex64(phasor(c.cycles * float64(i)))
	}
	return graph.Map(&c.In, &c.Out, func(dst, src *chunk) {
		for done := 0; done < src.Len(); {
			at := src.Offset + int64(done)
			into := int(at % stretch)
			n := min(stretch-into, src.Len()-done)
			dsp.Scale(carrier[:n], tone[into:], complex64(phasor(c.cycles*float64(at-int64(into)))))
			for i, lane := range src.Lanes {
				dsp.Mul(dst.Lanes[i][done:done+n], lane[done:], carrier[:n])
			}
			done += n
		}
	})
}
