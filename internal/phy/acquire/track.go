package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
)

// knotSpacing is how many symbols lie between the gains that a tracker keeps.
const knotSpacing = 16

// gainTracker follows the gains through a payload from its own decisions.
//
// A transmit antenna's gains are e^{jψ}·g. One Kalman filter follows ψ and its
// slope, which a carrier offset moves fast. Another follows g and its slope, which
// fading moves slowly. They see perpendicular parts of the error. Phase noise is
// common to all antennas, and is followed and taken out of the received values.
type gainTracker struct {
	*Estimator
	points []complex128
	paths  []pathTrack
	// received is the frame from its training on, weighted, and free of the
	// receive antennas' own carriers.
	received [][]complex64
	phasor   []complex64
	// At each knot: g for each path, and ψ for each transmit antenna.
	knotGains  [][]complex64
	knotPhases [][]float64

	// The common phase, and its variance. Both stay 0 without phase noise.
	wandering     bool
	common, doubt float64

	r                []complex128 // the symbol at hand
	costs            []float64    // of each pattern
	turns, certainty []float64    // for the pool of carriers
}

func newGainTracker(e *Estimator) *gainTracker {
	nt, nr, length := e.Alphabet.NT, len(e.weights), e.layout.Length()
	knots := (e.layout.PayloadSymbols-1)/knotSpacing + 2
	t := &gainTracker{
		Estimator: e, paths: make([]pathTrack, nt), received: dsp.Lanes[complex64](nr, length), phasor: make([]complex64, length),
		knotGains: dsp.Lanes[complex64](knots, nt*nr), knotPhases: dsp.Lanes[float64](knots, nt),
		costs: make([]float64, len(e.Alphabet.Patterns)), r: make([]complex128, nr), turns: make([]float64, nt), certainty: make([]float64, nt),
	}
	for n := range t.paths {
		p, rows := &t.paths[n], dsp.Lanes[complex128](4, nr)
		p.gains, p.slopes, p.now, p.trained = rows[0], rows[1], rows[2], rows[3]
		p.time = float64(e.layout.TrainingStart(e.firstTrained+n)) + float64(len(e.layout.Training)-1)/2
	}
	for _, point := range e.Alphabet.Points {
		if e.blind {
			point = complex(cmplx.Abs(point), 0)
		}
		t.points = append(t.points, point)
	}
	return t
}

// follow tracks the estimator's latest frame, and reports whether that gave numbers.
func (t *gainTracker) follow() bool {
	t.motion.measure()
	t.prepare()
	t.wandering, t.common, t.doubt = t.motion.phaseVar > strongWander, 0, 0
	for n := range t.paths {
		t.begin(n)
	}
	if t.wandering {
		t.followTraining()
	}
	start, before := t.layout.PayloadStart(), t.common
	for k := range (len(t.knotPhases) - 1) * knotSpacing {
		if k%knotSpacing == 0 {
			t.keepKnot(k / knotSpacing)
		}
		if k < t.layout.PayloadSymbols {
			t.read(start + k)
			previous := t.common
			antennas, x := t.decide()
			if 2*k >= t.layout.PayloadSymbols {
				t.testLocks(k)
			}
			t.learn(antennas, x)
			// A symbol is turned by what its neighbours show, not to confirm its own decision.
			if t.wandering && k > 0 {
				t.turnBack(start+k-1, (before+t.common)/2)
			}
			before = previous
		}
		t.advance()
	}
	t.turnBack(t.layout.TrailerStart()-1, before)
	t.keepKnot(len(t.knotPhases) - 1)
	var sum float64
	for n := range t.paths {
		sum += t.paths[n].power + t.paths[n].phase
	}
	if math.IsNaN(sum - sum) {
		return false
	}
	t.judgeLocks()
	t.checkAgainstTrailer()
	return true
}

// read sets r to a symbol without the common phase.
func (t *gainTracker) read(k int) {
	back := complex128(1)
	if t.wandering {
		back = cmplx.Rect(1, -t.common)
	}
	for i, lane := range t.received {
		t.r[i] = complex128(lane[k]) * back
	}
}

