package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

const (
	// The phase between the preamble's halves gives the carrier offset only up
	// to multiples of aliasStep.
	aliasStep = 2 * math.Pi / frame.HalfPreamble
	// surelyCoherent is a share of the preamble's energy that no wrong alias
	// explains: the nearest ones reach about half.
	surelyCoherent = 0.8
)

// alias returns the multiples of aliasStep in the order 0, 1, −1, 2, −2 ….
func alias(m int) float64 {
	if m%2 == 0 {
		return -float64(m/2) * aliasStep
	}
	return float64(m/2+1) * aliasStep
}

// aliasPreambles holds each antenna's preamble as seen at each alias.
var aliasPreambles = func() (all [frame.HalfPreamble][2][frame.PreambleLength]complex64) {
	for m := range all {
		for a, chips := range frame.Preamble {
			for k, on := range chips {
				if on {
					all[m][a][k] = complex64(cmplx.Rect(1, float64(k)*alias(m)))
				}
			}
		}
	}
	return all
}()

// estimateCarrier sets carrier from the raw preamble.
func (s *Synchroniser) estimateCarrier() {
	var turn complex128
	for i, lane := range s.raw {
		var own complex128
		for _, on := range s.preamble.on {
			for _, k := range on[:len(on)/2] {
				own += dsp.MulConj(complex128(lane[k+frame.HalfPreamble]-s.dc[i]), complex128(lane[k]-s.dc[i]))
			}
		}
		turn += dsp.Times(float64(s.weight(i)*s.weight(i)), own)
	}
	s.carrier = cmplx.Phase(turn) / frame.HalfPreamble
	s.correct(0, frame.PreambleLength)
	s.carrier += s.bestAlias()
}

// bestAlias returns the alias at which the clean preamble adds up best.
func (s *Synchroniser) bestAlias() float64 {
	var most float64 // what a noiseless preamble of this energy would give
	for _, lane := range s.clean {
		for _, on := range s.preamble.on {
			for _, k := range on {
				most += float64(len(on)) * dsp.Norm(complex128(lane[k]))
			}
		}
	}
	best, strongest := 0, 0.0
	for m := 0; m < len(aliasPreambles) && strongest <= surelyCoherent*most; m++ {
		var energy float64
		for _, lane := range s.clean {
			for a := range aliasPreambles[m] {
				energy += dsp.Norm(complex128(dsp.DotConj(lane[:frame.PreambleLength], aliasPreambles[m][a][:])))
			}
		}
		if energy > strongest {
			best, strongest = m, energy
		}
	}
	return alias(best)
}

// gains is what one stretch of known symbols shows of the two keyed antennas.
type gains struct {
	sums [2][]complex128 // of the symbols that each sent, at each receive antenna
	// How many those symbols are, and the sum of their places.
	counts, places [2]int
}

// time is the mean place of the symbols that keyed antenna a sent.
func (g *gains) time(a int) float64 { return float64(g.places[a]) / float64(max(g.counts[a], 1)) }

// add extends g by another stretch.
func (g *gains) add(other *gains) {
	for a, sums := range other.sums {
		g.counts[a] += other.counts[a]
		g.places[a] += other.places[a]
		for i, sum := range sums {
			g.sums[a][i] += sum
		}
	}
}

func newGains(antennas int) gains {
	return gains{sums: [2][]complex128{make([]complex128, antennas), make([]complex128, antennas)}}
}

// measure fills g from a pattern that starts at symbol origin of clean.
func (s *Synchroniser) measure(g *gains, p *pattern, origin int) {
	for a, chips := range p.on {
		g.counts[a], g.places[a] = len(chips), len(chips)*origin
		for _, k := range chips {
			g.places[a] += k
		}
		for i, lane := range s.clean {
			g.sums[a][i] = complex128(sumAt(lane[origin:], chips))
		}
	}
}

// refineCarrier improves carrier over ever longer distances, each estimate
// being good enough to unwrap the next: preamble to header, then both to the
// trailer.
func (s *Synchroniser) refineCarrier() {
	if s.config.Blind {
		return
	}
	early, late := &s.scratch.early, &s.scratch.late
	s.measure(early, s.preamble, 0)
	s.measure(late, &s.header, frame.PreambleLength)
	residual := turnRate(early, late, 0)
	early.add(late)
	s.measure(late, s.trailer, s.layout.TrailerStart())
	s.carrier += turnRate(early, late, residual)
}

// turnRate returns the radians a symbol, near guess, that take early to late.
func turnRate(early, late *gains, guess float64) float64 {
	var turns [2]complex128
	var lags [2]float64
	for a := range turns {
		for i, sum := range late.sums[a] {
			turns[a] += dsp.MulConj(sum, early.sums[a][i])
		}
		lags[a] = late.time(a) - early.time(a)
	}
	rateNear := func(a int, guess float64) float64 {
		return guess + math.Remainder(cmplx.Phase(turns[a])-guess*lags[a], 2*math.Pi)/lags[a]
	}
	// The stronger antenna counts the whole turns for both. Were they to differ by one,
	// their mean would fit neither, and the estimator could not mend it.
	stronger := 0
	if dsp.Norm(turns[1]) > dsp.Norm(turns[0]) {
		stronger = 1
	}
	counted := rateNear(stronger, guess)
	var sum, weights float64
	for a, lag := range lags {
		weight := cmplx.Abs(turns[a]) * lag * lag
		sum, weights = sum+weight*rateNear(a, counted), weights+weight
	}
	if !(weights > 0) {
		return guess
	}
	return sum / weights
}
