package acquire

import (
	"math"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/marker"
)

// scan adds the candidates of the next tile.
func (f *OwnFinder) scan() {
	from, sps := f.scanned, int64(f.config.SPS)
	if f.ended = !f.in.Fill(from + int64(f.marker.First)*sps); f.ended {
		return
	}
	end := from + marker.Tile + int64(f.marker.End)*sps
	f.in.Fill(end)
	f.scanner.Scan(func(antenna, first, last int) []complex64 {
		return f.in.Lane(antenna, from+int64(first), from+int64(last))
	})
	f.scanned += marker.Tile
	f.countSearched(marker.Tile/sps, &f.config)
	f.peaks = f.scanner.Peaks(f.peaks[:0])
	for i := 0; i < len(f.meanDC) && len(f.peaks) > 0 && !f.config.Blind; i++ {
		f.meanDC[i] = marker.Mean(f.in.Lane(i, from+int64(f.marker.First)*sps, end))
	}
	for _, t := range f.peaks {
		f.tryPeak(candidate{start: float64(from + int64(t)), carrier: float64(f.scanner.Carriers[t])})
	}
	f.trySlots(float64(f.scanned))
}

// tryPeak puts a place that the scan has flagged through ever dearer tests.
func (f *OwnFinder) tryPeak(c candidate) {
	// The DC offset is usually what it was. If not, the mean of the samples is near it.
	f.useDC = f.dc
	f.misfitAt(c.start, c.carrier)
	if noise := f.matcher.TotalNoise(); !f.config.Blind {
		if f.matcher.Fit(f.raw, f.meanDC, c.carrier); f.matcher.TotalNoise() < noise {
			f.useDC = f.meanDC
		}
	}
	if f.matcher.LivelyEvidence(f.raw, f.useDC, c.carrier) < promisingEvidence {
		return
	}
	if f.refine(&c); c.evidence < evidenceWhereDue {
		return
	}
	if !f.config.Blind {
		// The known symbols give a better DC offset, without which a near miss could rank as high.
		f.sample(f.offsets.First, f.offsets.End, c.start)
		f.offsets.Measure(f.raw, c.carrier, 0)
		f.useDC = f.offsets.DC
		f.refine(&c)
		f.slide(&c)
	}
	// With twice the evidence, a wrong symbol is rather a burst of noise than chance.
	if c.evidence < 2*convincingEvidence && f.matcher.HasWrongSymbol() || f.matcher.FitsInPart() {
		return
	}
	// The start of any burst fits a step in the known symbols, with ever more evidence as it gets stronger.
	lively := f.matcher.LivelyEvidence(f.raw, f.useDC, c.carrier)
	needed := float64(convincingEvidence)
	if f.locked && math.Abs(c.carrier-f.latest.carrier) < f.marker.CarrierStep()/2 {
		needed -= sameCarrierEvidence
	}
	if c.evidence >= needed && lively >= min(c.evidence/2, livelyEvidence) && f.isNoTone(c, needed) && !f.lacksPayload(c) {
		f.add(c)
	} else {
		f.bestMissed = max(f.bestMissed, lively)
	}
}

// lacksPayload reports whether the payload on one side of the marker is quieter than the noise
// that the marker seems to have. The candidate is then the edge of a burst.
func (f *OwnFinder) lacksPayload(c candidate) bool {
	const (
		// The edge of a burst leaves more than this share unexplained.
		cleanFit = 0.03
		// The energy of a true payload and its noise is above this share of the noise.
		leastShare = 0.7
	)
	least := leastShare * c.noise
	if f.config.Blind {
		least *= 2 // a magnitude shows half of the noise
	}
	return c.distortion > cleanFit && slices.ContainsFunc(f.beside, func(rows []int) bool {
		f.sample(rows[0], rows[len(rows)-1]+1, c.start)
		var energy float64
		for i, lane := range f.raw[:len(f.meanDC)] {
			for _, k := range rows {
				energy += dsp.Norm(complex128(lane[k] - f.dc[i]))
			}
		}
		// A frame that the stream's end cuts short must still be seen.
		return energy < least*float64(len(rows)) && f.in.Fill(int64(c.start+f.period()*float64(rows[len(rows)-1])))
	})
}

// payloadBeside returns the payload rows just before a marker and just after it, where there are enough to judge by.
func payloadBeside(m *marker.Marker, payload []int) (sides [][]int) {
	const fewest, most = 32, 64
	before, _ := slices.BinarySearch(payload, m.First)
	after, _ := slices.BinarySearch(payload, m.End)
	sides = [][]int{payload[max(0, before-most):before], payload[after:min(len(payload), after+most)]}
	return slices.DeleteFunc(sides, func(rows []int) bool { return len(rows) < fewest })
}

// isNoTone reports whether the candidate that was sampled last has this much evidence that a
// tone cannot explain.
func (f *OwnFinder) isNoTone(c candidate, evidence float64) bool {
	return f.marker.Distinct() && f.matcher.LivelyEvidence(f.raw, f.useDC, c.carrier) >= evidence ||
		f.matcher.EvidenceAgainstTone(f.raw, f.useDC, f.meanDC, c.carrier) >= evidence
}

