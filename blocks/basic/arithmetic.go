package basic

import (
	"context"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[Add]("add", `Adds a second stream, such as an interferer

The output has the length, the tags and the description of the first stream, so
a noise block after it sets its SNR against that stream alone. A second stream
of one lane goes to every antenna, and one that ends early counts as zeros.

	y[n] = x[n] + other[n]

	connect = ["channel -> sum -> noise", "interferer -> sum.other"]
	[blocks.sum]
	type = "add"`)
	flowfile.Register[Multiply]("multiply", `Multiplies by a second stream, such as a tone

As add, with a product in place of the sum.

	y[n] = x[n] · other[n]

	connect = ["source -> mixer -> sink", "oscillator -> mixer.other"]
	[blocks.mixer]
	type = "multiply"`)
}

// Operands holds the ports and the Setup that [Add] and [Multiply] share.
type Operands struct {
	In    graph.AnyIn  `help:"IQ samples or energies"`
	Other graph.AnyIn  `help:"the same type of item, with one lane or as many as in"`
	Out   graph.AnyOut `help:"the result"`

	env *graph.Env
}

// Setup implements [graph.Block].
func (b *Operands) Setup(env *graph.Env) error {
	format, other := b.In.Format(), b.Other.Format()
	if graph.Typed[complex64](&b.In) == nil && graph.Typed[float32](&b.In) == nil {
		return graph.BadPort("in", "gives %s, which has no arithmetic; connect IQ samples or energies", b.In.Item())
	}
	if other.Lanes != 1 && other.Lanes != format.Lanes {
		return graph.BadPort("other", "has %d antennas, and port in has %d; give it as many, or one for all", other.Lanes, format.Lanes)
	}
	format, err := withCommonRate(format, other)
	b.env = env
	b.Out.SetFormat(format)
	return err
}

// Add adds two streams.
type Add struct{ Operands }

// Setup implements [graph.Block].
func (b *Add) Setup(env *graph.Env) error {
	if share := steadyShare(b.Other.Format()); share > 0.01 && unshifted(b.Other.Format()) {
		env.Notef("%.0f %% of the power of the other signal's payload is a carrier, and at this offset a receiver removes that as DC, so errors are "+
			"fewer than its power suggests; move it by a thousandth of the symbol rate or more, as separate oscillators would", 100*share)
	}
	return b.Operands.Setup(env)
}

// steadyShare returns the share of a waveform's power that lies in the mean of its
// symbols. It is large for unipolar levels.
func steadyShare(format graph.Format) (share float64) {
	alphabet, mapped := stream.AnyAlphabetOf(format)
	if !mapped || alphabet.Uses() > 1 {
		return 0
	}
	words := alphabet.Table()
	for n := range alphabet.NT {
		var mean complex128
		for _, word := range words {
			mean += word[n] / complex(float64(len(words)), 0)
		}
		share += dsp.Norm(mean)
	}
	return share
}

// unshifted reports whether a waveform's carrier turns too slowly to differ from DC over a frame.
func unshifted(format graph.Format) bool {
	const slowest = 1e-3 // cycles per symbol
	shift, _ := graph.Attr[stream.Shift](format)
	pulse, _ := graph.Attr[stream.Pulse](format)
	return pulse.SPS > 0 && math.Abs(shift.Hz) < slowest*format.Rate/float64(pulse.SPS)
}

// Run implements [graph.Block].
func (b *Add) Run(ctx context.Context) error { return b.run(ctx, sum[complex64], sum[float32]) }

// Multiply multiplies two streams.
type Multiply struct{ Operands }

// Run implements [graph.Block].
func (b *Multiply) Run(ctx context.Context) error {
	return b.run(ctx, product[complex64], product[float32])
}

func sum[T complex64 | float32](dst, a, b []T) {
	for k := range dst {
		dst[k] = a[k] + b[k]
	}
}

func product[T complex64 | float32](dst, a, b []T) {
	for k := range dst {
		dst[k] = a[k] * b[k]
	}
}

func (b *Operands) run(ctx context.Context, onSamples func(dst, a, b []complex64), onEnergies func(dst, a, b []float32)) error {
	if graph.Typed[complex64](&b.In) != nil {
		return combine(ctx, b, onSamples)
	}
	return combine(ctx, b, onEnergies)
}

func combine[T any](ctx context.Context, b *Operands, operate func(dst, a, b []T)) error {
	in, other := graph.NewWindow(graph.Typed[T](&b.In), 0), graph.NewWindow(graph.Typed[T](&b.Other), 0)
	out, lanes := graph.TypedOut[T](&b.Out), b.Other.Format().Lanes
	for from, noted := int64(0), false; in.Fill(from + 1); from = out.Offset() {
		to := min(in.Len(), from+int64(out.Size()))
		// It waits for only one item of other, since in a loop the rest follows from this output.
		if other.Fill(from + 1) {
			to = min(to, other.Len())
		} else if !noted && ctx.Err() == nil && !b.env.Interrupted() {
			b.env.Notef("port other ended after %d items, and counts as zeros from there", other.Len())
			noted = true
		}
		in.Fill(to)
		other.Fill(to)
		other.TakeTags(to)
		c := out.Next(int(to - from))
		c.Tags = append(c.Tags, in.TakeTags(to)...)
		for i, lane := range c.Lanes {
			operate(lane, in.Lane(i, from, to), other.Lane(i%lanes, from, to))
		}
		in.Discard(to)
		other.Discard(to)
		if !out.Send(c) {
			break
		}
	}
	return nil
}
