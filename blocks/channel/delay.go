package channel

import (
	"context"
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[Delay]("delay", `Delays every antenna by a number of samples that need not be whole

A whole delay is exact. A fraction is interpolated, to better than −80 dB for
signals within ±0.375 of the sample rate. A quicker filter, as good within
±0.115, serves where a pulse shaper's signal fits there and every block since
has promised to keep its band. The stream grows by the delay rounded up, and by
11 more samples of filter tail if there is a fraction. Tags move to the nearest
sample. If a skew would make a delay negative, every antenna waits that much
longer, rounded up.

	y[i](t) = x[i](t − samples − skew[i])

	[blocks.delay]
	type = "delay"
	samples = 100.37`)
}

// Delay delays a waveform.
type Delay struct {
	In      graph.In[complex64]  `help:"IQ samples"`
	Out     graph.Out[complex64] `help:"delayed IQ samples"`
	Samples float64              `param:"samples" min:"0" max:"1e9" help:"the delay"`
	Skew    []float64            `param:"skew" min:"-1e5" max:"1e5" help:"a further delay for each antenna, in samples"`

	delays []float64
	narrow bool
}

// Setup implements [graph.Block].
func (b *Delay) Setup(env *graph.Env) (err error) {
	b.Out.SetFormat(b.In.Format())
	if b.delays, err = propagation.PerAntenna(env, "skew", b.Skew, b.In.Format().Lanes); err != nil {
		return err
	}
	b.narrow = propagation.Narrow(env)
	common := b.Samples + math.Ceil(max(0, -b.Samples-slices.Min(b.delays)))
	for i := range b.delays {
		b.delays[i] = max(0, b.delays[i]+common)
	}
	return nil
}

// Idle implements [flowfile.Idler].
func (b *Delay) Idle() bool { return b.Samples == 0 && len(b.Skew) == 0 }

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (*Delay) KeepsBand() bool { return true }

// Run implements [graph.Block].
func (b *Delay) Run(context.Context) error {
	if slices.Max(b.delays) == 0 {
		return graph.Pass(&b.In, &b.Out)
	}
	line := propagation.NewDelayLine(&b.In, b.delays, b.narrow)
	fill := func(dst, src *graph.Chunk[complex64]) {
		for i, lane := range dst.Lanes {
			copy(lane, line.Read(lane, src, i, i, dst.Offset))
		}
	}
	return line.Stream(&b.Out, nil, func() graph.Fill[complex64, complex64] { return fill })
}
