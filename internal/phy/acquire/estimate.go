package acquire

import (
	"fmt"
	"math"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

// convincingLogLikelihood is an advantage in log-likelihood that chance does not give.
const convincingLogLikelihood = 20

// Faults last, so the costlier tests look at the firstFrames, and then at one frame
// in examineEvery.
const firstFrames, examineEvery = 8, 64

// Estimator estimates the channel of synchronised frames. Its exported fields
// describe the latest frame.
//
// How the known rows are measured depends on the frame: see [stockFit] and [ownFit].
// Both weight the antennas, follow moving gains and name faults with what is here.
type Estimator struct {
	// Alphabet is that of the estimates. It is the frame's, except that from
	// magnitudes alone each pattern of several antennas counts as one antenna.
	Alphabet sm.Alphabet
	// Gains holds h from each transmit antenna to each receive antenna, at the input's
	// scale. If the gains move, it holds them as they were during the training. From
	// magnitudes alone, it holds |h|.
	Gains [][]complex128
	// Noise is the variance of the complex noise, and Power the mean of |h|², with
	// the antennas weighted so that all have the same noise.
	Noise, Power float64

	fit       frameFit
	plan      frame.Plan
	payload   []span
	blind     bool
	set       symbolSet
	gainError float64

	// What the frames so far have shown.
	frames   int
	sequence int64 // of the latest
	antennas noiseWeights
	motion   *motion
	bursts   *burstWatch
	echoes   echoCheck

	// Of the latest frame: its symbols with the corrections so far, and whether the
	// tracker has the gains.
	symbols [][]complex64
	tracked bool
	tracker *gainTracker // made when first needed
}

// frameFit is the part of an estimator that depends on the kind of frame.
type frameFit interface {
	// estimate sets the estimator's gains, noise and power, and may track the gains.
	estimate(sequence int64, code int)
	// restart forgets the earlier frames.
	restart()
	faults(symbolRate float64) []faults.Fault
}

func newEstimator(plan frame.Plan, alphabet sm.Alphabet, antennas int, blind bool) *Estimator {
	e := &Estimator{Alphabet: alphabet, plan: plan, blind: blind}
	if patterns := len(alphabet.Patterns); blind && severalAntennas(alphabet) {
		e.Alphabet = sm.Alphabet{NT: patterns, Points: alphabet.Points, Patterns: sm.Patterns(patterns, 1)}
	}
	e.set, e.Gains = newSymbolSet(e.Alphabet, blind), dsp.Lanes[complex128](e.Alphabet.NT, antennas)
	for _, k := range plan.Rows(frame.Payload) {
		if last := len(e.payload) - 1; last >= 0 && e.payload[last].to == k {
			e.payload[last].to++
		} else {
			e.payload = append(e.payload, span{k, k + 1})
		}
	}
	e.bursts = newBurstWatch(plan, e.set, antennas)
	e.forget()
	return e
}

// CheckMagnitudes returns an error, as a clause that follows the name of a stream of
// magnitudes, if no frame could train a receiver of those for the alphabet.
func CheckMagnitudes(a sm.Alphabet) error {
	switch {
	case !severalAntennas(a):
		return nil
	case a.Codebook != nil:
		return fmt.Errorf("holds only magnitudes, from which the sum of two antennas' gains does not follow, and %s "+
			"has words with several antennas on; use the IQ receiver", a)
	case len(a.Patterns) > frame.MaxTrainedPatterns:
		return fmt.Errorf("holds only magnitudes, from which the gains of at most %d patterns of antennas can be learnt, and %s has %d; "+
			"lower nt or active, or use the IQ receiver", frame.MaxTrainedPatterns, a, len(a.Patterns))
	}
	return nil
}

// GainError is the variance of the error in a gain, over that of the noise.
func (e *Estimator) GainError() float64 { return e.gainError }

// Estimate takes in a frame, which must last until the next call. Sequence is its
// number, and code is what its header says, if it has one.
func (e *Estimator) Estimate(symbols [][]complex64, sequence int64, code int) {
	e.symbols, e.tracked = symbols, false
	e.fit.estimate(sequence, code)
	e.watchBursts(e.frames > 0 && sequence != e.sequence+1)
	e.frames, e.sequence = e.frames+1, sequence
}

// Restart forgets the frames so far, for a link whose settings have changed.
func (e *Estimator) Restart() {
	e.forget()
	e.fit.restart()
}

func (e *Estimator) forget() {
	antennas := len(e.Gains[0])
	e.frames, e.tracker = 0, nil
	e.antennas, e.motion = newNoiseWeights(antennas), newMotion(len(e.plan.Symbols), antennas, e.plan.Len())
	e.bursts.Bursts, e.bursts.watchUntil = faults.Bursts{}, watchedFrames
}

func (e *Estimator) examinesFrame() bool { return e.frames < firstFrames || e.frames%examineEvery == 0 }

// ownNoise is the noise of an antenna before its weight.
func (e *Estimator) ownNoise(i int) float64 {
	if e.antennas.noise[i] == 0 {
		return 0
	}
	return e.Noise / (e.antennas.weights[i] * e.antennas.weights[i])
}

// finestNoise, beside the signal, is about what sums in single precision resolve.
const finestNoise = 1e-6

// setPrecisions fills dst with the inverse of each antenna's noise.
func (e *Estimator) setPrecisions(dst []float64) {
	for i, weight := range e.antennas.weights {
		dst[i] = weight * weight / max(e.Noise, finestNoise*e.Power, math.SmallestNonzeroFloat32)
	}
}

// Observe fills the lanes of observations with the latest frame's payload, from
// its symbol first on, scaled so that the gains have unit mean square.
func (e *Estimator) Observe(lanes [][]float32, first int) {
	const leastSNR = 1e-3
	scale := 1 / math.Sqrt(max(e.Power, leastSNR*e.Noise, math.SmallestNonzeroFloat64))
	dsp.Fill(lanes[len(lanes)-1], float32(scale*scale*e.Noise))
	nr, at := len(e.symbols), 0
	for _, run := range e.payload {
		skipped := min(first, run.to-run.from)
		first, run.from = first-skipped, run.from+skipped
		run.to = min(run.to, run.from+len(lanes[0])-at)
		if run.from == run.to {
			continue
		}
		if e.tracked {
			e.tracker.observe(lanes, at, run, scale)
		} else {
			for i, lane := range e.symbols {
				dsp.Split(lanes[i][at:][:run.to-run.from], lanes[nr+i][at:], lane[run.from:], float32(scale*e.antennas.weights[i]))
			}
		}
		at += run.to - run.from
	}
	if e.tracked {
		return
	}
	for i, weight := range e.antennas.weights {
		for n, gains := range e.Gains {
			dsp.Fill(lanes[2*nr*(n+1)+i], float32(scale*weight*real(gains[i])))
			dsp.Fill(lanes[2*nr*(n+1)+nr+i], float32(scale*weight*imag(gains[i])))
		}
	}
}

// Faults returns what the frames so far show to be wrong. symbolRate is in hertz.
func (e *Estimator) Faults(symbolRate float64) []faults.Fault {
	found := e.fit.faults(symbolRate)
	if slices.ContainsFunc(found, func(f faults.Fault) bool { return f.Code == "multipath" }) {
		return found // strong echoes look like bursts, and like unequal noise
	}
	return slices.Concat(e.bursts.Faults(len(found) > 0), found, e.antennas.faults())
}
