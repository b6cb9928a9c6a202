package acquire

import (
	"cmp"
	"math"
	"slices"
)

// Evidence is −ln of the chance that noise fits the known symbols as well.
const (
	// triesPerSymbol is about how many unlike timings and carrier offsets are searched.
	triesPerSymbol = 10
	// convincingEvidence makes a frame anywhere. Noise reaches it about once in 10⁸ symbols.
	convincingEvidence = 21
	// evidenceWhereDue makes a frame a whole number of periods after another one.
	evidenceWhereDue = 12
	// sameCarrierEvidence is the worth of having the latest frame's carrier offset, as about
	// one chance fit in ten does.
	sameCarrierEvidence = 2
	// livelyEvidence is the most that is asked of the quick changes of the known symbols.
	livelyEvidence = 18
	// promisingEvidence, at the scan's rough timing and carrier, is worth refining those.
	promisingEvidence = 6
)

const (
	// mostSlots is for how many periods after a frame further ones are expected.
	mostSlots = 16
	// overlapSlack is how many symbols too early a frame may seem to follow another.
	overlapSlack = 2
	// mostRivalDepth bounds how far ahead a contest between candidates is followed.
	mostRivalDepth = 3
	// promptLookAhead is how many symbols past a frame are read, if the transmitter waits.
	promptLookAhead = 64
	// muchLess is a ratio of two fits' noise that chance does not explain.
	muchLess = 2.5
)

// candidate is a place where the known symbols fit.
type candidate struct {
	start, carrier float64 // in samples, and radians a symbol
	evidence       float64
	// These three are the [marker.Matcher]'s measures of what the known symbols leave unexplained.
	misfit, noise, distortion float64
	timingPrecision           float64 // the inverse of its variance, in symbols
	due                       bool
}

// score ranks candidates that overlap.
func (c candidate) score() float64 {
	if c.due {
		return c.evidence + convincingEvidence - evidenceWhereDue
	}
	return c.evidence
}

// advance makes one step: it takes or drops the first candidate, or looks for more.
func (f *OwnFinder) advance() {
	earliest := float64(f.scanned)
	if len(f.candidates) > 0 {
		earliest = min(earliest, f.candidates[0].start)
	}
	earliest -= f.keptSamples()
	if due, ok := f.nextSlot(); ok {
		earliest = min(earliest, due)
	}
	f.in.Discard(int64(earliest) - int64(f.margin()*f.config.SPS))
	if len(f.held) == 0 {
		f.config.passed(earliest - float64(f.config.SPS))
	}
	f.trySlots(float64(f.scanned))
	if len(f.candidates) == 0 {
		if !f.locked || f.slots > 0 || !f.expectAfter(f.latest) {
			f.scan()
		}
		return
	}
	c := f.candidates[0]
	if c.due && f.locked && f.asGood(c, f.latest) && (f.Prompt || f.expectAfter(c)) {
		f.settle(c)
		return
	}
	rival, beaten := f.rival(c, 0)
	switch {
	case f.candidates[0].start < c.start: // the scan has since found one before the place that was due
		return
	case !beaten && !f.lookedBack:
		f.lookBack(c)
		return
	case !beaten:
		f.settle(c)
		return
	}
	f.candidates = slices.Delete(f.candidates, 0, 1)
	if f.cutsShort(c, rival) && f.asGood(c, rival) {
		f.take(c, (rival.start-c.start)/f.period())
		f.dropBefore(rival.start)
	}
}

// settle takes a candidate for a frame, and drops those that overlap it.
func (f *OwnFinder) settle(c candidate) {
	f.take(c, 0)
	f.dropBefore(f.endOf(c))
}

func (f *OwnFinder) dropBefore(sample float64) {
	f.candidates = slices.DeleteFunc(f.candidates, func(c candidate) bool { return c.start < sample })
	f.scanned = max(f.scanned, int64(sample))
}

// endOf returns the first sample at which another frame can start. Silent rows may overlap.
func (f *OwnFinder) endOf(c candidate) float64 {
	rows := float64(f.end - f.first)
	return c.start + f.period()*max(rows*(1-widestDrift)-overlapSlack, rows/2)
}

// rival returns a later candidate that overlaps c, is to be preferred, and has no such rival itself.
func (f *OwnFinder) rival(c candidate, depth int) (candidate, bool) {
	end := f.endOf(c)
	if f.Prompt {
		end = min(end, c.start+f.period()*float64(f.plan.Len()-f.marker.End+promptLookAhead), (c.start+end)/2)
	}
	for float64(f.scanned) < end && !f.ended {
		f.scan()
	}
	for n := slices.Index(f.candidates, c) + 1; n < len(f.candidates) && f.candidates[n].start < end; n++ {
		other := f.candidates[n]
		if !f.outranks(other, c) {
			continue
		}
		if f.Prompt || depth == mostRivalDepth {
			return other, true
		}
		if _, beaten := f.rival(other, depth+1); !beaten {
			return other, true
		}
	}
	return candidate{}, false
}

