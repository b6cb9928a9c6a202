package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

// knotSpacing is how many symbols lie between the gains that a tracker keeps.
const knotSpacing = 16

// gainTracker follows the gains through a payload, from its own decisions and any
// known rows among them.
//
// A transmit antenna's gains are e^{jψ}·g. One Kalman filter follows ψ and its
// slope, which a carrier offset moves fast. Another follows g and its slope, which
// fading moves slowly. They see perpendicular parts of the error. Phase noise is
// common to all antennas, and is followed and taken out of the received values.
type gainTracker struct {
	*Estimator
	known []beam
	rows  span // from the first of the payload to its last
	paths []pathTrack
	// received is the frame, weighted, and free of the receive antennas' own carriers.
	received [][]complex64
	phasor   []complex64
	// At each knot: g for each path, and ψ for each transmit antenna.
	knotGains  [][]complex64
	knotPhases [][]float64

	// The common phase, and its variance. Both stay 0 without phase noise.
	wandering     bool
	common, doubt float64

	// If scoring, logLikelihood is the payload's under the gains that were predicted
	// for it. A tracker that has gone astray cannot flatter that.
	scoring       bool
	logLikelihood float64
	posterior     *posterior
	now           [][]complex128
	precisions    []float64

	r     []complex128 // the symbol at hand
	costs []float64    // of each beam
}

// gainTracker returns the tracker, which is made when first needed.
func (e *Estimator) gainTracker() *gainTracker {
	if e.tracker != nil {
		return e.tracker
	}
	nt, nr, length := e.Alphabet.NT, len(e.symbols), e.plan.Len()
	rows := span{e.payload[0].from, e.payload[len(e.payload)-1].to}
	knots := (rows.to-rows.from-1)/knotSpacing + 2
	t := &gainTracker{
		Estimator: e, known: knownBeams(e.plan), rows: rows, paths: make([]pathTrack, nt),
		received: dsp.Lanes[complex64](nr, length), phasor: make([]complex64, length),
		knotGains: dsp.Lanes[complex64](knots, nt*nr), knotPhases: dsp.Lanes[float64](knots, nt),
		posterior: newPosterior(e.set, nr), precisions: make([]float64, nr),
		costs: make([]float64, len(e.set.beams)), r: make([]complex128, nr),
	}
	for n := range t.paths {
		p, lanes := &t.paths[n], dsp.Lanes[complex128](4, nr)
		p.gains, p.slopes, p.now, p.trained = lanes[0], lanes[1], lanes[2], lanes[3]
		t.now = append(t.now, p.now)
	}
	e.tracker = t
	return t
}

// prepare takes the estimator's latest frame, from the given row on.
func (t *gainTracker) prepare(start int) {
	t.wandering, t.common, t.doubt = t.motion.phaseVar > strongWander, 0, 0
	for i, lane := range t.received {
		lane = lane[start:]
		dsp.Scale(lane, t.symbols[i][start:], complex(float32(t.antennas.weights[i]), 0))
		if offset := t.motion.rx.offset[i]; offset != 0 {
			dsp.Phasor(t.phasor[start:], -offset, float64(start))
			dsp.Mul(lane, lane, t.phasor[start:])
		}
		if t.blind {
			shortenMagnitudes(lane, lane, t.Noise)
		}
		t.precisions[i] = 1 / max(t.Noise, finestNoise*t.Power)
	}
}

// shortenMagnitudes takes out what the noise at right angles adds to a magnitude.
func shortenMagnitudes(dst, src []complex64, noise float64) {
	for k, x := range src {
		size := float64(real(x))
		dst[k] = complex(float32(math.Sqrt(max(0, size*size-noise/2))), 0)
	}
}

// begin sets an antenna's filters to the estimator's gains, whose error has the given
// share of the noise, and to a carrier offset with its variance.
func (t *gainTracker) begin(n int, gainError, carrier, variance float64) *pathTrack {
	// Of strong phase noise, which the common phase follows, this share is left to each antenna.
	const unfollowedWander = 1.0 / 50
	p, m := &t.paths[n], t.motion
	p.power, p.carrier = 0, carrier
	for i, weight := range t.antennas.weights {
		p.gains[i] = dsp.Times(weight, t.Gains[n][i])
		p.power += dsp.Norm(p.gains[i])
	}
	fading, trainingError := m.fadingRate*t.Power, t.Noise*gainError
	p.ofGains, p.ofPhase = covariance{value: trainingError, slope: fading, slopeNoise: fading * math.Sqrt(m.fadingRate)}, covariance{}
	if !t.blind {
		power := p.power + trainingError
		p.trainedVariance = trainingError / (2 * power)
		p.ofPhase = covariance{
			value: p.trainedVariance, slope: max(variance, min(2*ownCarrier*ownCarrier, variance+fading/(4*power))),
			valueNoise: min(m.phaseVar, strongWander+unfollowedWander*m.phaseVar), slopeNoise: p.ofGains.slopeNoise / (2 * power),
		}
	}
	return p
}

