package impair

import (
	"context"
	"math"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[IQImbalance]("iq_imbalance", `Mismatches the gain and phase of the I and Q branches

Each frequency gains an image at its negative. With g = 10^(gain_db/20) and
φ = phase_deg, and k = √(2/(1+g²)) to keep the power:

	I' = k·g·I,   Q' = k·(Q·cos φ − I·sin φ)
	image / signal = (1 − 2g·cos φ + g²) / (1 + 2g·cos φ + g²)

	[blocks.imbalance]
	type = "iq_imbalance"
	gain_db = 0.5
	phase_deg = 3`)
}

// IQImbalance mismatches the gain and phase of the I and Q branches.
type IQImbalance struct {
	ports
	GainDB   float64 `param:"gain_db" min:"-40" max:"40" live:"true" help:"gain of I over that of Q, in dB"`
	PhaseDeg float64 `param:"phase_deg" min:"-90" max:"90" live:"true" help:"error in the right angle between I and Q, in degrees"`
}

// Setup implements [graph.Block].
func (q *IQImbalance) Setup(env *graph.Env) error {
	q.keepFormat(env)
	return nil
}

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (*IQImbalance) KeepsBand() bool { return true }

// Run implements [graph.Block].
func (q *IQImbalance) Run(context.Context) error {
	off := func() bool { return q.GainDB == 0 && q.PhaseDeg == 0 }
	return q.eachLane(off, func(_ int, dst, src []complex64) {
		g := fromDB(q.GainDB)
		k := math.Sqrt(2 / (1 + g*g))
		sin, cos := math.Sincos(q.PhaseDeg * math.Pi / 180)
		iToI, qToQ, iToQ := float32(k*g), float32(k*cos), float32(-k*sin)
		for n, x := range src {
			dst[n] = complex(iToI*real(x), float32(qToQ*imag(x))+float32(iToQ*real(x)))
		}
	})
}
