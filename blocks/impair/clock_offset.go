package impair

import (
	"context"

	"github.com/smflow/smflow/blocks/internal/resampling"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[ClockOffset]("clock_offset", `Samples the signal with a clock that runs fast or slow

With a positive offset the receiver's clock is fast, so a frame takes more
samples than it should. The stream's stated rate stays as it was, since a
receiver does not know its own error. Put this block before the noise: its
filter is flat only up to 0.42 of the sample rate.

	y[k] = x(k / (1 + ppm·1e-6))

	[blocks.clock]
	type = "clock_offset"
	ppm = 20`)
}

// ClockOffset samples the signal with a clock that runs fast or slow.
type ClockOffset struct {
	ports
	PPM float64 `param:"ppm" min:"-100000" max:"100000" help:"how fast the receiver's clock is, in parts per million"`
}

// Setup implements [graph.Block].
func (c *ClockOffset) Setup(env *graph.Env) error {
	c.keepFormat(env)
	return nil
}

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (c *ClockOffset) KeepsBand() bool { return c.PPM == 0 }

// Run implements [graph.Block].
func (c *ClockOffset) Run(context.Context) error {
	return resampling.Stream(&c.In, &c.Out, 1e6/(1e6+c.PPM))
}
