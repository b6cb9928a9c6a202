package rx

import (
	"context"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/acquire"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
)

func init() {
	const tracking = `

With several antennas active, h_n is the sum of their gains over √active.

When its gains are estimates from a frame's training, it follows the common
phase through the frame from its own decisions.`
	flowfile.Register[CML]("c-ml", `Coherent maximum-likelihood detector`+tracking+`

	(n, m) = argmin ‖r − h_n·s_m‖²

	[blocks.detector]
	type = "c-ml"`)
	flowfile.Register[MRC]("mrc", `Coherent detector by maximal-ratio combining: the antenna first, then the point`+tracking+`

	n = argmax |h_nᴴr|/‖h_n‖,   s_m nearest to h_nᴴr/‖h_n‖²

	[blocks.detector]
	type = "mrc"`)
}

// Coherent is a [Detector] that needs the phase.
type Coherent struct {
	Detector
	TrackPhase bool `param:"track_phase" default:"true" help:"follow the phase through each frame"`
}

// CML is the coherent maximum-likelihood detector.
type CML struct{ Coherent }

// Setup implements [graph.Block].
func (b *CML) Setup(env *graph.Env) error { return b.setupTracking(env, sm.CML) }

// Run implements [graph.Block].
func (b *CML) Run(context.Context) error { return b.run(sm.CML) }

// MRC is the detector by maximal-ratio combining.
type MRC struct{ Coherent }

// Setup implements [graph.Block].
func (b *MRC) Setup(env *graph.Env) error {
	err := b.setupTracking(env, sm.MRC)
	if err == nil && b.reception.Codebook != nil {
		return graph.BadPort("in", "carries %s, but mrc decides on an antenna and then on a point; use c-ml", b.reception.Alphabet)
	}
	if err == nil && b.reception.NR == 1 && len(b.reception.Patterns) > 1 {
		env.Notef("with one receive antenna, mrc cannot tell the transmit antennas apart; use c-ml, or raise nr")
	}
	return err
}

// Run implements [graph.Block].
func (b *MRC) Run(context.Context) error { return b.run(sm.MRC) }

// Setup implements [graph.Block].
func (b *Coherent) Setup(env *graph.Env) error {
	if err := b.requirePhase(); err != nil {
		return err
	}
	return b.Detector.Setup(env)
}

func (b *Coherent) requirePhase() error {
	if _, blind := graph.Attr[stream.PhaseBlind](b.In.Format()); blind {
		return graph.BadPort("in", "was made from energies alone, and a coherent detector needs the phase; use ed-ml or ed-ml-exact")
	}
	return nil
}

func (b *Coherent) setupTracking(env *graph.Env, rule sm.Rule) error {
	if err := b.requirePhase(); err != nil {
		return err
	}
	if !stream.PhaseDrifts(b.In.Format()) {
		env.Unused("track_phase", "here: only gains that are estimated once a frame leave a phase to follow")
	}
	return b.setupStock(env, rule)
}

func (b *Coherent) run(rule sm.Rule) error {
	if !b.TrackPhase || !stream.PhaseDrifts(b.In.Format()) {
		return b.detect(rule)
	}
	packets, _ := graph.Attr[stream.Packets](b.In.Format())
	kernel := b.kernel(rule)
	tracker, predictor := acquire.NewPhaseTracker(kernel, b.reception.NR, b.reception.Alphabet), newPredictor(b.In.Format(), kernel)
	input := graph.NewWindow(&b.In, 0)
	lanes := make([][]stream.Observation, b.reception.Lanes())
	frameLength := int64(packets.SymbolsOf(b.reception.Alphabet))
	// Batches are whole tracking steps, so that their size changes nothing.
	batch := int64(max(1, min(b.Out.Size(), 1<<17/len(lanes))/acquire.TrackingStep) * acquire.TrackingStep)
	for from := int64(0); ; {
		if from%frameLength == 0 {
			tracker.Reset()
		}
		to := from + min(batch, frameLength-from%frameLength)
		if !input.Fill(to) {
			if to = input.Len(); to <= from {
				return nil
			}
		}
		for i := range lanes {
			lanes[i] = input.Lane(i, from, to)
		}
		c := b.Out.Next(int(to - from))
		tracker.Detect(modem.Words(c.Lanes[0]), modem.Planes(lanes))
		c.Tags = predictor.tag(append(c.Tags, input.TakeTags(to)...), from, modem.Planes(lanes))
		if !b.Out.Send(c) {
			return nil
		}
		from = to
		input.Discard(from)
	}
}
