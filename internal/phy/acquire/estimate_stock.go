package acquire

import (
	"math"
	"math/bits"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
)

// stockFit estimates the stock frame. Its gains are those of the training. Preamble,
// header and trailer show the noise, and whether and how the channel moves.
type stockFit struct {
	*Estimator
	layout frame.Layout
	// firstTrained is the entry of the layout's Trained that gives the first gains.
	firstTrained int
	known        *knownSymbols
	keyed        *keyedMotion
	null         nullSpace
	turns        turnCheck
	locks        locks
	still        *motion // that of a channel which stands still
	// ownCarriers says that the probe of frame foundAt has shown an antenna to turn by itself.
	ownCarriers bool
	foundAt     int
}

// NewEstimator returns an estimator for stock frames of IQ symbols, or of magnitudes
// if blind. Those need training for each pattern.
func NewEstimator(layout frame.Layout, antennas int, blind bool) *Estimator {
	e := newEstimator(layout.Plan(), layout.Alphabet, antennas, blind)
	s := &stockFit{Estimator: e, layout: layout, null: newNullSpace(e.set, layout.NT, antennas, layout.PayloadSymbols)}
	if blind && layout.Generalised() {
		s.firstTrained = layout.NT
	}
	s.known = newKnownSymbols(&s.layout, antennas, blind)
	s.still = newMotion(layout.NT, antennas, layout.Length())
	s.restart()
	e.fit, e.gainError = s, 1/(onEnergy*float64(len(layout.Training)))
	return e
}

func (s *stockFit) restart() {
	s.keyed, s.locks, s.ownCarriers = newKeyedMotion(s.motion, s.known), newLocks(s.Alphabet.NT), false
}

func (s *stockFit) faults(symbolRate float64) []faults.Fault {
	if !s.keyed.lasting() {
		return nil
	}
	return s.motion.faults(symbolRate)
}

func (s *stockFit) estimate(sequence int64, code int) {
	header := s.layout.Header(sequence, code)
	s.known.measure(s.symbols, header)
	if s.mendTurns() {
		s.known.measure(s.symbols, header)
	}
	moving := s.keyed.detect()
	s.measureNoise(moving)
	for n, gains := range s.Gains {
		for i := range gains {
			if gains[i] = s.known.training[s.firstTrained+n][i]; s.blind {
				gains[i] = complex(math.Sqrt(max(0, real(gains[i])-s.ownNoise(i))/onEnergy), 0)
			}
		}
	}
	if !moving {
		s.refineNoise()
	}
	s.Power = 0
	for i, weight := range s.antennas.weights {
		s.Power += weight * weight * s.known.power(i, s.ownNoise(i)) / float64(len(s.symbols))
	}
	if probing := s.probeDue(); (moving || probing) && s.Power > 0 && s.Noise > 0 {
		s.tracked = s.track(moving, probing) && (moving || s.motion.transmittersDiffer())
	}
}

// probeDue reports whether to look for an antenna that turns by itself and is not
// keyed, which only the payload shows. Probes come ever more rarely, and in a row once
// one has found something.
func (s *stockFit) probeDue() bool {
	if s.layout.NT <= 2 || s.blind {
		return false
	}
	if s.ownCarriers {
		return s.frames%examineEvery == 0 || !s.motion.transmittersDiffer() && s.frames < s.foundAt+firstFrames
	}
	return s.frames%examineEvery == 0 || s.frames < examineEvery && bits.OnesCount(uint(s.frames)) == 1
}

// measureNoise sets the weights and Noise.
func (s *stockFit) measureNoise(moving bool) {
	w, snr := &s.antennas, math.Inf(1)
	for i, sums := range s.known.antennas {
		w.noise[i], w.freedom[i] = max(0, sums.residual/s.known.freedom), s.known.freedom
		if moving { // a moving gain leaves a residual that is no noise
			w.noise[i], w.freedom[i] = sums.silent/s.known.silent, s.known.silent
		}
		snr = min(snr, s.known.power(i, 0)/w.noise[i])
	}
	s.Noise = w.weigh()
	if w.judge(snr, s.blind); w.notable() && s.examinesFrame() {
		found := s.echoes.measure(s.keyedSymbols(), s.symbols, span{0, frame.HeadLength}, s.blind)
		w.echoing.Vote(found.echoes.ofNoise > notableEchoes)
	}
}

// keyedSymbols returns what the keyed antennas sent in the latest frame's head.
func (s *stockFit) keyedSymbols() [][]complex64 {
	lanes := dsp.Lanes[complex64](min(2, s.layout.NT), frame.HeadLength)
	for row, chips := range s.known.head {
		for k, on := range chips[:frame.HeadLength] {
			if on {
				lanes[min(row, len(lanes)-1)][k] = frame.On
			}
		}
	}
	return lanes
}

// refineNoise combines Noise, as the known symbols gave it, with what the payload shows.
func (s *stockFit) refineNoise() {
	// enoughFreedom puts the estimate from the known symbols within 0.1 dB.
	const enoughFreedom = 2000
	knownFreedom := s.known.freedom * float64(len(s.symbols))
	if s.blind || knownFreedom >= enoughFreedom || !s.null.exists {
		return
	}
	noise, freedom := s.null.measure(s.Gains, s.antennas.weights, s.symbols, s.layout.PayloadStart())
	// The gains' own errors tilt the signal into the null space by this much.
	tilt := s.gainError
	s.Noise, _ = combineNoises(s.Noise, 1/knownFreedom, noise/(1+tilt), 1/freedom+tilt*tilt)
}