// misfitAt samples the marker of a frame with the given start, and fits it.
func (f *OwnFinder) misfitAt(start, carrier float64) float64 {
	f.marker.Stretches(func(from, to int) { f.sample(from, to, start) })
	return f.matcher.Fit(f.raw, f.useDC, carrier)
}

// refine moves a candidate to the timing and carrier offset that fit best, and judges it there.
func (f *OwnFinder) refine(c *candidate) {
	const (
		mostRounds = 8
		// worthwhileGain is the log-likelihood that a round must add, for another to follow.
		worthwhileGain = 3
	)
	c.misfit = f.misfitAt(c.start, c.carrier)
	for range mostRounds {
		before := c.misfit
		if f.descend(c); !(f.matcher.Freedom()*math.Log(before/c.misfit) > worthwhileGain) {
			break
		}
	}
	c.evidence = f.matcher.Evidence() * f.shareWithin(c.start)
	c.noise, c.distortion = f.matcher.TotalNoise(), f.matcher.Distortion()
}

// slide moves a refined candidate by whole symbols while that fits clearly better. A chirp
// fits at several of them, and only its ends tell which is right.
func (f *OwnFinder) slide(c *candidate) {
	const mostSymbols, clearGain = 8, 4 // the gain is a log-likelihood
	if f.marker.Chirp == 0 || c.evidence < evidenceWhereDue {
		return
	}
	for _, way := range [2]float64{1, -1} {
		for range mostSymbols {
			moved := *c
			moved.start, moved.carrier = c.start+way*f.period(), c.carrier+way*f.marker.Chirp
			if f.refine(&moved); !(f.matcher.Freedom()*math.Log(c.misfit/moved.misfit) > clearGain) {
				break
			}
			*c = moved
		}
	}
	f.misfitAt(c.start, c.carrier)
}

// descend makes one step of Newton's method from the latest fit. It takes timing and carrier
// together, since a chirp that comes late looks much like one that is off in frequency.
func (f *OwnFinder) descend(c *candidate) {
	const (
		timingStep = 0.1 // symbols
		mostSteps  = 3
		// damping keeps a move finite along a valley that the steps are too coarse to measure.
		damping = 1.02
	)
	carrierStep, here := f.marker.CarrierStep()/4, c.misfit
	if f.config.Blind {
		carrierStep = 0
	}
	// What follows is in units of those steps.
	refit := func(steps float64) float64 { return f.matcher.Fit(f.raw, f.useDC, c.carrier+steps*carrierStep) }
	lower, higher := refit(-1), refit(1)
	early := f.misfitAt(c.start-timingStep*f.period(), c.carrier)
	earlyLower := refit(-1)
	late := f.misfitAt(c.start+timingStep*f.period(), c.carrier)
	lateHigher := refit(1)

	timingSlope, timingBend := (late-early)/2, late+early-2*here
	carrierSlope, carrierBend := (higher-lower)/2, higher+lower-2*here
	twist := (earlyLower + lateHigher - 2*here - timingBend - carrierBend) / 2 / damping
	timing, carrier, ownBend := downhill(timingSlope, timingBend), downhill(carrierSlope, carrierBend), max(0, timingBend)
	if determinant := timingBend*carrierBend - twist*twist; determinant > 0 && timingBend > 0 {
		timing = (twist*carrierSlope - carrierBend*timingSlope) / determinant
		carrier = (twist*timingSlope - timingBend*carrierSlope) / determinant
		ownBend = determinant / carrierBend
	} else if carrierBend > 0 {
		ownBend = 0
	}
	shrink := mostSteps / max(mostSteps, math.Abs(timing), math.Abs(carrier))
	if math.IsNaN(timing + carrier) {
		timing, carrier, shrink = 0, 0, 0
	}
	moved := *c
	moved.start += shrink * timing * timingStep * f.period()
	moved.carrier += shrink * carrier * carrierStep
	if moved.misfit = f.misfitAt(moved.start, moved.carrier); moved.misfit < here {
		*c = moved
	} else {
		f.misfitAt(c.start, c.carrier)
	}
	c.timingPrecision = f.matcher.Freedom() * ownBend / (timingStep * timingStep * c.misfit)
}

// downhill returns the move to the bottom of a parabola, or two steps down its slope if that is nearer.
func downhill(slope, bend float64) float64 {
	if slope == 0 {
		return 0
	}
	return -slope / max(bend, math.Abs(slope)/2)
}

// shareWithin returns the share of the marker's stretches that lie within the stream.
// The zeros outside it would pass for a perfect fit.
func (f *OwnFinder) shareWithin(start float64) float64 {
	var within, all float64
	f.marker.Stretches(func(from, to int) {
		if middle := int64(start + f.period()*float64(from+to)/2); middle >= 0 && f.in.Fill(middle) {
			within++
		}
		all++
	})
	return within / all
}
