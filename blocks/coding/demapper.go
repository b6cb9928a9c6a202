package coding

import (
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/acquire"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
)

// likelihood says how LLRs are made from observations.
type likelihood struct {
	rule        sm.Rule
	reception   stream.Reception
	tracksPhase bool
}

func newLikelihood(rule sm.Rule, reception stream.Reception, observations graph.Format) likelihood {
	return likelihood{rule: rule, reception: reception, tracksPhase: rule == sm.CML && stream.PhaseDrifts(observations)}
}

// demapper stands between streams, which have a symbol's bits side by side, and
// the kernel, which has a lane for each.
type demapper struct {
	likelihood
	kernel               *sm.SoftDemapper
	interleaver          *modem.Interleaver
	tracker              *acquire.PhaseTracker
	observations         [][]float32
	derotated            [][]float32 // the received values, as the tracker leaves them
	llrLanes, priorLanes [][]float32
}

// demapBatch symbols stay within the first cache.
const demapBatch = 256

// observe takes the observations for demap, which must be a whole frame if the
// phase is tracked.
func (d *demapper) observe(lanes [][]float32) {
	d.observations = append(d.observations[:0], lanes...)
	if !d.tracksPhase {
		return
	}
	if r := d.reception; d.tracker == nil {
		d.tracker, d.derotated = acquire.NewPhaseTracker(sm.DetectorFor(d.rule, r.Alphabet, r.NR), r.NR, r.Alphabet), make([][]float32, 2*r.NR)
	}
	for i := range d.derotated {
		d.derotated[i] = append(d.derotated[i][:0], lanes[i]...)
	}
	copy(d.observations, d.derotated)
	d.tracker.Derotate(d.observations)
}

// demap fills llr, which may end within the last symbol. priors is nil, or as
// long as llr.
func (d *demapper) demap(llr, priors []float32) {
	width := d.reception.BitsPerSymbol()
	if d.kernel == nil {
		d.kernel = sm.NewSoftDemapper(d.rule, d.reception.Alphabet, d.reception.NR)
		d.interleaver = modem.NewInterleaver(width)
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
		d.kernel.Demap(d.llrLanes, known, d.observations, from)
		d.interleaver.Interleave(llr[first:end], d.llrLanes)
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
