package view

import (
	"math"
	"math/bits"

	"github.com/smflow/smflow/internal/dsp/spectrum"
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
		w.Spectra = append(w.Spectra, spectrumOf(lane))
		// The start of a stream is often silence.
		tail := lane[max(0, len(lane)-shownSamples):]
		w.I = append(w.I, seriesOf(len(tail), func(k int) float64 { return float64(real(tail[k])) }))
		w.Q = append(w.Q, seriesOf(len(tail), func(k int) float64 { return float64(imag(tail[k])) }))
	}
	return w
}

// spectrumOf is in dB, with fewer bins for a short capture.
func spectrumOf(x []complex64) series {
	n := min(spectrumBins, 1<<(bits.Len(uint(len(x)))-1))
	welch := spectrum.NewWelch(n, n)
	welch.Add(x)
	power := welch.TonePower()
	return seriesOf(n, func(k int) float64 { return 10 * math.Log10(max(spectrumFloor, power[k])) })
}
