package view

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smflow/smflow/internal/dsp/spectrum"
)

const (
	spectrumBins = 256
	shownSamples = 512
	// rowSamples is short enough for a burst to stand out in a row of the waterfall.
	rowSamples = 2048
	// spectrumFloor stands for silence, which has no level in dB.
	spectrumFloor = 1e-20
)

// waveform shows IQ samples, with a series for each antenna.
type waveform struct {
	Rate float64 `json:"rate"` // 0 if unknown
	// Spectra run from -Rate/2 up, in dB relative to a full-scale tone.
	Spectra []series `json:"spectra"`
	// Rows holds the spectra of consecutive stretches, of all antennas together.
	Rows []series `json:"rows"`
	I    []series `json:"i"`
	Q    []series `json:"q"`
}

func drawWaveform(lanes [][]complex64, rate float64) *waveform {
	w := &waveform{Rate: rate}
	lanes = lanes[:min(len(lanes), shownLanes)]
	from, to := typical(lanes)
	for _, lane := range lanes {
		w.Spectra = append(w.Spectra, spectrumOf(lane))
		w.I = append(w.I, seriesOf(to-from, func(k int) float64 { return float64(real(lane[from+k])) }))
		w.Q = append(w.Q, seriesOf(to-from, func(k int) float64 { return float64(imag(lane[from+k])) }))
	}
	for from := 0; from+rowSamples <= len(lanes[0]); from += rowSamples {
		var stretches [][]complex64
		for _, lane := range lanes {
			stretches = append(stretches, lane[from:from+rowSamples])
		}
		w.Rows = append(w.Rows, spectrumOf(stretches...))
	}
	return w
}

// typical returns the stretch in which the weakest antenna has its median energy.
// That is payload, and neither a gap nor training that one antenna sends alone.
func typical(lanes [][]complex64) (from, to int) {
	type stretch struct {
		from    int
		weakest float64
	}
	var all []stretch
	length := min(shownSamples, len(lanes[0]))
	for from := 0; from+length <= len(lanes[0]); from += length {
		weakest := math.Inf(1)
		for _, lane := range lanes {
			var energy float64
			for _, x := range lane[from : from+length] {
				energy += float64(real(x)*real(x) + imag(x)*imag(x))
			}
			weakest = min(weakest, energy)
		}
		all = append(all, stretch{from, weakest})
	}
	slices.SortStableFunc(all, func(a, b stretch) int { return cmp.Compare(a.weakest, b.weakest) })
	from = all[len(all)/2].from
	return from, from + length
}

// spectrumOf is the lanes' mean spectrum in dB, with fewer bins for a short capture.
func spectrumOf(lanes ...[]complex64) series {
	n := min(spectrumBins, 1<<(bits.Len(uint(len(lanes[0])))-1))
	power := make([]float64, n)
	for _, lane := range lanes {
		welch := spectrum.NewWelch(n, n)
		welch.Add(lane)
		floats.AddScaled(power, 1/float64(len(lanes)), welch.TonePower())
	}
	return seriesOf(n, func(k int) float64 { return 10 * math.Log10(max(spectrumFloor, power[k])) })
}
