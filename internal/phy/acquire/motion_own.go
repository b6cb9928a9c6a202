package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
)

// A user's frame may have no known row after its start. Only the payload then shows
// whether its channel moves, and how fast.

// fadingRates are the values of E|h′|²/E|h|² that the tracker tries. At 1 Msym/s they
// stand for Doppler shifts from 7 to 700 Hz.
var fadingRates = []float64{1e-9, 1e-8, 1e-7, 1e-6, 1e-5}

// ownMotion is what the moving frames so far have shown.
type ownMotion struct {
	frames int
	rate   float64 // from fadingRates
	shares *faults.Shares
}

func newOwnMotion(nt, nr int) ownMotion {
	return ownMotion{shares: faults.NewShares(nt, nr, ownCarrier)}
}

// partsDiffer reports whether the payload's parts want other gains than the whole does.
func (o *ownFit) partsDiffer() bool {
	var change, floor float64
	for _, part := range o.parts {
		part.solve()
		change += part.advantage(o.data.gains, o.precisions)
	}
	for i, precision := range o.precisions {
		floor += stillFloor * precision * o.data.signal(o.data.gains, i)
	}
	freedom := float64((payloadParts - 1) * len(o.Gains) * len(o.precisions))
	return change > (1+lastingExcess)*freedom+6*math.Sqrt(freedom)+floor
}

// track follows the anchor's gains through the frame, and reports whether that predicts
// the payload better than gains that stand still.
func (o *ownFit) track() bool {
	const firstTrials, trialEvery = 4, 16
	t, m := o.gainTracker(), o.motion
	t.scoring, m.phaseVar = true, 0
	if clear(m.rx.offset); m.rxCarriers.Differ(harmlessCarrier) {
		copy(m.rx.offset, m.rxCarriers.Mean)
	}
	if o.moving.frames < firstTrials || o.moving.frames%trialEvery == 0 {
		most := math.Inf(-1)
		for _, rate := range fadingRates {
			if fit := o.followAt(t, rate); fit > most {
				o.moving.rate, most = rate, fit
			}
		}
	}
	o.moving.frames++
	still := o.follower.payloadFit + o.data.advantage(o.follower.gains, o.precisions)
	return o.followAt(t, o.moving.rate) > still+convincingLogLikelihood
}

// followAt runs the tracker for a rate of fading, and returns the payload's log-likelihood.
func (o *ownFit) followAt(t *gainTracker, rate float64) float64 {
	m, from := o.motion, min(o.anchor.to, t.rows.from)
	m.fadingRate = rate
	t.prepare(0)
	differ := m.transmittersDiffer()
	for n := range t.paths {
		carrier, variance := 0.0, o.follower.carrierVariance
		if len(t.paths) > 1 {
			variance += m.txCarriers.Variance(n)
		}
		if differ { // the sync block has removed about the mean of them all
			carrier = m.txCarriers.Mean[n] - o.anchor.meanCarrier(m.txCarriers.Mean, o.precisions)
		}
		p := t.begin(n, real(o.anchor.inverse[n][n]), carrier, variance)
		for i, offset := range m.rx.offset {
			p.gains[i] *= cmplx.Rect(1, -offset*o.anchor.times[n])
		}
		p.start(float64(from-1) - o.anchor.times[n])
	}
	if !t.follow(from, func(int) {}) {
		return math.Inf(-1)
	}
	return t.logLikelihood
}

// meanCarrier weights each transmit antenna's carrier by how well the anchor shows it.
func (a *anchor) meanCarrier(carriers, precisions []float64) float64 {
	var sum, weights float64
	for n, gains := range a.gains {
		for i, gain := range gains {
			weight := precisions[i] * dsp.Norm(gain) * a.spreads[n]
			sum, weights = sum+weight*carriers[n], weights+weight
		}
	}
	return sum / max(weights, math.SmallestNonzeroFloat64)
}

// noteMotion pools what the frame at hand showed.
func (o *ownFit) noteMotion() {
	m := o.motion
	m.measured++
	if o.tracked {
		o.measureKnots()
	} else {
		m.fadingVotes.Vote(false)
	}
	if !o.tracked && phaseModels[o.follower.model].wander > strongWander {
		m.wander.Add(measuredWander(o.follower.steps))
	} else {
		m.wander.Add(0)
	}
	m.phaseVar = max(0, m.wander.Mean()-2*m.wander.StandardError(0))
}

// measureKnots splits the tracked gains' changes into a carrier for each antenna,
// and fading.
func (o *ownFit) measureKnots() {
	t, m, shares := o.tracker, o.motion, o.moving.shares
	knots, length := len(t.knotPhases), float64(t.rows.to-t.rows.from)
	weigh := func(fading float64) {
		for n, path := range t.paths {
			for i := range path.gains {
				var turn complex128
				for k := 1; k < knots; k++ {
					turn += dsp.MulConj(t.gainAt(k, n, i), t.gainAt(k-1, n, i))
				}
				// The Cramér-Rao bound on a frequency, and what fading adds to it.
				power := cmplx.Abs(turn) / float64(knots-1)
				variance := (6*o.Noise*float64(len(t.paths))/(length*length*length) + fading*o.Power) / power
				shares.Set(n, i, cmplx.Phase(turn)/knotSpacing, 1/variance)
			}
		}
		shares.Split()
	}
	weigh(0)

	// Fading is measured over a time in which the gains change by well under themselves,
	// and not where the tracker still settles.
	lag := max(1, min(knots/2, int(0.5/math.Sqrt(o.moving.rate)/knotSpacing)))
	var change, chance, power float64
	for n, path := range t.paths {
		for i := range path.gains {
			turn := cmplx.Rect(1, (shares.TX[n]+shares.RX[i])*float64(lag*knotSpacing))
			for k := knots / 4; k+lag < knots; k++ {
				before := t.gainAt(k, n, i)
				change, power = change+dsp.Norm(t.gainAt(k+lag, n, i)-before*turn), power+dsp.Norm(before)
				chance += 2 * (path.ofGains.value + path.ofPhase.value*dsp.Norm(before))
			}
		}
	}
	nt, nr := float64(len(t.paths)), float64(len(o.precisions))
	seen := 1 - (nt+nr-1)/(2*nt*nr) // the share of a change that carriers cannot mimic
	if o.blind {
		seen = 0.5
	}
	symbols := float64(lag * knotSpacing)
	fading := change / power / seen / (symbols * symbols)
	m.fading.Add(fading)
	const notableChange = 5e-4 // beside the gains; the tracker's own errors leave less
	if m.fadingVotes.Vote(change > 2*chance+notableChange*power); o.blind {
		return
	}
	weigh(fading)
	for i, offset := range m.rx.offset {
		shares.RX[i] += offset
	}
	m.rxCarriers.Add(shares.RX, shares.RXWeights)
	m.txCarriers.Add(shares.TX, shares.TXWeights)
	m.txProven.Add(shares.TX, shares.TXWeights)
}
