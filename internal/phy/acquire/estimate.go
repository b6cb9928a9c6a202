package acquire

import (
	"math"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

// Estimate is what a frame's known symbols say of its channel.
type Estimate struct {
	// Gains holds h from each transmit antenna to each receive antenna. From
	// magnitudes alone, it holds |h|.
	Gains [][]complex128
	// Noise is the variance of the complex noise, and Power the mean of |h|².
	Noise, Power float64
}

// Estimator estimates the channel of synchronised frames.
type Estimator struct {
	// Alphabet is that of the estimates. It is the layout's, except that from
	// magnitudes alone each pattern of several antennas counts as one antenna.
	Alphabet sm.Alphabet

	layout frame.Layout
	blind  bool
	// firstTrained is the entry of the layout's Trained that gives the first gains.
	firstTrained int
	head         frame.Keying
	estimate     Estimate
	null         nullSpace
	paths        []pathPower // for each transmit antenna
	// Residuals of the known symbols, and their degrees of freedom.
	residual, freedom float64
}

// pathPower sums, over stretches of n equal symbols, n·|mean|². Each stretch
// adds one noise variance to that.
type pathPower struct{ energy, symbols, noises float64 }

// NewEstimator returns an estimator for frames of IQ symbols, or of magnitudes
// if blind. Those need training for each pattern.
func NewEstimator(layout frame.Layout, antennas int, blind bool) *Estimator {
	e := &Estimator{Alphabet: layout.Alphabet, layout: layout, blind: blind, head: frame.NewHead(), paths: make([]pathPower, layout.NT)}
	if blind && layout.Generalised() {
		e.firstTrained, e.Alphabet = layout.NT, sm.Alphabet{NT: len(layout.Patterns), Points: layout.Points, Patterns: sm.Patterns(len(layout.Patterns), 1)}
	}
	e.null = newNullSpace(&layout, antennas)
	e.estimate.Gains = dsp.Lanes[complex128](e.Alphabet.NT, antennas)
	return e
}

// GainError is the variance of the error in a gain, over that of the noise.
func (e *Estimator) GainError() float64 {
	return 1 / (frame.On * frame.On * float64(len(e.layout.Training)))
}

// Estimate takes the gains from the training symbols, by least squares, and
// noise and power from the whole frame. The result lasts until the next call.
func (e *Estimator) Estimate(symbols [][]complex64, sequence int64, code int) Estimate {
	e.head.SetHeader(e.layout.Header(sequence, code))
	clear(e.paths)
	e.residual, e.freedom = 0, 0
	for i, lane := range symbols {
		// A gain of its own for each short burst keeps a slowly turning phase
		// from counting as noise.
		for at := 0; at < frame.HeadLength; at += frame.Burst {
			a := at / frame.Burst % 2
			if at >= frame.PreambleLength {
				a = (at - frame.PreambleLength) / frame.HeaderBits
			}
			e.add(e.layout.Antenna(a), lane[at:], e.head[a][at:at+frame.Burst])
		}
		for a, chips := range frame.Trailer {
			at := a * frame.Burst
			e.add(e.layout.Antenna(a), lane[e.layout.TrailerStart()+at:], chips[at:at+frame.Burst])
		}
		for entry := range e.firstTrained + e.Alphabet.NT {
			if mean := e.addTraining(entry, lane); entry >= e.firstTrained {
				e.estimate.Gains[entry-e.firstTrained][i] = mean
			}
		}
	}
	noise := e.refineNoise(symbols, max(0, e.residual/e.freedom))
	e.estimate.Noise, e.estimate.Power = noise, 0
	for _, p := range e.paths {
		e.estimate.Power += (p.energy - p.noises*noise) / (p.symbols * frame.On * frame.On * float64(len(e.paths)))
	}
	for _, gains := range e.estimate.Gains {
		for i, mean := range gains {
			if e.blind {
				mean = complex(math.Sqrt(max(0, real(mean)-noise)), 0)
			}
			gains[i] = mean * (1 / frame.On)
		}
	}
	return e.estimate
}

func (e *Estimator) addTraining(entry int, lane []complex64) complex128 {
	var sum complex128
	var energy float64
	for k, x := range lane[e.layout.TrainingStart(entry):][:len(e.layout.Training)] {
		sum += dsp.MulConj(complex128(x), complex128(e.layout.Training[k]))
		energy += dsp.Norm(complex128(x))
	}
	count := float64(len(e.layout.Training))
	if entry >= len(e.paths) {
		return complex(energy/count, 0)
	}
	return e.book(entry, sum/frame.On, energy, energy, count, count)
}

// add takes in one antenna's stretch of chips at one receive antenna. It
// returns the mean of the symbols that are on: of their energies, if blind.
func (e *Estimator) add(antenna int, symbols []complex64, chips []bool) complex128 {
	var sum complex128
	var onEnergy, energy, count float64
	for k, on := range chips {
		x, chip := complex128(symbols[k]), float64(indicator(on))
		sum += complex(chip*real(x), chip*imag(x))
		energy += dsp.Norm(x)
		onEnergy += chip * dsp.Norm(x)
		count += chip
	}
	return e.book(antenna, sum, onEnergy, energy, count, float64(len(chips)))
}

func (e *Estimator) book(antenna int, sum complex128, onEnergy, energy, count, length float64) complex128 {
	path := &e.paths[antenna]
	path.symbols += count
	// Whatever is not counted as signal is noise: one symbol's worth of IQ
	// goes into the mean, while energies show noise only where all is silent.
	signal, used, mean := dsp.Norm(sum)/max(count, 1), min(count, 1), sum
	if e.blind {
		signal, used, mean = onEnergy, count, complex(onEnergy, 0)
	}
	path.energy += signal
	path.noises += used
	e.residual += energy - signal
	e.freedom += length - used
	return dsp.Times(1/max(count, 1), mean)
}

// indicator compiles to no branch, which random header chips would mispredict.
func indicator(on bool) int {
	if on {
		return 1
	}
	return 0
}
