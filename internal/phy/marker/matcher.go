package marker

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smflow/smflow/internal/dsp"
)

// Matcher fits the marker to the symbols at one place in a stream.
type Matcher struct {
	*Marker
	// Of the latest fit, for each antenna: the energy in the symbols' means, the rest
	// of their energy, and the part of that which is left unexplained.
	inMeans, total, residual []float64
	// For each piece: the noise that the latest fit left, a weight that evens that out, and 1.
	pieceNoise, evening, ones []float64
	// centred holds those symbols, for each piece and antenna.
	centred         [][][]complex64
	phasor, residue []complex64
	misses          []float64
	wilks           wilks
	livelyPart      *Matcher
}

// NewMatcher returns a matcher for so many receive antennas.
func NewMatcher(m *Marker, antennas int) *Matcher {
	longest := longestSpan(m.pieces)
	matcher := &Matcher{
		Marker: m, inMeans: make([]float64, antennas), total: make([]float64, antennas), residual: make([]float64, antennas),
		phasor: make([]complex64, longest), residue: make([]complex64, longest),
		misses: make([]float64, m.Rows), wilks: newWilks(m, antennas),
	}
	matcher.pieceNoise, matcher.evening = make([]float64, len(m.pieces)), make([]float64, len(m.pieces))
	matcher.ones = slices.Repeat([]float64{1}, len(m.pieces))
	for _, p := range m.pieces {
		matcher.centred = append(matcher.centred, dsp.Lanes[complex64](antennas, p.span()))
	}
	if m.lively != nil {
		matcher.livelyPart = NewMatcher(m.lively, antennas)
	}
	return matcher
}

// Fit takes symbols in which item k is the frame's row k, and removes a DC offset
// and a carrier offset, in radians a symbol. It returns the share of their energy that
// the marker leaves unexplained, as a geometric mean over the antennas.
func (m *Matcher) Fit(symbols [][]complex64, dc []complex64, carrier float64) (misfit float64) {
	clear(m.inMeans)
	clear(m.total)
	clear(m.residual)
	clear(m.pieceNoise)
	for n, p := range m.pieces {
		phasor := m.phasor[:p.span()]
		dsp.Phasor(phasor, -carrier, 0)
		dsp.Mul(phasor, phasor, p.mask)
		for i, centred := range m.centred[n] {
			dsp.AddConst(centred, symbols[i][p.first():], -dc[i])
			dsp.Mul(centred, centred, phasor)
			var energy float64
			for _, group := range p.groups {
				mean := dsp.DotConj(centred, group)
				dsp.AddScaled(centred, group, -mean)
				m.inMeans[i] += dsp.Norm(complex128(mean))
				energy += roundingFloor * roundingFloor * dsp.Norm(complex128(mean))
			}
			energy += dsp.TotalEnergy(centred)
			m.total[i] += energy
			for _, unit := range p.basis {
				energy -= dsp.Norm(complex128(dsp.DotConj(centred, unit)))
			}
			m.residual[i] += energy
			m.pieceNoise[n] += energy / float64(p.spare())
		}
	}
	var logs float64
	for i, total := range m.total {
		if m.residual[i] = max(m.residual[i], roundingFloor/10*total); total > 0 {
			logs += math.Log(m.residual[i] / (total + m.inMeans[i]))
		}
	}
	return math.Exp(logs / float64(len(m.total)))
}

// Freedom is what the logarithm of a misfit must be multiplied by, to give a log-likelihood.
func (m *Matcher) Freedom() float64 {
	if m.blind {
		return float64(m.spare*len(m.total)) / 2
	}
	return float64(m.spare * len(m.total))
}

// Noise returns the variance that the latest fit left at an antenna.
func (m *Matcher) Noise(antenna int) float64 { return m.residual[antenna] / float64(m.spare) }

// TotalNoise returns the sum of Noise over the antennas.
func (m *Matcher) TotalNoise() float64 { return floats.Sum(m.residual) / float64(m.spare) }

// Distortion returns what the latest fit left, as a share of the energy outside the means.
func (m *Matcher) Distortion() float64 { return floats.Sum(m.residual) / floats.Sum(m.total) }

// Evidence returns −ln of the chance that white noise fits as well as the latest
// symbols did. That holds for any correlation between the antennas, and between I and
// Q, so it is nearly true of a random payload too.
func (m *Matcher) Evidence() float64 {
	before, after := m.wilks.logScatters(m.centred, m.ones)
	return m.wilks.evidence(after - before)
}

// fitEvenly is a fit in which pieces that are clearly noisier than the quietest count for
// less. At the edge of a burst, the few rows within it would otherwise stand for all.
func (m *Matcher) fitEvenly(symbols [][]complex64, dc []complex64, carrier float64) (before, after float64) {
	const clearlyNoisier = 2
	m.Fit(symbols, dc, carrier)
	quietest := math.Inf(1)
	for _, noise := range m.pieceNoise {
		if noise > 0 {
			quietest = min(quietest, noise)
		}
	}
	for n, noise := range m.pieceNoise {
		if m.evening[n] = 1; noise > clearlyNoisier*quietest {
			m.evening[n] = clearlyNoisier * quietest / noise
		}
	}
	return m.wilks.logScatters(m.centred, m.evening)
}

