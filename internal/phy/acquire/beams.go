package acquire

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

// beam is what the transmit antennas send in one symbol time. It lists only those
// that are on.
type beam []tap

type tap struct {
	antenna int
	weight  complex128
}

func (b beam) uses(antenna int) bool {
	return slices.ContainsFunc(b, func(t tap) bool { return t.antenna == antenna })
}

// gain returns the beam's gain at receive antenna i. gains has a row for each
// transmit antenna.
func (b beam) gain(gains [][]complex128, i int) (sum complex128) {
	for _, t := range b {
		sum += t.weight * gains[t.antenna][i]
	}
	return sum
}

// knownBeams returns the beam of each row of a frame. It is empty for the rows that
// are silent or unknown.
func knownBeams(plan frame.Plan) []beam {
	beams := make([]beam, plan.Len())
	for n, lane := range plan.Symbols {
		for k, x := range lane {
			if x != 0 {
				beams[k] = append(beams[k], tap{n, complex128(x)})
			}
		}
	}
	return beams
}

// symbolSet is an alphabet as the trackers see it: a symbol is any beam times any point.
type symbolSet struct {
	beams  []beam
	points []complex128
}

// newSymbolSet takes magnitudes if blind. Each word of a codebook is a beam.
func newSymbolSet(a sm.Alphabet, blind bool) symbolSet {
	seen := func(x complex128) complex128 {
		if blind {
			return complex(cmplx.Abs(x), 0)
		}
		return x
	}
	var s symbolSet
	if a.Codebook != nil {
		for _, word := range a.Table() {
			var b beam
			for n, x := range word {
				if x != 0 {
					b = append(b, tap{n, seen(x)})
				}
			}
			s.beams = append(s.beams, b)
		}
		s.points = []complex128{1}
		return s
	}
	for _, antennas := range a.Patterns {
		var b beam
		for _, n := range antennas {
			b = append(b, tap{n, complex(1/math.Sqrt(float64(len(antennas))), 0)})
		}
		s.beams = append(s.beams, b)
	}
	for _, point := range a.Points {
		s.points = append(s.points, seen(point))
	}
	return s
}

// severalAntennas reports whether any symbol has more than one antenna on.
func severalAntennas(a sm.Alphabet) bool {
	return slices.ContainsFunc(newSymbolSet(a, false).beams, func(b beam) bool { return len(b) > 1 })
}

// symbol returns the beam and the point of a detector's decision.
func (s symbolSet) symbol(decision uint16) (beam, complex128) {
	if len(s.points) == 1 {
		return s.beams[decision], s.points[0]
	}
	return s.beams[decision&0xff], s.points[decision>>8]
}

// complex reports whether any antenna ever sends a value off the real axis.
func (s symbolSet) complex() bool {
	return slices.ContainsFunc(s.points, func(p complex128) bool { return imag(p) != 0 }) ||
		slices.ContainsFunc(slices.Concat(s.beams...), func(t tap) bool { return imag(t.weight) != 0 })
}

// negligibleLogLikelihood is how far a symbol must lie below the likeliest one to be
// left out of a posterior. It then has under 0.3 % of that one's probability.
const negligibleLogLikelihood = 6

// posterior finds how probable each symbol is, given what was received. Unlike hard
// decisions, such probabilities do not lean towards the gains that they were made with.
type posterior struct {
	symbolSet
	// For each beam, with g its gain and σ² the noise at each receive antenna:
	// 2·g/σ², and the sum of |g|²/σ².
	matched  [][]complex128
	powers   []float64
	energies []float64 // of the points

	// Of the latest symbol. inners holds 2·gᴴr/σ² for each beam.
	inners         []complex128
	logLikelihoods []float64
	likely         []guess
}

// guess is a symbol that may have been sent.
type guess struct {
	beam  int
	point complex128
	odds  float64 // against the likeliest symbol
}

func newPosterior(set symbolSet, antennas int) *posterior {
	beams := len(set.beams)
	p := &posterior{
		symbolSet: set, matched: dsp.Lanes[complex128](beams, antennas), powers: make([]float64, beams),
		inners: make([]complex128, beams), logLikelihoods: make([]float64, beams*len(set.points)),
	}
	for _, point := range set.points {
		p.energies = append(p.energies, dsp.Norm(point))
	}
	return p
}

// setChannel takes the gains, and the inverse of the noise at each receive antenna.
func (p *posterior) setChannel(gains [][]complex128, precisions []float64) {
	for b, matched := range p.matched {
		p.powers[b] = 0
		for i, precision := range precisions {
			gain := p.beams[b].gain(gains, i)
			matched[i] = dsp.Times(2*precision, gain)
			p.powers[b] += precision * dsp.Norm(gain)
		}
	}
}

func (p *posterior) project(r []complex128) {
	for b, matched := range p.matched {
		var inner complex128
		for i, x := range r {
			inner += dsp.MulConj(x, matched[i])
		}
		p.inners[b] = inner
	}
}

// weigh sets likely. It returns the log-likelihood of the likeliest symbol, against
// that of silence, and the sum of all odds.
func (p *posterior) weigh(r []complex128) (best, odds float64) {
	p.project(r)
	best = math.Inf(-1)
	size := len(p.points)
	for b, inner := range p.inners {
		power, row := p.powers[b], p.logLikelihoods[b*size:][:size]
		for j, point := range p.points {
			logLikelihood := real(inner)*real(point) + imag(inner)*imag(point) - power*p.energies[j]
			if row[j] = logLikelihood; logLikelihood > best {
				best = logLikelihood
			}
		}
	}
	p.likely = p.likely[:0]
	for b := range p.inners {
		for j, logLikelihood := range p.logLikelihoods[b*size:][:size] {
			if logLikelihood >= best-negligibleLogLikelihood {
				g := guess{b, p.points[j], 1}
				if logLikelihood < best {
					g.odds = math.Exp(logLikelihood - best)
				}
				p.likely, odds = append(p.likely, g), odds+g.odds
			}
		}
	}
	return best, odds
}

// logLikelihood is that of r, whatever was sent, against that of silence.
func (p *posterior) logLikelihood(r []complex128) float64 {
	best, odds := p.weigh(r)
	return best + math.Log(odds)
}

// readRow sets r to row k of a frame, times turn.
func readRow(r []complex128, lanes [][]complex64, k int, turn complex128) {
	for i, lane := range lanes {
		r[i] = complex128(lane[k]) * turn
	}
}
