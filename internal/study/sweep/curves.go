package sweep

import (
	"slices"

	"github.com/smflow/smflow/internal/study/result"
)

// earlier returns, for each point, the one before it on its curve over the SNR, or −1.
// It is all −1 unless a rate can end a curve.
func (c *checkpoint) earlier() []int {
	before := slices.Repeat([]int{-1}, len(c.Sweep.Points))
	snr := c.Sweep.SNRVariable()
	if snr == "" || c.Sweep.Stop.MinRate == 0 {
		return before
	}
	outline := c.Sweep
	outline.Points = slices.Clone(outline.Points)
	for i := range outline.Points {
		outline.Points[i].Results = result.Results{"": {}}
	}
	for _, curve := range outline.Curves(snr) {
		for n, i := range curve.Indices[1:] {
			before[i] = curve.Indices[n]
		}
	}
	return before
}

// pastTheEnd marks the points that come after one below the lowest rate. What they have
// counted depends on timing, so a result leaves them out.
func (c *checkpoint) pastTheEnd() []bool {
	before := c.earlier()
	past, known := make([]bool, len(before)), make([]bool, len(before))
	var isPast func(point int) bool
	isPast = func(point int) bool {
		if i := before[point]; !known[point] && i >= 0 {
			past[point] = isPast(i) || c.Tallies[i].Stopped != "" && c.Sweep.Stop.EndsCurve(c.Tallies[i].Results)
		}
		known[point] = true
		return past[point]
	}
	for i := range past {
		isPast(i)
	}
	return past
}

// linkCurves tells each point of the nearest earlier one that this shard runs.
func (e *engine) linkCurves() {
	before := e.state.earlier()
	for i, pt := range e.points {
		j := before[i]
		for j >= 0 && !e.points[j].runs() {
			j = before[j]
		}
		if j >= 0 && pt.runs() {
			pt.earlier, e.points[j].later = e.points[j], pt
		}
	}
}

// mayEndCurve guesses whether the points after this one will turn out not to be needed.
func (pt *point) mayEndCurve() bool {
	const caution = 3
	return pt.later != nil && pt.Stopped == "" && (pt.Spent == 0 || pt.rules.Below(pt.Results, caution*pt.rules.MinRate))
}

// settle acts on the points that have stopped since it was last called.
func (e *engine) settle() error {
	for i := 0; i < len(e.points); i++ { // a search adds to them
		pt := e.points[i]
		if pt.Stopped == "" || pt.settled {
			continue
		}
		pt.settled, pt.holdsLater = true, false
		if pt.rules.Target.Set() {
			if err := e.search(pt.point); err != nil {
				return err
			}
		} else if pt.later != nil && pt.rules.EndsCurve(pt.Results) {
			for next := pt.later; next != nil; next = next.later {
				next.Stopped = result.ByCurve
				next.cancel()
			}
		}
	}
	return nil
}