// EvidenceAgainstTone is Evidence after a fit with these arguments, where the noise may
// hold a tone at any frequency, as a unipolar payload does. It may also have either of two
// DC offsets. The latest fit is lost.
func (m *Matcher) EvidenceAgainstTone(symbols [][]complex64, dc, otherDC []complex64, carrier float64) float64 {
	before, after := m.fitEvenly(symbols, dc, carrier)
	if m.blind {
		return m.wilks.evidence(after - before)
	}
	for _, dc := range [2][]complex64{dc, otherDC} {
		withoutTone := func(tone float64) (logs float64) {
			m.Fit(symbols, dc, tone)
			for _, total := range m.total {
				logs += math.Log(total + math.SmallestNonzeroFloat64)
			}
			return math.Exp(logs / float64(len(m.total)))
		}
		// A tone further off than this turns too fast to fit the slow part of a marker.
		const reach = 2 * MostCarrier
		step := m.CarrierStep()
		best, least := carrier, math.Inf(1)
		for tone := carrier - reach; tone < carrier+reach; tone += 2 * step {
			if left := withoutTone(tone); left < least {
				best, least = tone, left
			}
		}
		for _, step := range [2]float64{step, step / 4} {
			best = descend(withoutTone, best, least, step)
			least = withoutTone(best)
		}
		other, _ := m.wilks.logScatters(m.centred, m.evening)
		before = min(before, other)
	}
	return m.wilks.evidence(after - before)
}

// LivelyEvidence is the Evidence of the marker's quick changes alone. If there are too few
// to judge by, it is that of the whole marker.
func (m *Matcher) LivelyEvidence(symbols [][]complex64, dc []complex64, carrier float64) float64 {
	part := cmp.Or(m.livelyPart, m)
	before, after := part.fitEvenly(symbols, dc, carrier)
	return part.wilks.evidence(after - before)
}

// HasWrongSymbol reports whether most rows of the latest fit are far better than the
// worst, as where a strong payload happens to hold nearly all of the marker.
func (m *Matcher) HasWrongSymbol() bool {
	// Gaussian noise makes a row miss by this many times the median once in a million,
	// even if it is real.
	const outlier = 50
	clear(m.misses)
	misses := m.misses
	for n, p := range m.pieces {
		for i, centred := range m.centred[n] {
			residue := m.residue[:p.span()]
			copy(residue, centred)
			for _, unit := range p.basis {
				dsp.AddScaled(residue, unit, -dsp.DotConj(centred, unit))
			}
			for j, row := range p.rows {
				misses[j] += dsp.Norm(complex128(residue[row-p.first()])) / (m.residual[i] + math.SmallestNonzeroFloat64)
			}
		}
		misses = misses[len(p.rows):]
	}
	slices.Sort(m.misses)
	return m.misses[m.Rows-1] > outlier*m.misses[m.Rows/2]
}

// FitsInPart reports whether only one half of the best piece bears out the latest fit, as
// where an idle pattern goes on in place of the word that should follow it.
func (m *Matcher) FitsInPart() bool {
	// In a frame that is just strong enough to be found, noise parts the halves this far once in 1000.
	const muchWeaker = 0.3
	// A half that is also noisier holds some other signal, and need only be this much weaker.
	const weaker = 0.7
	p := m.pieces[0]
	var agreed, expected, received [2]float64
	for _, centred := range m.centred[0] {
		fitted := m.residue[:p.span()]
		clear(fitted)
		for _, unit := range p.basis {
			dsp.AddScaled(fitted, unit, dsp.DotConj(centred, unit))
		}
		for half, rows := range [2][2]int{{0, p.span() / 2}, {p.span() / 2, p.span()}} {
			part := fitted[rows[0]:rows[1]]
			agreed[half] += float64(real(dsp.DotConj(part, centred[rows[0]:])))
			expected[half] += dsp.TotalEnergy(part)
			received[half] += dsp.TotalEnergy(centred[rows[0]:rows[1]])
		}
	}
	// A half in which little is expected, since its antenna has faded, shows nothing.
	if min(expected[0], expected[1]) < max(expected[0], expected[1])/2 {
		return false
	}
	gain := func(half int) float64 { return agreed[half] / expected[half] }
	noise := func(half int) float64 { return received[half] - gain(half)*agreed[half] }
	weak, strong := 0, 1
	if gain(weak) > gain(strong) {
		weak, strong = strong, weak
	}
	return gain(weak) < gain(strong)*min(weaker, muchWeaker*max(1, noise(weak)/noise(strong)))
}
