package acquire

import (
	"math"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/interp"
	"github.com/smflow/smflow/internal/phy/marker"
)

func (s *Synchroniser) samples(symbols int) int64 { return int64(symbols * s.config.SPS) }

// skew is how many samples late the frame comes at an antenna.
func (s *Synchroniser) skew(antenna int) float64 {
	if s.survey.Skew == nil {
		return 0
	}
	return s.survey.Skew[antenna] * float64(s.config.SPS)
}

// mostSkew is the whole samples by which any antenna may be late.
func (s *Synchroniser) mostSkew() int64 {
	if s.survey.Skew == nil {
		return 0
	}
	return int64(max(0, slices.Max(s.survey.Skew))*float64(s.config.SPS)) + 1
}

// weight is the amplitude with which an antenna counts.
func (s *Synchroniser) weight(antenna int) float32 {
	if s.weights == nil {
		return 1
	}
	return s.weights[antenna]
}

// sample reads symbols from to to of the frame into raw, symbol from being at
// position.
func (s *Synchroniser) sample(from, to int, position float64) {
	s.in.Fill(int64(position+s.period*float64(to-from)) + s.mostSkew() + int64(s.bank.Reach) + 2)
	for i, lane := range s.raw {
		readSymbols(lane[from:to], s.in, i, s.bank, position+s.skew(i), s.period, s.config.SPS)
		if s.survey.Images != nil {
			removeImage(lane[from:to], s.survey.Images[i])
		}
		if s.config.Blind {
			marker.Magnitudes(lane[from:to])
		}
	}
}

// readSymbols fills dst with one antenna's signal at position, position + period, and
// so on. The bank's filters move sps samples from one symbol to the next.
func readSymbols(dst []complex64, in Samples, antenna int, bank *interp.Bank, position, period float64, sps int) {
	// One filter serves a run of symbols over which the clocks drift less than this part of a symbol.
	const tolerableDrift = 0.004
	// Runs are multiples of this, which suits the vector kernels.
	const shortestRun = 16
	slip := period - float64(sps)
	run := len(dst)
	if slip != 0 {
		longest := min(float64(run+shortestRun), tolerableDrift*float64(sps)/math.Abs(slip))
		run = max(1, int(longest)/shortestRun) * shortestRun
	}
	for k := 0; k < len(dst); k += run {
		n := min(run, len(dst)-k)
		filter, first := bank.At(position + period*float64(k) + slip*float64(n-1)/2)
		filter.Filter(dst[k:k+n], in.Lane(antenna, first, first+int64((n-1)*sps+2*bank.Reach)))
	}
}

// removeImage undoes IQ imbalance: x − image·conj(x).
func removeImage(lane []complex64, image complex64) {
	re, im := real(image), imag(image)
	for k, x := range lane {
		lane[k] = complex((1-re)*real(x)-im*imag(x), (1+re)*imag(x)-im*real(x))
	}
}

// correct makes clean from raw, for symbols from to to, with the antennas weighted.
func (s *Synchroniser) correct(from, to int) {
	phasor := s.phasor[from:to]
	dsp.Phasor(phasor, -s.carrier, float64(from))
	for i, lane := range s.clean {
		lane = lane[from:to]
		removeDC(lane, s.raw[i][from:to], s.dc[i])
		dsp.Mul(lane, lane, phasor)
		if s.weights != nil {
			dsp.Scale(lane, lane, complex(s.weights[i], 0))
		}
	}
}

// sampleClean samples symbols from to to with what is known of the frame so far.
func (s *Synchroniser) sampleClean(from, to int) {
	s.sample(from, to, s.start+s.period*float64(from))
	s.correct(from, to)
}

// readFrame samples the whole frame into clean, at the input's scale.
func (s *Synchroniser) readFrame() {
	s.sample(0, s.layout.Length(), s.start)
	if !s.config.Blind {
		s.correctWithLeakage()
		return
	}
	for i, lane := range s.raw {
		copy(s.clean[i], lane[:s.layout.Length()])
	}
}