// cutsShort reports whether both are frames, although next starts within c. Samples
// then went missing from c.
func (f *OwnFinder) cutsShort(c, next candidate) bool {
	apart := (next.start - c.start) / f.period()
	return !f.Short() && apart > float64(f.marker.End-f.marker.First) && f.asGood(next, c)
}

// outranks reports whether a later candidate is to be preferred to c, which it overlaps.
func (f *OwnFinder) outranks(later, c candidate) bool {
	// Steady training, with a gain of 0 for its first antenna, also fits the silence before
	// it. Of such fits the last is right, since the payload fits no better than by chance.
	// A fit that lies wholly before the other has less noise if it is of silent magnitudes.
	apart := (later.start - c.start) / f.period()
	alsoFits := !f.marker.Distinct() && apart > 1 && apart < float64(f.marker.End-f.first) &&
		(f.asGood(later, c) || apart > float64(f.marker.End-f.marker.First) && later.evidence >= convincingEvidence && later.noise < muchLess*c.noise)
	return later.score() > c.score() && !c.muchCleaner(later) || later.muchCleaner(c) || alsoFits || f.cutsShort(c, later)
}

// muchCleaner reports whether c leaves far less unexplained than another. The edge of a burst
// can have more evidence than a frame, since silence and signal differ more than its symbols do.
func (c candidate) muchCleaner(other candidate) bool {
	return c.evidence >= convincingEvidence && muchLess*c.noise < other.noise && muchLess*c.distortion < other.distortion
}

// asGood reports whether c is convincing, and leaves no more unexplained than the noise
// of another. A place that is off by some symbols fits only in part, and leaves more.
func (f *OwnFinder) asGood(c, other candidate) bool {
	const deviations = 5
	// Below this share, what is left is the link's distortion, which follows the signal.
	harmless := 0.003
	if f.marker.Distinct() && math.Abs(c.carrier-other.carrier) < f.marker.CarrierStep()/2 {
		harmless = 0.05
	}
	return c.evidence >= convincingEvidence &&
		(c.distortion < harmless || c.noise < other.noise*(1+deviations/math.Sqrt(f.matcher.Freedom())))
}

// expectAfter looks only where the frame after c is due, if no other fits in between.
// If it is there and as good, nothing before it needs to be scanned.
func (f *OwnFinder) expectAfter(c candidate) bool {
	if !f.numbers.leavesNoRoom(f.numbers.period) {
		return false
	}
	next := f.tryDue(c.start+f.numbers.period*float64(f.config.SPS), c.carrier)
	if !f.asGood(next, c) {
		if c == f.latest {
			f.slots = 1
			f.keepIfDue(next)
		}
		return false
	}
	f.candidates = slices.DeleteFunc(f.candidates, func(other candidate) bool { return other != c && other.start < next.start+f.period() })
	f.add(next)
	f.scanned, f.slots = max(f.scanned, int64(next.start+f.period())), f.slots+1
	return true
}

// nextSlot returns the next place where a frame is due.
func (f *OwnFinder) nextSlot() (start float64, ok bool) {
	return f.latest.start + float64(f.slots+1)*f.numbers.period*float64(f.config.SPS), f.locked && f.slots < mostSlots
}

// trySlots tries the places before a sample at which frames are due.
func (f *OwnFinder) trySlots(before float64) {
	for due, ok := f.nextSlot(); ok && due < before; due, ok = f.nextSlot() {
		f.slots++
		tried := slices.ContainsFunc(f.candidates, func(c candidate) bool { return c.due && math.Abs(c.start-due) < f.period() })
		if !tried && due >= f.endOf(f.latest) {
			f.keepIfDue(f.tryDue(due, f.latest.carrier))
		}
	}
}

// keepIfDue is for the candidate that was refined last.
func (f *OwnFinder) keepIfDue(c candidate) bool {
	kept := c.evidence >= evidenceWhereDue && !f.matcher.FitsInPart() && f.isNoTone(c, evidenceWhereDue)
	if kept {
		f.add(c)
	}
	return kept
}

func (f *OwnFinder) tryDue(start, carrier float64) candidate {
	c := candidate{start: start, carrier: carrier, due: true}
	f.useDC = f.dc
	f.refine(&c)
	f.slide(&c)
	return c
}

func (f *OwnFinder) add(c candidate) {
	at, twin := slices.BinarySearchFunc(f.candidates, c, func(a, b candidate) int { return cmp.Compare(a.start, b.start) })
	if !twin {
		f.candidates = slices.Insert(f.candidates, at, c)
	} else if c.score() > f.candidates[at].score() {
		f.candidates[at] = c
	}
}
