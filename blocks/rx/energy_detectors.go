package rx

import (
	"context"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/sm"
)

func init() {
	flowfile.Register[EDML]("ed-ml", `Energy detector, the paper's equation (9)

It uses only the received energies and the channel magnitudes. s_m is the
magnitude of a point; of points that share one, it always names the first. With
several antennas active, h_in is the sum of their gains over √active.

	(n, m) = argmax Σ_i  s_m·|r_i|·|h_in| − s_m²·|h_in|²/2

	[blocks.detector]
	type = "ed-ml"`)
	flowfile.Register[EDMLExact]("ed-ml-exact", `Maximum-likelihood energy detector, the paper's equation (8)

It also uses the noise variance σ², and gains on ed-ml where a level or a gain
is small beside the noise. It does not overflow at any SNR.

	(n, m) = argmax Σ_i  ln I₀(2·s_m·|r_i|·|h_in|/σ²) − s_m²·|h_in|²/σ²

	[blocks.detector]
	type = "ed-ml-exact"`)
}

// EDML is the energy detector with the high-SNR metric.
type EDML struct{ Detector }

// Setup implements [graph.Block].
func (b *EDML) Setup(env *graph.Env) error { return b.setupEnergy(env, sm.EDML) }

// Run implements [graph.Block].
func (b *EDML) Run(context.Context) error { return b.detect(sm.EDML) }

// EDMLExact is the energy detector with the exact likelihood.
type EDMLExact struct{ Detector }

// Setup implements [graph.Block].
func (b *EDMLExact) Setup(env *graph.Env) error { return b.setupEnergy(env, sm.EDMLExact) }

// Run implements [graph.Block].
func (b *EDMLExact) Run(context.Context) error { return b.detect(sm.EDMLExact) }

func (b *Detector) setupEnergy(env *graph.Env, rule sm.Rule) error {
	err := b.setupStock(env, rule)
	if warning := sm.EnergyWarning(b.reception.Alphabet); err == nil && warning != "" {
		env.Notef("%s", warning)
	}
	return err
}
