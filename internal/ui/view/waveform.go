package view

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"
)

const (
	spectrumBins = 256
	shownSamples = 512
	// spectrumFloor stands for silence, which has no level in dB.
	spectrumFloor = 1e-20
)

// waveform shows IQ samples, with a series for each antenna.
type waveform struct {
	Rate float64 `json:"rate"` // 0 if unknown
	// Spectra run from -Rate/2 up, in dB relative to a full-scale tone.
	Spectra []series `json:"spectra"`
	I       []series `json:"i"`
	Q       []series `json:"q"`
}

func drawWaveform(lanes [][]complex64, rate float64) *waveform {
	w := &waveform{Rate: rate}
	for _, lane := range lanes[:min(len(lanes), shownLanes)] {
		w.Spectra = append(w.Spectra, spectrum(lane))
		// The start of a stream is often silence.
		tail := lane[max(0, len(lane)-shownSamples):]
		w.I = append(w.I, seriesOf(len(tail), func(k int) float64 { return float64(real(tail[k])) }))
		w.Q = append(w.Q, seriesOf(len(tail), func(k int) float64 { return float64(imag(tail[k])) }))
	}
	return w
}

// spectrum is Welch's estimate, with Hann windows that overlap by half.
func spectrum(x []complex64) series {
	n := min(spectrumBins, 1<<(bits.Len(uint(len(x)))-1))
	window := seriesOf(n, func(k int) float64 { return math.Pow(math.Sin(math.Pi*(float64(k)+0.5)/float64(n)), 2) })
	var gain, segments float64
	for _, w := range window {
		gain += w
	}
	fft, segment, power := fourier.NewCmplxFFT(n), make([]complex128, n), make([]float64, n)
	for ; len(x) >= n; x = x[(n+1)/2:] {
		for k, w := range window {
			segment[k] = complex128(x[k]) * complex(w/gain, 0)
		}
		for k, c := range fft.Coefficients(segment, segment) {
			power[k] += real(c)*real(c) + imag(c)*imag(c)
		}
		segments++
	}
	return seriesOf(n, func(k int) float64 { return 10 * math.Log10(max(spectrumFloor, power[(k+n/2)%n]/segments)) })
}
