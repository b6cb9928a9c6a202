package coding

import (
	"context"
	"strings"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/config/spell"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
)

func init() {
	flowfile.Register[SoftDetector]("soft_detector", `Gives each bit's log-likelihood ratio, for any alphabet

It sums the likelihood of the chosen detector over the symbols x whose bit is 0,
and over those whose bit is 1. σ² is the noise that comes with the observations.
On estimated gains, c-ml first follows the common phase as that detector does.

	LLR = ln Σ₀ p(x) − ln Σ₁ p(x),   with y = H·x and
	ed-ml        ln p = −Σ_i (|r_i| − |y_i|)²/σ²
	ed-ml-exact  ln p = Σ_i ln I₀(2·|r_i|·|y_i|/σ²) − |y_i|²/σ²
	c-ml         ln p = −‖r − y‖²/σ²

	[blocks.soft]
	type = "soft_detector"
	detector = "ed-ml-exact"`)
}

// SoftDetector turns observations into log-likelihood ratios.
type SoftDetector struct {
	SoftOutput
	Detector string `param:"detector" default:"ed-ml" help:"whose likelihood to use: ed-ml, ed-ml-exact or c-ml"`
	Code     string `param:"code" help:"the link's code, if the output is for a decoder; with none, a detector that has no soft output is refused only once its LLRs are needed"`

	likelihood likelihood
	// onlyCoded is set where nothing would look at the LLRs of frames without a code.
	onlyCoded bool
	// unusable is no fault while no frame has a code, so that an uncoded link may
	// have any detector.
	unusable error
}

// Idle implements [flowfile.Idler].
func (b *SoftDetector) Idle() bool { return strings.EqualFold(b.Code, "none") }

// Setup implements [graph.Block].
func (b *SoftDetector) Setup(env *graph.Env) error {
	setup := b.SoftOutput.Setup // for a user's block that embeds this one, and may have a Run of its own
	if _, stock := env.Block().(*SoftDetector); stock {
		setup = func(*graph.Env) error { return b.setupAnyAlphabet() }
	}
	if err := setup(env); err != nil {
		return err
	}
	rule, known := sm.RuleNamed(strings.ReplaceAll(spell.Fold(b.Detector), "_", "-"))
	known = known && rule != sm.MRC
	b.likelihood = newLikelihood(rule, b.Reception, b.In.Format())
	b.onlyCoded = b.Idle() && graph.ReadOnlyBy[CodedOnly](&b.Out)
	b.Out.SetFormat(graph.WithAttr(b.Out.Format(), stream.Detection{Rule: rule.String()}))

	_, blind := graph.Attr[stream.PhaseBlind](b.In.Format())
	switch b.unusable = nil; {
	case !known:
		b.unusable = graph.BadParam("detector", "%q has no soft output, which a decoder needs; use ed-ml, ed-ml-exact or c-ml", b.Detector)
	case blind && rule == sm.CML:
		b.unusable = graph.BadParam("detector", "c-ml needs the phase, and the input was made from energies alone; use ed-ml or ed-ml-exact")
	}
	if b.onlyCoded {
		return nil
	}
	if warning := sm.EnergyWarning(b.Reception.Alphabet); warning != "" && known && rule != sm.CML {
		env.Notef("%s", warning)
	}
	return b.unusable
}

// Run implements [graph.Block].
func (b *SoftDetector) Run(context.Context) error {
	if _, framed := graph.Attr[stream.Packets](b.In.Format()); !framed && b.onlyCoded {
		return nil
	}
	wanted := func(coded bool) (bool, error) {
		if !coded && b.onlyCoded {
			return false, nil
		}
		return true, b.unusable
	}
	return b.run(wanted, b.likelihood.tracksPhase, func() graph.Fill[stream.Observation, stream.LLR] {
		d := &demapper{likelihood: b.likelihood}
		return func(dst *graph.Chunk[stream.LLR], src *graph.Chunk[stream.Observation]) {
			d.observe(modem.Planes(src.Lanes))
			d.demap(modem.Planes(dst.Lanes)[0], nil)
		}
	})
}
