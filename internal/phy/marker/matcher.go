package marker

import (
	"math"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
)

// Matcher fits the marker to the symbols at one place in a stream.
type Matcher struct {
	*Marker
	// Of the latest fit, for each antenna: the energy of the symbols without their
	// means, and the part of it that is left unexplained.
	total, residual []float64
	// centred holds those symbols, for each piece and antenna.
	centred        [][][]complex64
	phasor, fitted []complex64
	agreement      []float64
	misses         []float64
	wilks          wilks
}

// NewMatcher returns a matcher for so many receive antennas.
func NewMatcher(m *Marker, antennas int) *Matcher {
	longest := longestSpan(m.pieces)
	matcher := &Matcher{
		Marker: m, total: make([]float64, antennas), residual: make([]float64, antennas),
		phasor: make([]complex64, longest), fitted: make([]complex64, longest),
		agreement: make([]float64, m.Rows), misses: make([]float64, m.Rows), wilks: newWilks(m, antennas),
	}
	for _, p := range m.pieces {
		matcher.centred = append(matcher.centred, dsp.Lanes[complex64](antennas, p.span()))
	}
	return matcher
}

// Fit takes symbols in which item k is the frame's row k, and removes a DC offset
// and a carrier offset, in radians a symbol. It returns the share of their energy that
// the marker leaves unexplained, as a geometric mean over the antennas.
func (m *Matcher) Fit(symbols [][]complex64, dc []complex64, carrier float64) (misfit float64) {
	clear(m.total)
	clear(m.residual)
	for n, p := range m.pieces {
		phasor := m.phasor[:p.span()]
		dsp.Phasor(phasor, -carrier, 0)
		dsp.Mul(phasor, phasor, p.mask)
		for i, centred := range m.centred[n] {
			dsp.AddConst(centred, symbols[i][p.first():], -dc[i])
			dsp.Mul(centred, centred, phasor)
			mean := dsp.DotConj(centred, p.mask) * complex(1/float32(len(p.rows)), 0)
			dsp.AddScaled(centred, p.mask, -mean)
			energy := dsp.TotalEnergy(centred) + roundingFloor*dsp.Norm(complex128(mean))
			m.total[i] += energy
			m.residual[i] += energy
			for _, unit := range p.basis {
				m.residual[i] -= dsp.Norm(complex128(dsp.DotConj(centred, unit)))
			}
		}
	}
	var logs float64
	for i, total := range m.total {
		if m.residual[i] = max(m.residual[i], roundingFloor/10*total); total > 0 {
			logs += math.Log(m.residual[i] / total)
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

// Evidence returns −ln of the chance that white noise fits as well as the latest
// symbols did. That holds for any correlation between the antennas, and between I and
// Q, so it is nearly true of a random payload too.
func (m *Matcher) Evidence() float64 { return m.wilks.evidence(m.centred) }

// Inspect looks at the latest fit row by row, for what has evidence without being a frame.
//
// followsChanges is false if the symbols fit only in their slow trend, as a tone or the
// start of a burst does. hasWrongSymbol is true if most rows fit far better than the
// worst, as where a strong payload happens to hold nearly all of the marker.
func (m *Matcher) Inspect() (followsChanges, hasWrongSymbol bool) {
	const (
		// clearAgreement is in standard deviations.
		clearAgreement = 3
		// In Gaussian noise, a row misses by this many times the median once in a million,
		// even if the noise is real.
		outlier = 50
	)
	clear(m.agreement)
	clear(m.misses)
	done := 0
	for n, p := range m.pieces {
		for i, centred := range m.centred[n] {
			if m.total[i] > 0 {
				m.compareRows(p, centred, 1/m.residual[i], done)
			}
		}
		done += len(p.rows)
	}
	var sum, squares float64
	for _, a := range m.agreement {
		sum, squares = sum+a, squares+a*a
	}
	slices.Sort(m.misses)
	// Without noise, the agreement is the square root of the number of changes.
	needed := min(clearAgreement, math.Sqrt(m.changes)/2)
	return sum > needed*math.Sqrt(squares), m.misses[m.Rows-1] > outlier*m.misses[m.Rows/2]
}

// compareRows adds one antenna's share to agreement and misses, from entry first on.
func (m *Matcher) compareRows(p *piece, centred []complex64, weight float64, first int) {
	fitted := m.fitted[:p.span()]
	clear(fitted)
	for _, unit := range p.basis {
		dsp.AddScaled(fitted, unit, dsp.DotConj(centred, unit))
	}
	previous := 0
	for j, row := range p.rows {
		k := row - p.first()
		seen, expected := complex128(centred[k]-centred[previous]), complex128(fitted[k]-fitted[previous])
		m.agreement[first+j] += weight * real(dsp.MulConj(seen, expected))
		m.misses[first+j] += weight * dsp.Norm(complex128(centred[k]-fitted[k]))
		previous = k
	}
}
