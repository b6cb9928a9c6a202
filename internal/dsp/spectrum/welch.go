// Package spectrum estimates power spectra.
package spectrum

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Welch averages the periodograms of Hann-windowed segments that overlap by half.
type Welch struct {
	// Prepare, if set, changes each segment before it is windowed.
	Prepare func(segment []complex128)

	fft      *fourier.CmplxFFT
	window   []float64
	segment  []complex128
	sum      []float64
	segments int
}

// NewWelch returns an estimator whose segments of the given length are padded
// with zeros to the number of bins.
func NewWelch(length, bins int) *Welch {
	w := &Welch{
		fft: fourier.NewCmplxFFT(bins), window: make([]float64, length),
		segment: make([]complex128, bins), sum: make([]float64, bins),
	}
	for i := range w.window {
		w.window[i] = 1 - math.Cos(2*math.Pi*(float64(i)+0.5)/float64(length))
	}
	return w
}

// Add takes a stretch of samples, which need not follow the one before.
func (w *Welch) Add(samples []complex64) {
	length := len(w.window)
	for ; length > 0 && len(samples) >= length; samples = samples[(length+1)/2:] {
		clear(w.segment)
		for i, x := range samples[:length] {
			w.segment[i] = complex128(x)
		}
		if w.Prepare != nil {
			w.Prepare(w.segment[:length])
		}
		for i, weight := range w.window {
			w.segment[i] *= complex(weight, 0)
		}
		for k, c := range w.fft.Coefficients(w.segment, w.segment) {
			w.sum[k] += real(c)*real(c) + imag(c)*imag(c)
		}
		w.segments++
	}
}

// Segments returns the number of periodograms so far.
func (w *Welch) Segments() int { return w.segments }

// Power returns the power in each bin, from minus half the sample rate upwards.
// The bins add up to the signal's power.
func (w *Welch) Power() []float64 {
	var energy float64
	for _, weight := range w.window {
		energy += weight * weight
	}
	return w.scaled(energy * float64(len(w.sum)))
}

// TonePower is [Welch.Power] as a spectrum analyser shows it: the bin at a
// tone's frequency holds all of the tone's power.
func (w *Welch) TonePower() []float64 {
	var gain float64
	for _, weight := range w.window {
		gain += weight
	}
	return w.scaled(gain * gain)
}

func (w *Welch) scaled(divisor float64) []float64 {
	bins := len(w.sum)
	power := make([]float64, bins)
	if w.segments > 0 {
		for k, sum := range w.sum {
			power[(k+bins/2)%bins] = sum / (divisor * float64(w.segments))
		}
	}
	return power
}
