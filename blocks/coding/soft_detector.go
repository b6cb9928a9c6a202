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
	Code     string `param:"code" help:"the link's code, if the output is for a decoder; with none, frames without a code are skipped unless a second block reads them"`

	likelihood likelihood
	// unusable is no fault while no frame has a code, so that an uncoded link may
	// have any detector.
	unusable error
}

// likelihood is the attribute by which a decoder knows how the LLRs were made,
// so that it can make them again.
type likelihood struct {
	name      string
	rule      sm.Rule
	reception stream.Reception
	onlyCoded bool // frames without a code are left out
}

var rules = map[string]sm.Rule{"ed_ml": sm.EDML, "ed_ml_exact": sm.EDMLExact, "c_ml": sm.CML}

// Idle implements [flowfile.Idler].
func (b *SoftDetector) Idle() bool { return strings.EqualFold(b.Code, "none") }

// Setup implements [graph.Block].
func (b *SoftDetector) Setup(env *graph.Env) error {
	if err := b.SoftOutput.Setup(env); err != nil {
		return err
	}
	name := spell.Fold(b.Detector)
	rule, known := rules[name]
	b.likelihood = likelihood{strings.ReplaceAll(name, "_", "-"), rule, b.Reception, b.Idle() && b.Out.Readers() == 1}
	b.Out.SetFormat(graph.WithAttr(b.Out.Format(), b.likelihood))

	_, blind := graph.Attr[stream.PhaseBlind](b.In.Format())
	switch b.unusable = nil; {
	case !known:
		b.unusable = graph.BadParam("detector", "%q has no soft output, which a decoder needs; use ed-ml, ed-ml-exact or c-ml", b.Detector)
	case blind && rule == sm.CML:
		b.unusable = graph.BadParam("detector", "c-ml needs the phase, and the input was made from energies alone; use ed-ml or ed-ml-exact")
	}
	if b.likelihood.onlyCoded {
		return nil
	}
	if warning := sm.EnergyWarning(b.Reception.Alphabet); warning != "" && known && rule != sm.CML {
		env.Notef("%s", warning)
	}
	return b.unusable
}

// Run implements [graph.Block].
func (b *SoftDetector) Run(context.Context) error {
	if _, framed := graph.Attr[stream.Packets](b.In.Format()); !framed && b.likelihood.onlyCoded {
		return nil
	}
	wanted := func(coded bool) (bool, error) {
		if !coded && b.likelihood.onlyCoded {
			return false, nil
		}
		return true, b.unusable
	}
	return b.run(wanted, func() graph.Fill[stream.Observation, stream.LLR] {
		d := &demapper{likelihood: b.likelihood}
		return func(dst *graph.Chunk[stream.LLR], src *graph.Chunk[stream.Observation]) {
			d.demap(modem.Planes(dst.Lanes)[0], nil, modem.Planes(src.Lanes))
		}
	})
}

// demapper stands between streams, which have a symbol's bits side by side, and
// the kernel, which has a lane for each.
type demapper struct {
	likelihood
	kernel               *sm.SoftDemapper
	llrLanes, priorLanes [][]float32
}

// demapBatch symbols stay within the first cache.
const demapBatch = 256

// demap fills llr, which may end within the last symbol. priors is nil, or as
// long as llr.
func (d *demapper) demap(llr, priors []float32, observations [][]float32) {
	width := d.reception.BitsPerSymbol()
	if d.kernel == nil {
		d.kernel = sm.NewSoftDemapper(d.rule, d.reception.Alphabet, d.reception.NR)
		for range width {
			d.llrLanes, d.priorLanes = append(d.llrLanes, make([]float32, demapBatch)), append(d.priorLanes, make([]float32, demapBatch))
		}
	}
	for from := 0; from*width < len(llr); from += demapBatch {
		first, end := from*width, min((from+demapBatch)*width, len(llr))
		symbols := (end - first + width - 1) / width
		for bit := range width {
			d.llrLanes[bit], d.priorLanes[bit] = d.llrLanes[bit][:symbols], d.priorLanes[bit][:symbols]
		}
		var known [][]float32
		if priors != nil {
			known = d.priorLanes
			toLanes(known, priors[first:end])
		}
		d.kernel.Demap(d.llrLanes, known, observations, from)
		fromLanes(llr[first:end], d.llrLanes)
	}
}

func toLanes(lanes [][]float32, values []float32) {
	for bit, lane := range lanes {
		lane[len(lane)-1] = 0 // in case it is padding
		for k, at := 0, bit; at < len(values); k, at = k+1, at+len(lanes) {
			lane[k] = values[at]
		}
	}
}

func fromLanes(values []float32, lanes [][]float32) {
	for bit, lane := range lanes {
		for k, at := 0, bit; at < len(values); k, at = k+1, at+len(lanes) {
			values[at] = lane[k]
		}
	}
}
