package acquire

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/phy/faults"
)

// Wrong decisions can lead a tracker astray, and then bear it out. So nothing that
// it found is believed without a test.

// Scores of a lock, in standard deviations: beyond chance, and good to about a radian.
const (
	surelyLocked = 3.3
	weakLock     = 4.5
)

// lockTest checks that an antenna's predicted phase explains the second half of a
// payload better than an arbitrary phase does. Out of lock, it explains it as well.
type lockTest struct {
	// free says that the carrier was too uncertain to be held without decisions.
	free, running   bool
	expectedCarrier float64
	sum, squares    float64
	// history is of the tests of a carrier that was held.
	history faults.Average
}

func (l *lockTest) begin(p *pathTrack, symbols, frame int) {
	l.free = p.ofPhase.slope*float64(symbols)*float64(symbols) > 0.1
	l.running, l.expectedCarrier, l.sum, l.squares = l.free || frame%8 == 0, p.carrier, 0, 0
}

func (l *lockTest) score() float64 { return l.sum / math.Sqrt(l.squares+math.SmallestNonzeroFloat64) }

// arbitraryTurns are spread round the circle by the golden angle.
var arbitraryTurns = func() (turns [55]complex128) {
	for k := range turns {
		turns[k] = cmplx.Rect(1, math.Pi*(3-math.Sqrt(5))*float64(k+1))
	}
	return turns
}()

// testLocks decides the symbol at hand again, with each antenna's phase spoilt.
func (t *gainTracker) testLocks(symbol int) {
	for n := range t.paths {
		lock := &t.paths[n].lock
		if !lock.running {
			continue
		}
		least, spoilt := math.Inf(1), math.Inf(1)
		for k, pattern := range t.Alphabet.Patterns {
			cost := t.costs[k]
			if least = min(least, cost); slices.Contains(pattern, n) {
				_, cost = t.nearest(t.project(pattern, n, arbitraryTurns[symbol%len(arbitraryTurns)]))
			}
			spoilt = min(spoilt, cost)
		}
		lock.sum, lock.squares = lock.sum+spoilt-least, lock.squares+(spoilt-least)*(spoilt-least)
	}
}

// judgeLocks pools how far each locked antenna has turned since its training, and
// goes back to what was expected for the others.
func (t *gainTracker) judgeLocks() {
	if t.blind {
		return
	}
	m, last, span := t.motion, len(t.paths)-1, float64((len(t.knotPhases)-1)*knotSpacing)
	for n := range t.paths {
		p, keyed := &t.paths[n], n == 0 || n == last
		wait := float64(t.layout.PayloadStart()) - p.time
		locked, lag := p.lock.score() > surelyLocked, wait+span
		switch t.certainty[n] = 0; {
		case locked:
			wander := m.phaseVar*wait + m.fadingRate*lag*lag*t.Power/(2*p.power)
			t.turns[n], t.certainty[n] = (p.phase-p.trainedPhase)/lag, lag*lag/(p.trainedVariance+p.ofPhase.value+wander)
		case keyed:
			t.turns[n], t.certainty[n] = m.keyed.measured[min(n, 1)], m.keyed.weight[min(n, 1)]
		}
		switch history := &p.lock.history; {
		case p.lock.free && !locked && !t.wandering:
			t.hold(n)
			for knot, phases := range t.knotPhases {
				phases[n] = t.knotPhases[0][n] + p.lock.expectedCarrier*float64(knot*knotSpacing)
			}
		case p.lock.running && !p.lock.free && !keyed:
			if history.Add(min(p.lock.score(), surelyLocked)); history.Frames() > 2 && history.Mean() < 0.5 {
				m.txCarriers.Forget(n, 0)
				*history = faults.Average{}
			}
		}
	}
	m.txCarriers.Add(t.turns, t.certainty)
	// Among crowded symbols a weak lock drifts much further than its filter allows for.
	for n := 1; n < last; n++ {
		if drift := math.Pow(weakLock/t.paths[n].lock.score(), 6) / (span * span); t.certainty[n] > 0 {
			t.certainty[n] = 1 / (1/t.certainty[n] + drift)
		}
	}
	m.txProven.Add(t.turns, t.certainty)
}

// hold keeps an antenna's gains, but for their phase, as the training showed them.
func (t *gainTracker) hold(antenna int) {
	nr := len(t.r)
	for _, gains := range t.knotGains {
		copy(gains[antenna*nr:][:nr], t.knotGains[0][antenna*nr:])
	}
}

// checkAgainstTrailer goes back to the training's gains if the trailer shows that
// wrong decisions have led the tracker astray.
func (t *gainTracker) checkAgainstTrailer() {
	if t.firstTrained > 0 {
		return
	}
	var worse float64 // by how much the tracked magnitudes miss more, over the noise
	for _, burst := range t.known.bursts[len(t.known.bursts)-2:] {
		p := &t.paths[t.layout.Antenna(burst.row)]
		for i, sum := range burst.sums {
			size := cmplx.Abs(sum) * t.weights[i] / (burst.on * math.Sqrt(onEnergy))
			tracked, held := cmplx.Abs(p.gains[i])-size, cmplx.Abs(p.trained[i])-size
			worse += (tracked*tracked - held*held) * burst.on * onEnergy / t.Noise
		}
	}
	for n := 0; n < len(t.paths) && worse > 5; n++ {
		t.hold(n)
	}
}
