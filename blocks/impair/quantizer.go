package impair

import (
	"context"
	"math"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[Quantizer]("quantizer", `Rounds I and Q to a converter's levels, and clips at its full scale

Full scale A lies headroom_db above the signal's RMS amplitude. The levels are
symmetric about zero, so rounding adds no DC and one bit gives the sign. The
signal keeps its scale.

	y = Δ · (⌊x/Δ⌋ + ½), kept within ±(A − Δ/2),   Δ = 2A / 2^bits

	[blocks.adc]
	type = "quantizer"
	bits = 8`)
}

// Quantizer rounds I and Q to a converter's levels.
type Quantizer struct {
	ports
	Bits       int     `param:"bits" min:"0" max:"20" help:"bits for each of I and Q; 0 for no rounding and no clipping"`
	HeadroomDB float64 `param:"headroom_db" default:"15" min:"-100" max:"100" only:"bits!=0" help:"full scale in dB above the signal's RMS amplitude"`
	reference

	fullScale float64
}

// Setup implements [graph.Block].
func (q *Quantizer) Setup(env *graph.Env) (err error) {
	q.keepFormat()
	if q.Bits > 0 {
		q.fullScale, err = q.amplitude(q.In.Format(), q.HeadroomDB)
	} else {
		env.Unused("signal_power", "with bits = 0")
	}
	return err
}

// Run implements [graph.Block].
func (q *Quantizer) Run(context.Context) error {
	if q.Bits == 0 {
		return q.passThrough()
	}
	half := math.Ldexp(1, q.Bits-1)
	step, perStep, top := q.fullScale/half, float32(half/q.fullScale), float32(half-0.5)
	return q.eachLane(func(_ int, dst, src []complex64) {
		parts := dsp.Floats(dst)
		for n, v := range dsp.Floats(src) {
			parts[n] = float32(step * (math.Floor(float64(clamp(v*perStep, top))) + 0.5))
		}
	})
}
