package acquire

import (
	"math"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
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
	// One filter serves a run of symbols over which the clocks barely drift.
	const tolerableDrift, shortestRun = 0.004, 16
	sps := float64(s.config.SPS)
	slip := s.period - sps
	run := to - from
	if slip != 0 {
		run = int(max(shortestRun, min(float64(run+shortestRun), tolerableDrift*sps/math.Abs(slip)))) &^ (shortestRun - 1)
	}
	s.in.Fill(int64(position+s.period*float64(to-from)) + s.mostSkew() + int64(s.bank.Reach) + 2)
	for i, lane := range s.raw {
		for k := from; k < to; k += run {
			n := min(run, to-k)
			filter, first := s.bank.At(position + s.skew(i) + s.period*float64(k-from) + slip*float64(n-1)/2)
			filter.Filter(lane[k:k+n], s.in.Lane(i, first, first+s.samples(n-1)+int64(2*s.bank.Reach)))
		}
		if s.survey.Images != nil {
			removeImage(lane[from:to], s.survey.Images[i])
		}
		if s.config.Blind {
			for k, energy := range lane[from:to] {
				lane[from+k] = complex(float32(math.Sqrt(float64(max(0, real(energy))))), 0)
			}
		}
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
