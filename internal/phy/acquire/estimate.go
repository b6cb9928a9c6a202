package acquire

import (
	"fmt"
	"math"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

// Estimator estimates the channel of synchronised frames. Its exported fields
// describe the latest frame.
type Estimator struct {
	// Alphabet is that of the estimates. It is the layout's, except that from
	// magnitudes alone each pattern of several antennas counts as one antenna.
	Alphabet sm.Alphabet
	// Gains holds h during the training, from each transmit antenna to each receive
	// antenna, at the input's scale. From magnitudes alone, it holds |h|.
	Gains [][]complex128
	// Noise is the variance of the complex noise, and Power the mean of |h|², with
	// the antennas weighted so that all have the same noise.
	Noise, Power float64

	layout frame.Layout
	blind  bool
	// firstTrained is the entry of the layout's Trained that gives the first gains.
	firstTrained int
	known        *knownSymbols
	null         nullSpace
	noises       *faults.Offsets // the logarithm of each antenna's
	noiseVotes   faults.Average
	motion       *motion
	tracker      *gainTracker // made when first needed
	frames       int

	// Of the latest frame. For each receive antenna: its noise, its weight, and
	// working memory for the pool.
	symbols                       [][]complex64
	noise, weights, logs, freedom []float64
	tracked                       bool
}

// NewEstimator returns an estimator for frames of IQ symbols, or of magnitudes
// if blind. Those need training for each pattern.
func NewEstimator(layout frame.Layout, antennas int, blind bool) *Estimator {
	e := &Estimator{Alphabet: layout.Alphabet, layout: layout, blind: blind, noises: faults.NewOffsets(antennas, 10)}
	if patterns := len(layout.Patterns); blind && layout.Generalised() {
		e.firstTrained, e.Alphabet = layout.NT, sm.Alphabet{NT: patterns, Points: layout.Points, Patterns: sm.Patterns(patterns, 1)}
	}
	e.known, e.null = newKnownSymbols(&e.layout, antennas, blind), newNullSpace(&layout, antennas)
	e.motion, e.Gains = newMotion(e.known), dsp.Lanes[complex128](e.Alphabet.NT, antennas)
	rows := dsp.Lanes[float64](4, antennas)
	e.noise, e.weights, e.logs, e.freedom = rows[0], rows[1], rows[2], rows[3]
	return e
}

// GainError is the variance of the error in a gain, over that of the noise.
func (e *Estimator) GainError() float64 { return 1 / (onEnergy * float64(len(e.layout.Training))) }

// Estimate takes in a frame, which must last until the next call. The gains are
// those of the training, by least squares, unless the channel is seen to move.
func (e *Estimator) Estimate(symbols [][]complex64, sequence int64, code int) {
	e.symbols = symbols
	e.known.measure(symbols, e.layout.Header(sequence, code))
	moving := e.motion.detect()
	// A moving gain leaves a residual that is no noise.
	e.weighAntennas(moving)
	for n, gains := range e.Gains {
		for i := range gains {
			if gains[i] = e.known.training[e.firstTrained+n][i]; e.blind {
				gains[i] = complex(math.Sqrt(max(0, real(gains[i])-e.ownNoise(i))/onEnergy), 0)
			}
		}
	}
	if !moving {
		e.Noise = e.refineNoise(symbols, e.Noise)
	}
	e.Power = 0
	for i, weight := range e.weights {
		e.Power += weight * weight * e.known.power(i, e.ownNoise(i)) / float64(len(e.weights))
	}
	// Only the payload shows whether an antenna that is not keyed turns by itself.
	probe := e.layout.NT > 2 && !e.blind && (e.frames%64 == 0 || e.frames < 8 && !e.motion.transmittersKnown())
	if e.tracked = false; (moving || probe) && e.Power > 0 && e.Noise > 0 {
		if e.tracker == nil {
			e.tracker = newGainTracker(e)
		}
		e.tracked = e.tracker.follow() && (moving || e.motion.transmittersDiffer())
	}
	e.frames++
}

// ownNoise is the noise of an antenna before its weight.
func (e *Estimator) ownNoise(i int) float64 {
	if e.noise[i] == 0 {
		return 0
	}
	return e.Noise / (e.weights[i] * e.weights[i])
}

// Noise that differs by less than these, as logarithms, is not weighted, and not named.
const (
	harmlessNoise = 0.05
	notableNoise  = 0.3
)

// weighAntennas sets weights and Noise. One frame's ratio of two noises is good
// only to 0.4 dB, so it is pooled, unless the frame is clearly unlike the others.
func (e *Estimator) weighAntennas(silentOnly bool) {
	var live, common, worst float64
	snr := math.Inf(1)
	for i, sums := range e.known.antennas {
		e.noise[i], e.freedom[i] = max(0, sums.residual/e.known.freedom), e.known.freedom
		if silentOnly {
			e.noise[i], e.freedom[i] = sums.silent/e.known.silent, e.known.silent
		}
		if e.logs[i] = math.Log(e.noise[i]); math.IsInf(e.logs[i], 0) || math.IsNaN(e.logs[i]) {
			e.logs[i], e.freedom[i] = 0, 0 // a channel of zeros
		}
		snr = min(snr, e.known.power(i, 0)/e.noise[i])
	}
	e.noises.Add(e.logs, e.freedom)
	unequal := e.noises.Differ(harmlessNoise)
	pooled := func(i int) float64 { return float64(indicator(unequal)) * e.noises.Mean[i] }
	for i, freedom := range e.freedom {
		live, common = live+min(1, freedom), common+min(1, freedom)*(e.logs[i]-pooled(i))
	}
	common /= max(1, live)
	for i, freedom := range e.freedom {
		worst = max(worst, math.Abs(e.logs[i]-pooled(i)-common)*math.Sqrt(freedom))
	}
	e.Noise = 0
	for i, freedom := range e.freedom {
		switch {
		case freedom == 0 || !unequal && worst < 5:
			e.weights[i] = 1
		case worst < 5:
			e.weights[i] = math.Exp(-pooled(i) / 2)
		default:
			e.weights[i] = math.Exp((common - e.logs[i]) / 2)
		}
		e.Noise += e.weights[i] * e.weights[i] * e.noise[i] / max(1, live)
	}
	// Far below the signal, the residual is the receiver's own error, which follows the gains.
	e.noiseVotes.Add(float64(indicator(snr < [2]float64{3e4, 2e3}[indicator(e.blind)])))
}

// Observe fills the lanes of observations with the latest frame's payload, from
// its symbol first on, scaled so that the gains have unit mean square.
func (e *Estimator) Observe(lanes [][]float32, first int) {
	scale := 1 / math.Sqrt(max(e.Power, 1e-3*e.Noise, math.SmallestNonzeroFloat64))
	dsp.Fill(lanes[len(lanes)-1], float32(scale*scale*e.Noise))
	if e.tracked {
		e.tracker.observe(lanes, first, scale)
		return
	}
	nr := len(e.symbols)
	for i, lane := range e.symbols {
		scale := scale * e.weights[i]
		dsp.Split(lanes[i], lanes[nr+i], lane[e.layout.PayloadStart()+first:], float32(scale))
		for n, gains := range e.Gains {
			dsp.Fill(lanes[2*nr*(n+1)+i], float32(scale*real(gains[i])))
			dsp.Fill(lanes[2*nr*(n+1)+nr+i], float32(scale*imag(gains[i])))
		}
	}
}

// Faults returns what the estimator has had to correct. symbolRate is in hertz.
func (e *Estimator) Faults(symbolRate float64) []faults.Fault {
	found := e.motion.faults(symbolRate)
	if quiet, noisy, least := e.noises.Spread(); least > notableNoise && e.frames >= 3 && e.noiseVotes.Mean() > 0.75 {
		found = append(found, faults.Fault{Code: "unequal_noise", Corrected: true, Symptom: true, Text: fmt.Sprintf(
			"receive antenna %d has %.1f dB more noise than antenna %d, so each is weighted by its own; "+
				"check that their gains are set alike, and that nothing disturbs one of them",
			noisy, (e.noises.Mean[noisy]-e.noises.Mean[quiet])*10/math.Ln10, quiet)})
	}
	return found
}