func (t *gainTracker) turnBack(k int, phase float64) {
	back := complex64(cmplx.Rect(1, -phase))
	for _, lane := range t.received {
		lane[k] *= back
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

// followTraining carries the common phase from one antenna's training to the next.
// It hardly moves in the one symbol between them, which ties their phases together.
func (t *gainTracker) followTraining() {
	for entry, antennas := range t.layout.Trained {
		for k, symbol := range t.layout.Training {
			t.read(t.layout.TrainingStart(entry) + k)
			x := dsp.Times(1/math.Sqrt(float64(len(antennas))), complex128(symbol))
			if k > 0 || entry >= len(t.paths) {
				t.learn(antennas, x)
			} else {
				t.paths[entry].anchor(t.r, x, t.Noise, t.doubt)
			}
			t.advance()
		}
	}
}

func (t *gainTracker) prepare() {
	start := t.layout.TrainingStart(0)
	for i, lane := range t.received {
		lane = lane[start:]
		dsp.Scale(lane, t.symbols[i][start:], complex(float32(t.weights[i]), 0))
		if offset := t.motion.rx.offset[i]; offset != 0 {
			dsp.Phasor(t.phasor[start:], -offset, float64(start))
			dsp.Mul(lane, lane, t.phasor[start:])
		}
		for k := 0; t.blind && k < len(lane); k++ { // noise lengthens a magnitude
			x := float64(real(lane[k]))
			lane[k] = complex(float32(math.Sqrt(max(0, x*x-t.Noise/2))), 0)
		}
	}
}

// expectedCarrier returns an antenna's carrier offset before its payload is seen.
func (t *gainTracker) expectedCarrier(n int) (offset, variance float64) {
	m, last := t.motion, t.layout.NT-1
	if n == 0 || n == last {
		return m.keyed.offset[min(n, 1)], m.keyed.variance[min(n, 1)]
	}
	row := indicator(m.keyed.variance[1] < m.keyed.variance[0])
	offset, variance = m.keyed.offset[row], m.keyed.variance[row]
	pool := m.txCarriers
	apart := pool.Mean[n] - pool.Mean[t.layout.Antenna(row)]
	if m.transmittersDiffer() {
		return offset + apart, variance + pool.Variance(n)
	}
	return offset, variance + pool.Variance(n) + apart*apart
}

// begin sets an antenna's filters to what its training and the keyed symbols show.
func (t *gainTracker) begin(n int) {
	p, m, training := &t.paths[n], t.motion, t.layout.Training
	p.power, p.carrier = 0, 0
	for i, weight := range t.weights {
		p.gains[i] = dsp.Times(weight, t.Gains[n][i])
		p.power += dsp.Norm(p.gains[i])
	}
	fading := m.fadingRate * t.Power
	p.ofGains, p.ofPhase = covariance{value: t.Noise * t.GainError(), slope: fading, slopeNoise: fading * math.Sqrt(m.fadingRate)}, covariance{}
	if !t.blind {
		var variance float64
		p.carrier, variance = t.expectedCarrier(n)
		power := p.power + t.Noise*t.GainError()
		p.trainedVariance = t.Noise * t.GainError() / (2 * power)
		p.ofPhase = covariance{
			value: p.trainedVariance, slope: min(2*ownCarrier*ownCarrier, variance+fading/(4*power)),
			valueNoise: min(m.phaseVar, strongWander+m.phaseVar/50), slopeNoise: p.ofGains.slopeNoise / (2 * power),
		}
		p.lock.begin(p, t.layout.PayloadSymbols, t.frames)
		// The training turned too.
		turning := t.phasor[:len(training)]
		dsp.Phasor(turning, p.carrier, -float64(len(training)-1)/2)
		dsp.Mul(turning, turning, training)
		var coherent, total float64
		for i, lane := range t.received {
			lane = lane[t.layout.TrainingStart(n):][:len(training)]
			p.gains[i] = dsp.Times(t.GainError(), complex128(dsp.DotConj(lane, turning)))
			coherent, total = coherent+dsp.Norm(p.gains[i]), total+dsp.TotalEnergy(lane)*t.GainError()-t.Noise/onEnergy
		}
		// Phase noise shortens a mean, but leaves the energy.
		for i := 0; i < len(p.gains) && t.wandering && total > coherent; i++ {
			p.gains[i] = dsp.Times(math.Sqrt(total/coherent), p.gains[i])
		}
	}
	copy(p.trained, p.gains)
	clear(p.slopes)
	wait := float64(t.layout.PayloadStart()-1) - p.time
	if p.trainedPhase = 0; t.wandering {
		wait = 0
	}
	p.ofGains.advance(wait)
	p.ofPhase.advance(wait)
	p.phase = p.carrier * wait
	p.turned, p.turn = cmplx.Rect(1, p.phase), cmplx.Rect(1, p.carrier)
	p.advance()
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

// observe is [Estimator.Observe] for gains that move between the knots.
func (t *gainTracker) observe(lanes [][]float32, first int, scale float64) {
	nr, length := len(t.received), len(lanes[0])
	for i, lane := range t.received {
		dsp.Split(lanes[i], lanes[nr+i], lane[t.layout.PayloadStart()+first:], float32(scale))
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
				re, im := lanes[2*nr*(n+1)+i], lanes[2*nr*(n+1)+nr+i]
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