// follow tracks the gains from a row no later than the payload's first, and reports
// whether that gave numbers. It calls decided after each decision.
func (t *gainTracker) follow(from int, decided func(row int)) bool {
	t.logLikelihood = 0
	before := t.common
	for row := from; row < t.rows.from+(len(t.knotPhases)-1)*knotSpacing; row++ {
		if at := row - t.rows.from; at >= 0 && at%knotSpacing == 0 {
			t.keepKnot(at / knotSpacing)
		}
		if row < t.rows.to {
			previous := t.common
			t.step(row, decided)
			// A symbol is turned by what its neighbours show, not to confirm its own decision.
			if t.wandering && row > from {
				t.turnBack(row-1, (before+t.common)/2)
			}
			before = previous
		}
		t.advance()
	}
	t.turnBack(t.rows.to-1, before)
	t.keepKnot(len(t.knotPhases) - 1)
	var sum float64
	for n := range t.paths {
		sum += t.paths[n].power + t.paths[n].phase
	}
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}

func (t *gainTracker) step(row int, decided func(row int)) {
	if t.read(row); t.plan.Roles[row] != frame.Payload {
		t.learn(t.known[row], 1)
		return
	}
	if t.scoring {
		t.posterior.setChannel(t.now, t.precisions)
		t.logLikelihood += t.posterior.logLikelihood(t.r)
	}
	sent, point := t.decide()
	decided(row)
	t.learn(sent, point)
}

// read sets r to a symbol without the common phase.
func (t *gainTracker) read(row int) {
	back := complex128(1)
	if t.wandering {
		back = cmplx.Rect(1, -t.common)
	}
	readRow(t.r, t.received, row, back)
}

func (t *gainTracker) turnBack(row int, phase float64) {
	back := complex64(cmplx.Rect(1, -phase))
	for _, lane := range t.received {
		lane[row] *= back
	}
}

func (t *gainTracker) advance() {
	if t.wandering {
		t.doubt += t.motion.phaseVar
	}
	for n := range t.paths {
		t.paths[n].advance()
	}
}

func (t *gainTracker) keepKnot(knot int) {
	for n := range t.paths {
		p := &t.paths[n]
		p.turned, p.turn = cmplx.Rect(1, p.phase), cmplx.Rect(1, p.carrier) // small steps only approximate these
		t.knotPhases[knot][n] = p.phase
		for i, gain := range p.gains {
			t.knotGains[knot][n*len(p.gains)+i] = complex64(gain)
		}
	}
}

// gainAt returns the weighted gain from antenna n to antenna i at a knot.
func (t *gainTracker) gainAt(knot, n, i int) complex128 {
	return complex128(t.knotGains[knot][n*len(t.r)+i]) * cmplx.Rect(1, t.knotPhases[knot][n])
}

// observe puts some rows of the payload into the lanes of observations, from item at
// on, with gains that move between the knots.
func (t *gainTracker) observe(lanes [][]float32, at int, rows span, scale float64) {
	nr, length, first := len(t.received), rows.to-rows.from, rows.from-t.rows.from
	for i, lane := range t.received {
		dsp.Split(lanes[i][at:][:length], lanes[nr+i][at:], lane[rows.from:], float32(scale))
	}
	var turned [knotSpacing]complex128
	for knot := first / knotSpacing; knot*knotSpacing < first+length; knot++ {
		origin := knot*knotSpacing - first
		for n, phase := range t.knotPhases[knot] {
			turn := cmplx.Rect(1, (t.knotPhases[knot+1][n]-phase)/knotSpacing)
			turned[0] = cmplx.Rect(scale, phase)
			for k := 1; k < knotSpacing; k++ {
				turned[k] = turned[k-1] * turn
			}
			for i := range nr {
				re, im := lanes[2*nr*(n+1)+i][at:], lanes[2*nr*(n+1)+nr+i][at:]
				gain := complex128(t.knotGains[knot][n*nr+i])
				slope := dsp.Times(1.0/knotSpacing, complex128(t.knotGains[knot+1][n*nr+i])-gain)
				for k := max(0, -origin); k < min(knotSpacing, length-origin); k++ {
					h := (gain + dsp.Times(float64(k), slope)) * turned[k]
					re[origin+k], im[origin+k] = float32(real(h)), float32(imag(h))
				}
			}
		}
	}
}
