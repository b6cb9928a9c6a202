package acquire

import (
	"math"

	"github.com/smflow/smflow/internal/phy/frame"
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
	layout   frame.Layout
	blind    bool
	head     frame.Keying
	training []bool
	estimate Estimate
	null     nullSpace
	paths    []pathPower // for each transmit antenna
	// Residuals of the known symbols, and their degrees of freedom.
	residual, freedom float64
}

// pathPower sums, over stretches of n equal symbols, n·|mean|². Each stretch
// adds one noise variance to that.
type pathPower struct{ energy, symbols, noises float64 }

// NewEstimator returns an estimator for frames of IQ symbols, or of magnitudes
// if blind.
func NewEstimator(layout frame.Layout, antennas int, blind bool) *Estimator {
	e := &Estimator{layout: layout, blind: blind, head: frame.NewHead(), paths: make([]pathPower, layout.NT)}
	e.null = newNullSpace(layout, antennas)
	for range layout.TrainingEach() {
		e.training = append(e.training, true)
	}
	for range layout.NT {
		e.estimate.Gains = append(e.estimate.Gains, make([]complex128, antennas))
	}
	return e
}

// Estimate takes the gains from the training symbols, by least squares, and
// noise and power from the whole frame. The result lasts until the next call.
func (e *Estimator) Estimate(symbols [][]complex64, sequence int64) Estimate {
	e.head.SetHeader(e.layout.Header(sequence))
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
		for n, gains := range e.estimate.Gains {
			gains[i] = e.add(n, lane[e.layout.TrainingStart(n):], e.training)
		}
	}
	noise := e.refineNoise(symbols, max(0, e.residual/e.freedom))
	e.estimate.Noise, e.estimate.Power = noise, 0
	for n, p := range e.paths {
		e.estimate.Power += (p.energy - p.noises*noise) / (p.symbols * frame.On * frame.On * float64(len(e.paths)))
		for i, mean := range e.estimate.Gains[n] {
			if e.blind {
				mean = complex(math.Sqrt(max(0, real(mean)-noise)), 0)
			}
			e.estimate.Gains[n][i] = mean * (1 / frame.On)
		}
	}
	return e.estimate
}

// add takes in one antenna's stretch of chips at one receive antenna. It
// returns the mean of the symbols that are on: of their energies, if blind.
func (e *Estimator) add(antenna int, symbols []complex64, chips []bool) complex128 {
	var sum complex128
	var onEnergy, energy, count float64
	for k, on := range chips {
		x, chip := complex128(symbols[k]), float64(indicator(on))
		sum += complex(chip*real(x), chip*imag(x))
		energy += norm(x)
		onEnergy += chip * norm(x)
		count += chip
	}
	path := &e.paths[antenna]
	path.symbols += count
	// Whatever is not counted as signal is noise: one symbol's worth of IQ
	// goes into the mean, while energies show noise only where all is silent.
	signal, used, mean := norm(sum)/max(count, 1), min(count, 1), sum
	if e.blind {
		signal, used, mean = onEnergy, count, complex(onEnergy, 0)
	}
	path.energy += signal
	path.noises += used
	e.residual += energy - signal
	e.freedom += float64(len(chips)) - used
	return complex(real(mean)/max(count, 1), imag(mean)/max(count, 1))
}

// indicator compiles to no branch, which random header chips would mispredict.
func indicator(on bool) int {
	if on {
		return 1
	}
	return 0
}
