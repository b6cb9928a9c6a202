package acquire

import (
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
)

// The signal has a mean of its own, so offsets are measured only on the known
// symbols in which no antenna sends.

// significant is how many noise variances an offset must explain to be taken
// out, since a needless estimate only adds noise. Noise alone passes once in
// exp(significant) frames.
const significant = 5

// estimateDC sets dc from the pattern at symbol from of raw.
func (s *Synchroniser) estimateDC(p *pattern, from int) {
	if s.config.Blind {
		return
	}
	for i, lane := range s.raw {
		s.dc[i] = sumAt(lane[from:], p.silent) * complex(1/float32(len(p.silent)), 0)
	}
}

// removeDC leaves zeros of a channel that is stuck at one value. Its rounding errors
// would pass for an antenna with very little noise.
func removeDC(dst, src []complex64, dc complex64) {
	const stuckShare = 1e-6 // of the offset's energy
	dsp.AddConst(dst, src, -dc)
	least := stuckShare * dsp.Norm(complex128(dc))
	// The first symbol nearly always shows a channel to be alive, which saves the sum.
	if dsp.Norm(complex128(dst[0])) < 10*least && dsp.TotalEnergy(dst) < least*float64(len(dst)) {
		clear(dst)
	}
}

// correctWithLeakage makes the whole clean frame from raw. It takes out the
// receiver's DC offset, which stands still, and the transmitter's LO leakage,
// which turns with the carrier offset.
func (s *Synchroniser) correctWithLeakage() {
	silent := s.silentSymbols()
	length := s.layout.Length()
	dsp.Phasor(s.phasor[:length], -s.carrier, 0)
	var overlap complex128
	for _, k := range silent {
		overlap += complex128(s.phasor[k])
	}
	for i, lane := range s.raw {
		var still, turning complex128
		var energy float64
		for _, k := range silent {
			x := complex128(lane[k])
			still += x
			turning += x * complex128(s.phasor[k])
			energy += dsp.Norm(x)
		}
		dc, leakage := fitOffsets(float64(len(silent)), still, turning, overlap, energy, &s.survey.BothOffsets)
		clean := s.clean[i][:length]
		if dc != 0 {
			removeDC(clean, lane, complex64(dc))
			lane = clean
		}
		dsp.Mul(clean, lane, s.phasor)
		if leakage != 0 {
			dsp.AddConst(clean, clean, -complex64(leakage))
		}
	}
}

func (s *Synchroniser) silentSymbols() []int {
	silent := append(s.scratch.silent[:0], s.preamble.silent...)
	for k := frame.PreambleLength; k < frame.PreambleLength+frame.HeaderBits; k++ {
		// A chip that is on in the first copy is silent in the second, and the other way round.
		silent = append(silent, k+indicator(s.head[0][k])*frame.HeaderBits)
	}
	trailerStart := s.layout.TrailerStart()
	for _, k := range s.trailer.silent {
		silent = append(silent, trailerStart+k)
	}
	s.scratch.silent = silent
	return silent
}

// fitOffsets fits x = dc + leakage·conj(p) to n symbols by least squares, with
// the fewest terms that explain them. still, turning, overlap and energy are
// the sums of x, x·p, p and |x|². both is the share of earlier fits that wanted both terms.
func fitOffsets(n float64, still, turning, overlap complex128, energy float64, both *faults.Average) (dc, leakage complex128) {
	count := complex(n, 0)
	byDC, byLeakage := dsp.Norm(still)/n, dsp.Norm(turning)/n
	byBoth := max(byDC, byLeakage)
	// The two terms look alike on the silent symbols if the carrier offset is 0, or if it
	// makes whole turns from head to trailer. A fit of both then amplifies the noise.
	const inseparable, hardToSeparate = 1e-4, 0.1
	distinct := 1 - dsp.Norm(overlap)/(n*n)
	if distinct > inseparable {
		determinant := complex(distinct*n*n, 0)
		dc, leakage = (count*still-cmplx.Conj(overlap)*turning)/determinant, (count*turning-overlap*still)/determinant
		byBoth = real(dsp.MulConj(still, dc) + dsp.MulConj(turning, leakage))
	}
	noise := max(energy-byBoth, roundingFloor*energy) / (n - 2)
	margin, gained := significant*noise, byBoth-max(byDC, byLeakage)
	// So it must be beyond doubt, or have been wanted far more often than chance explains.
	const often = 0.1
	safe := distinct >= hardToSeparate || gained > convincingLogLikelihood*noise || both.Mean() > often
	both.Vote(gained > margin)
	switch {
	case gained > margin && safe:
		return dc, leakage
	case byLeakage > byDC+margin:
		return 0, turning / count
	case byDC > margin:
		return still / count, 0
	}
	return 0, 0
}
