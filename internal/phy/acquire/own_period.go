package acquire

import (
	"math"
	"slices"
)

const (
	// mostMissed is how many frames in a row may have been too weak for the search,
	// before or after the first that it finds.
	mostMissed = 8
	// mostKept bounds the symbols that are kept for a look back.
	mostKept = 1 << 17
)

// keptSamples is how far before its first frame the search may look back.
func (f *OwnFinder) keptSamples() float64 {
	if f.lookedBack || f.Prompt {
		return 0
	}
	return min(mostMissed*f.numbers.period, mostKept) * float64(f.config.SPS)
}

// lookBack is for the first frame that is found. It tries the places before it at which
// frames were due, where less evidence is enough. Missing one would shift all numbers.
func (f *OwnFinder) lookBack(first candidate) {
	sps := float64(f.config.SPS)
	earliest := max(first.start-f.keptSamples(), -float64(f.first+1)*sps)
	f.lookedBack = true
	// A strong frame that leaves no room before it shows that nothing is being missed.
	strong := first.evidence > 2*convincingEvidence && first.start-earliest < f.numbers.length*sps
	if f.Prompt || strong || !f.numbers.trusted && !f.findPeriod(first) {
		return
	}
	for start := first.start - f.numbers.period*sps; start >= earliest; start -= f.numbers.period * sps {
		f.keepIfDue(f.tryDue(start, first.carrier))
	}
}

// findPeriod looks ahead for a second frame, and then for weaker ones that divide the
// distance to it evenly.
func (f *OwnFinder) findPeriod(first candidate) bool {
	sps, end := float64(f.config.SPS), f.endOf(first)
	next := func() int { return slices.IndexFunc(f.candidates, func(c candidate) bool { return c.start >= end }) }
	for limit := end + min(mostMissed*f.numbers.length, mostKept)*sps; next() < 0; f.scan() {
		if f.ended || float64(f.scanned) > limit {
			return false
		}
	}
	second := f.candidates[next()]
	if rival, beaten := f.rival(second, 0); beaten {
		second = rival
	}
	distance := (second.start - first.start) / sps
	f.numbers.period = max(distance, f.numbers.length)
	for parts := math.Floor(distance/f.numbers.length + widestDrift*mostMissed); parts > 1; parts-- {
		step := distance / parts * sps
		if f.keepIfDue(f.tryDue(first.start+step, first.carrier)) || parts > 2 && f.keepIfDue(f.tryDue(second.start-step, second.carrier)) {
			f.numbers.period = distance / parts
			break
		}
	}
	return true
}
