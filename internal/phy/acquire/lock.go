package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/phy/faults"
)

// Wrong decisions can lead a tracker astray, and then bear it out. So nothing that
// it found in a stock frame is believed without a test.

const (
	// A lock's score is in standard deviations. Above surelyLocked it is beyond chance,
	// and above weakLock the phase is good to about a radian.
	surelyLocked = 3.3
	weakLock     = 4.5
	// A carrier that is held is dropped once its mean score is below lostLock.
	lostLock = 0.5
	// heldPhase is the largest variance, in radians squared, that the doubt about a
	// carrier may add over a payload if it is to be held without decisions.
	heldPhase = 0.1
	// A held carrier is tested in one frame in heldTestEvery.
	heldTestEvery = 8
)

// locks holds a test for each transmit antenna, and working memory for the pool of
// their carriers.
type locks struct {
	tests            []lockTest
	turns, certainty []float64
}

func newLocks(antennas int) locks {
	return locks{make([]lockTest, antennas), make([]float64, antennas), make([]float64, antennas)}
}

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
	l.free = p.ofPhase.slope*float64(symbols)*float64(symbols) > heldPhase
	l.running, l.expectedCarrier, l.sum, l.squares = l.free || frame%heldTestEvery == 0, p.carrier, 0, 0
}

func (l *lockTest) score() float64 { return l.sum / math.Sqrt(l.squares+math.SmallestNonzeroFloat64) }

// arbitraryTurns are spread round the circle by the golden angle.
var arbitraryTurns = func() (turns [55]complex128) {
	for k := range turns {
		turns[k] = cmplx.Rect(1, math.Pi*(3-math.Sqrt(5))*float64(k+1))
	}
	return turns
}()

// test decides the symbol at hand again, with each antenna's phase spoilt.
func (l *locks) test(t *gainTracker, symbol int) {
	for n := range l.tests {
		lock := &l.tests[n]
		if !lock.running {
			continue
		}
		least, spoilt := math.Inf(1), math.Inf(1)
		for k, b := range t.set.beams {
			cost := t.costs[k]
			if least = min(least, cost); b.uses(n) {
				_, cost = t.nearest(t.project(b, n, arbitraryTurns[symbol%len(arbitraryTurns)]))
			}
			spoilt = min(spoilt, cost)
		}
		lock.sum, lock.squares = lock.sum+spoilt-least, lock.squares+(spoilt-least)*(spoilt-least)
	}
}

// judgeLocks pools how far each locked antenna has turned since its training, and
// goes back to what was expected for the others.
func (s *stockFit) judgeLocks(t *gainTracker) {
	if s.blind {
		return
	}
	m, turns, certainty := s.motion, s.locks.turns, s.locks.certainty
	length := float64((len(t.knotPhases) - 1) * knotSpacing)
	for n := range t.paths {
		p, lock := &t.paths[n], &s.locks.tests[n]
		row, keyed := s.keyed.rowOf(n)
		wait := float64(s.layout.PayloadStart()) - s.trainingTime(n)
		locked, lag := lock.score() > surelyLocked, wait+length
		switch certainty[n] = 0; {
		case locked && (s.ownCarriers || keyed && !s.layout.Generalised()):
			wander := m.phaseVar*wait + m.fadingRate*lag*lag*t.Power/(2*p.power)
			turns[n], certainty[n] = (p.phase-p.trainedPhase)/lag, lag*lag/(p.trainedVariance+p.ofPhase.value+wander)
		case keyed:
			turns[n], certainty[n] = s.keyed.tx.measured[row], s.keyed.tx.weight[row]
		}
		switch {
		case lock.free && !locked && !t.wandering:
			t.hold(n)
			for knot, phases := range t.knotPhases {
				phases[n] = t.knotPhases[0][n] + lock.expectedCarrier*float64(knot*knotSpacing)
			}
		case lock.running && !lock.free && !keyed:
			if lock.history.Add(min(lock.score(), surelyLocked)); lock.history.Frames() > 2 && lock.history.Mean() < lostLock {
				m.txCarriers.Forget(n, 0)
				lock.history = faults.Average{}
			}
		}
	}
	m.txCarriers.Add(turns, certainty)
	// Among crowded symbols a weak lock drifts much further than its filter allows for.
	// The variance of the phase falls with this power of the score.
	const driftExponent = 6
	for n := 1; n < len(t.paths)-1; n++ {
		if drift := math.Pow(weakLock/s.locks.tests[n].score(), driftExponent) / (length * length); certainty[n] > 0 {
			certainty[n] = 1 / (1/certainty[n] + drift)
		}
	}
	m.txProven.Add(turns, certainty)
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
func (s *stockFit) checkAgainstTrailer(t *gainTracker) {
	// astray is the log-likelihood by which the trailer must prefer the training's magnitudes.
	const astray = 5
	if s.firstTrained > 0 { // the trailer shows antennas, and the gains are of patterns
		return
	}
	var worse float64
	for _, burst := range s.known.bursts {
		if burst.part != inTrailer {
			continue
		}
		p := &t.paths[s.layout.Antenna(burst.row)]
		for i, sum := range burst.sums {
			size := cmplx.Abs(sum) * s.antennas.weights[i] / (burst.on * math.Sqrt(onEnergy))
			tracked, held := cmplx.Abs(p.gains[i])-size, cmplx.Abs(p.trained[i])-size
			worse += (tracked*tracked - held*held) * burst.on * onEnergy / s.Noise
		}
	}
	if worse > astray {
		for n := range t.paths {
			t.hold(n)
		}
	}
}