// combineNoises takes the noise of the known rows and of the payload, each with its
// relative variance. It keeps the first if they disagree, as when the channel moves.
func combineNoises(known, knownVariance, payload, payloadVariance float64) (noise float64, agree bool) {
	if !(math.Abs(payload/known-1) < 4*math.Sqrt(knownVariance+payloadVariance)) {
		return known, false
	}
	return (known*payloadVariance + payload*knownVariance) / (knownVariance + payloadVariance), true
}

// freedom says which carriers a run of the tracker follows.
type freedom int

const (
	noCarriers    freedom = iota // the channel stands still, and only its gains are refined
	keyedCarriers                // the other antennas turn with the keyed ones
	allCarriers
)

// track follows the gains through the frame, and reports whether that gave numbers.
func (s *stockFit) track(moving, probing bool) bool {
	t := s.gainTracker()
	s.keyed.measure()
	chosen := s.chooseFreedom(t, moving, probing)
	if chosen == noCarriers {
		return moving && s.followPayload(t, noCarriers)
	}
	if !s.followPayload(t, chosen) {
		return false
	}
	s.judgeLocks(t)
	s.checkAgainstTrailer(t)
	return true
}

// chooseFreedom gives the tracker what the frames so far leave no doubt of, and more
// only if that predicts this payload better. Among crowded symbols, phases that are
// needlessly free wander off, and still seem locked.
func (s *stockFit) chooseFreedom(t *gainTracker, moving, probing bool) freedom {
	if s.ownCarriers {
		return allCarriers
	}
	chosen := noCarriers
	if s.frames >= firstFrames && s.keyed.lasting() {
		chosen = keyedCarriers
	}
	var rivals []freedom
	if moving && chosen == noCarriers {
		rivals = append(rivals, keyedCarriers)
	}
	if probing {
		rivals = append(rivals, allCarriers)
	}
	if rivals == nil {
		return chosen
	}
	t.scoring = true
	s.followPayload(t, chosen)
	best := t.logLikelihood
	for _, rival := range rivals {
		if s.followPayload(t, rival) && t.logLikelihood > best+convincingLogLikelihood {
			chosen, best = rival, t.logLikelihood
		}
	}
	t.scoring, s.ownCarriers, s.foundAt = false, chosen == allCarriers, s.frames
	return chosen
}

// followPayload runs the tracker, and reports whether that gave numbers.
func (s *stockFit) followPayload(t *gainTracker, f freedom) bool {
	if f == noCarriers {
		measured := s.motion
		defer func() { s.motion = measured }()
		s.motion = s.still
	}
	t.prepare(s.layout.TrainingStart(0))
	for n := range t.paths {
		s.beginPath(t, n, f)
	}
	if t.wandering {
		s.followTraining(t)
	}
	secondHalf := s.layout.PayloadStart() + (s.layout.PayloadSymbols+1)/2
	return t.follow(s.layout.PayloadStart(), func(row int) {
		if row >= secondHalf && !t.scoring {
			s.locks.test(t, row-s.layout.PayloadStart())
		}
	})
}

// trainingTime is the middle of an antenna's training.
func (s *stockFit) trainingTime(n int) float64 {
	return float64(s.layout.TrainingStart(s.firstTrained+n)) + float64(len(s.layout.Training)-1)/2
}

// beginPath sets an antenna's filters to what its training and the keyed symbols show.
func (s *stockFit) beginPath(t *gainTracker, n int, f freedom) {
	carrier, variance := 0.0, 0.0
	if !s.blind && f != noCarriers {
		carrier, variance = s.keyed.expectedCarrier(n, f == allCarriers)
	}
	p := t.begin(n, s.gainError, carrier, min(2*ownCarrier*ownCarrier, variance))
	if !s.blind {
		s.locks.tests[n].begin(p, s.layout.PayloadSymbols, s.frames)
		s.refitTraining(t, n)
	}
	wait := float64(s.layout.PayloadStart()-1) - s.trainingTime(n)
	if t.wandering { // the tracker then starts within the training
		wait = 0
	}
	p.start(wait)
}

// refitTraining measures an antenna's gains again, with its training turning as its
// carrier does.
func (s *stockFit) refitTraining(t *gainTracker, n int) {
	p, training := &t.paths[n], s.layout.Training
	turning := t.phasor[:len(training)]
	dsp.Phasor(turning, p.carrier, -float64(len(training)-1)/2)
	dsp.Mul(turning, turning, training)
	var coherent, total float64
	for i, lane := range t.received {
		lane = lane[s.layout.TrainingStart(n):][:len(training)]
		p.gains[i] = dsp.Times(s.gainError, complex128(dsp.DotConj(lane, turning)))
		coherent, total = coherent+dsp.Norm(p.gains[i]), total+dsp.TotalEnergy(lane)*s.gainError-s.Noise/onEnergy
	}
	// Phase noise shortens a mean, but leaves the energy.
	if t.wandering && total > coherent {
		for i, gain := range p.gains {
			p.gains[i] = dsp.Times(math.Sqrt(total/coherent), gain)
		}
	}
}

// followTraining carries the common phase from one antenna's training to the next.
// It hardly moves in the one symbol between them, which ties their phases together.
func (s *stockFit) followTraining(t *gainTracker) {
	for entry := range s.layout.Trained {
		for k := range s.layout.Training {
			row := s.layout.TrainingStart(entry) + k
			if t.read(row); k == 0 && entry < len(t.paths) {
				t.paths[entry].anchor(t.r, t.known[row][0].weight, s.Noise, t.doubt)
			} else {
				t.learn(t.known[row], 1)
			}
			t.advance()
		}
	}
}
