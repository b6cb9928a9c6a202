package basic

import (
	"context"
	"slices"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[FIR]("fir", `Filters every antenna with the given taps

The filter's tail is sent too, so n samples give n + len(taps) − 1. Tags move to
the largest tap. Later blocks are not told of the filter's gain.

	y[n] = Σ taps[k] · x[n − k]

	[blocks.echo]
	type = "fir"
	taps = [1, 0, 0, "0.2j"]`)
}

// FIR is a filter with complex taps.
type FIR struct {
	In   graph.In[complex64]  `help:"samples"`
	Out  graph.Out[complex64] `help:"filtered samples"`
	Taps []complex64          `param:"taps" required:"true" help:"the impulse response, at the stream's sample rate"`
}

// Setup implements [graph.Block].
func (b *FIR) Setup(*graph.Env) error {
	if !dsp.AllFinite(dsp.Floats(b.Taps)) {
		return graph.BadParam("taps", "holds a tap that is too large for a sample; scale them down")
	}
	b.Out.SetFormat(b.In.Format())
	return nil
}

// Run implements [graph.Block].
func (b *FIR) Run(context.Context) error {
	power := make([]float32, len(b.Taps))
	dsp.Energy(power, b.Taps)
	delay, history := int64(slices.Index(power, slices.Max(power))), int64(len(b.Taps)-1)
	input, filters := graph.NewWindow(&b.In, int(history)), graph.NewParallel(&b.In, &b.Out, b.newFilter).Carry(1, 1)
	for wanted := true; wanted; {
		from := filters.Offset()
		more := input.Fill(from + 1)
		end := input.Len()
		if !more && end > 0 {
			end += history
		}
		to := min(from+int64(b.Out.Size()), end)
		if to <= from {
			break
		}
		input.Fill(to)
		c := filters.Next(int(to - from))
		for _, tag := range input.TakeTags(to - delay) {
			tag.Offset += delay
			c.Tags = append(c.Tags, tag)
		}
		wanted = filters.Start(c, input, from-history, to, nil)
		input.Discard(to - history)
	}
	return filters.Close()
}

// newFilter applies the real and the imaginary parts of the taps in turn.
func (b *FIR) newFilter() graph.Fill[complex64, complex64] {
	var re, im []float32
	for _, tap := range slices.Backward(b.Taps) {
		re, im = append(re, real(tap)), append(im, imag(tap))
	}
	inPhase, quadrature := dsp.NewFIR(re, 1), dsp.NewFIR(im, 1)
	allReal := slices.Min(im) == 0 && slices.Max(im) == 0
	var scratch []complex64
	return func(dst, src *graph.Chunk[complex64]) {
		for i, lane := range dst.Lanes {
			if inPhase.Filter(lane, src.Lanes[i]); !allReal {
				scratch = slices.Grow(scratch[:0], len(lane))[:len(lane)]
				quadrature.Filter(scratch, src.Lanes[i])
				dsp.AddScaled(lane, scratch, 1i)
			}
		}
	}
}
