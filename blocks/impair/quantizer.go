package impair

import (
	"context"
	"math"
	"reflect"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[anyQuantizer]("quantizer", `Rounds IQ samples or energies to a converter's levels, and clips at its full scale

Full scale A lies headroom_db above the signal's RMS amplitude. For I and Q the
levels are symmetric about zero, so rounding adds no DC and one bit gives the
sign. For energies, as from the envelope block, they run from 0 to A². The
signal keeps its scale.

	y = Δ · (⌊x/Δ⌋ + ½), kept within full scale,   Δ = 2A / 2^bits, or A² / 2^bits

	[blocks.adc]
	type = "quantizer"
	bits = 8`)
}

// Quantizer rounds I and Q to a converter's levels. A flowgraph's block of type
// quantizer takes energies too.
type Quantizer struct {
	ports
	Bits       int     `param:"bits" min:"0" max:"20" live:"true" help:"bits for each of I and Q; 0 for no rounding and no clipping"`
	HeadroomDB float64 `param:"headroom_db" default:"15" min:"-100" max:"100" only:"bits!=0" live:"true" help:"full scale in dB above the signal's RMS amplitude"`
	reference

	fullScale float64
}

// Setup implements [graph.Block].
func (q *Quantizer) Setup(env *graph.Env) (err error) {
	q.keepFormat(env)
	q.fullScale, err = q.converterScale(env, q.In.Format(), q.Bits, q.HeadroomDB)
	return err
}

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (q *Quantizer) KeepsBand() bool { return q.Bits == 0 && !q.live }

// Run implements [graph.Block].
func (q *Quantizer) Run(context.Context) error {
	off := func() bool { return q.Bits == 0 }
	return q.eachLane(off, func(_ int, dst, src []complex64) { quantizeIQ(dst, src, q.Bits, q.fullScale) })
}

func (r reference) converterScale(env *graph.Env, format graph.Format, bits int, headroomDB float64) (float64, error) {
	if bits == 0 {
		env.Unused("signal_power", "with bits = 0")
		return 0, nil
	}
	return r.amplitude(format, headroomDB)
}

func quantizeIQ(dst, src []complex64, bits int, fullScale float64) {
	half := math.Ldexp(1, bits-1)
	dsp.Quantize(dsp.Floats(dst), dsp.Floats(src), fullScale/half, -half, half)
}

func quantizeEnergies(dst, src []float32, bits int, fullScale float64) {
	steps := math.Ldexp(1, bits)
	dsp.Quantize(dst, src, fullScale*fullScale/steps, 0, steps)
}

// anyQuantizer is [Quantizer] with ports that take either kind of item.
type anyQuantizer struct {
	anyPorts
	Bits       int     `param:"bits" min:"0" max:"20" live:"true" help:"bits for each of I and Q, or for an energy; 0 for no rounding and no clipping"`
	HeadroomDB float64 `param:"headroom_db" default:"15" min:"-100" max:"100" only:"bits!=0" live:"true" help:"full scale in dB above the signal's RMS amplitude"`
	reference

	fullScale float64
}

type anyPorts struct {
	In  graph.AnyIn  `help:"IQ samples or energies"`
	Out graph.AnyOut `help:"the same, rounded"`

	live bool
}

// Setup implements [graph.Block].
func (q *anyQuantizer) Setup(env *graph.Env) (err error) {
	if graph.Typed[complex64](&q.In) == nil && graph.Typed[float32](&q.In) == nil {
		return graph.BadPort("in", "carries neither IQ samples nor energies; put this block before the receiver, or after its envelope block")
	}
	q.live = env.Live()
	q.Out.SetFormat(q.In.Format())
	q.fullScale, err = q.converterScale(env, q.In.Format(), q.Bits, q.HeadroomDB)
	return err
}

// Specialise makes a flowgraph's block a [Quantizer] where it is fed IQ samples.
func (q *anyQuantizer) Specialise(item reflect.Type) graph.Block {
	if item != reflect.TypeFor[complex64]() {
		return q
	}
	return &Quantizer{Bits: q.Bits, HeadroomDB: q.HeadroomDB, reference: q.reference}
}

// Run implements [graph.Block].
func (q *anyQuantizer) Run(context.Context) error {
	if graph.Typed[complex64](&q.In) != nil {
		return convert(q, quantizeIQ)
	}
	return convert(q, quantizeEnergies)
}

func convert[T any](q *anyQuantizer, quantize func(dst, src []T, bits int, fullScale float64)) error {
	in, out := graph.Typed[T](&q.In), graph.TypedOut[T](&q.Out)
	if q.Bits == 0 && !q.live {
		return graph.Pass(in, out)
	}
	round := func(dst, src *graph.Chunk[T]) {
		for i, lane := range src.Lanes {
			quantize(dst.Lanes[i], lane, q.Bits, q.fullScale)
		}
	}
	return graph.CarriedUpdate(in, out, func() graph.Fill[T, T] {
		if q.Bits == 0 {
			return copyLanes[T]
		}
		return round
	})
}
