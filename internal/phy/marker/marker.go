// Package marker recognises a frame that has no header by its known symbols.
//
// The known rows are cut into pieces, each short enough for the channel to stand
// still. A piece is fitted with gains of its own, and with a constant, since a
// payload of unipolar levels has a mean. A [Scanner] tries every sample and carrier
// offset cheaply, and a [Matcher] then judges the few places that stand out.
package marker

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

const (
	// pieceSpan is how many symbols a piece covers, unless it then has too few rows.
	pieceSpan       = 64
	fewestPieceRows = 16
	// A row adds little if the known symbols stay the same for this many rows on
	// either side of it.
	steadyRows = 24
	// mostRows bounds the work of judging one place.
	mostRows = 1024
	// fewestSpareRows must be left over by the fit, to show the noise.
	fewestSpareRows = 4
	// newShare is how much of a column's energy must be left, for it to extend a basis.
	newShare = 1e-6
)

// Marker is the part of a frame's known symbols by which it is found.
type Marker struct {
	// First and End bound the rows that are used.
	First, End int
	// Rows counts them, and Centre is where they show the timing, on average.
	Rows   int
	Centre float64
	// Chirp is the change of carrier offset that makes up for starting a symbol later, if
	// the symbols sweep so slowly that one does. Otherwise it is 0.
	Chirp float64

	pieces []*piece // those whose symbols change most come first
	blind  bool
	// lively is the marker without its slow trend and its steady stretches, which a tone
	// or the start of a burst can mimic. It is nil if too little is left.
	lively *Marker
	// regressors counts the real dimensions that the known symbols span, and spare
	// the rows that are left when they and each piece's constant have been fitted.
	regressors, spare int
	changes           float64
}

// piece is some known rows that lie close together. Its vectors cover all rows from
// its first to its last, and are 0 in those that are not its own.
type piece struct {
	rows []int
	mask []complex64 // 1 in its own rows
	// groups holds a unit vector for each group of rows that has a mean of its own.
	groups [][]complex64
	// basis is orthonormal, and spans the antennas' symbols without their means.
	// realBasis does so for their real and imaginary parts.
	basis, realBasis [][]complex64
	// changes counts how often the symbols change from one row to the next, with
	// small changes counting less.
	changes float64
	// meanShare is the part of the symbols' energy that lies in their means.
	meanShare float64
}

func (p *piece) first() int { return p.rows[0] }
func (p *piece) span() int  { return len(p.mask) }

// spare counts the rows that are left when the known symbols and the means have been fitted.
func (p *piece) spare() int { return len(p.rows) - len(p.realBasis) - len(p.groups) }

func (p *piece) dense() bool { return p.span() <= 2*len(p.rows) }

func (p *piece) useful() bool { return len(p.basis) > 0 && p.spare() > 0 }

// New chooses the marker of a frame. If blind, only magnitudes can be seen. Rows that
// lie more than reach from the best piece are left out, since the clocks may drift
// apart over that distance. An error is a clause that follows the frame's name.
func New(plan frame.Plan, blind bool, reach float64) (*Marker, error) {
	symbols, rows := visible(plan, blind)
	var pieces []*piece
	for _, group := range split(symbols, withoutSteadyRows(symbols, rows)) {
		if p := newPiece(symbols, [][]int{group}); p.useful() {
			pieces = append(pieces, p)
		}
	}
	switch {
	case pieces == nil && blind:
		return nil, errors.New("has no stretch of known symbols whose energy changes while one antenna sends at a time, so energies cannot " +
			"show where a frame is; add an on-off keyed preamble, or use the IQ receiver")
	case pieces == nil:
		return nil, errors.New("has no stretch of known symbols that differ from each other, so they cannot show where a frame is; " +
			"add a preamble of 32 or more random symbols")
	}
	slices.SortStableFunc(pieces, func(a, b *piece) int {
		return cmp.Compare(b.changes/float64(b.span()+pieceSpan), a.changes/float64(a.span()+pieceSpan))
	})
	m := &Marker{First: plan.Len(), blind: blind}
	for _, p := range pieces {
		// Scattered pilots add little to a preamble, and would lie across the edges of other bursts.
		needless := m.Rows >= enoughRows && !p.dense() && pieces[0].dense()
		if m.Rows < mostRows && !needless && math.Abs(float64(p.first()-pieces[0].first())) <= reach {
			m.add(p)
		}
	}
	if m.Centre /= m.changes; m.spare < fewestSpareRows {
		return nil, errors.New("has too few known symbols to tell a frame from noise; add a preamble of 32 or more random symbols")
	}
	m.lively, m.Chirp = m.livelyPart(symbols), chirpOf(symbols, m.pieces[0].rows)
	return m, nil
}

// chirpOf returns the second difference of the symbols' phase, if that is steady and small.
func chirpOf(symbols [][]complex64, rows []int) float64 {
	const steady = 0.7
	var sum complex128
	var most float64
	for _, lane := range symbols {
		x := frame.Gather(lane, rows)
		for j := 1; j+1 < len(x); j++ {
			bend := dsp.MulConj(x[j-1]*x[j+1], x[j]*x[j])
			sum, most = sum+bend, most+cmplx.Abs(bend)
		}
	}
	if rate := cmplx.Phase(sum); cmplx.Abs(sum) > steady*most && math.Abs(rate) > newShare && math.Abs(rate) < 2*MostCarrier {
		return rate
	}
	return 0
}

func (m *Marker) livelyPart(symbols [][]complex64) *Marker {
	const (
		// So many equal rows are a steady stretch.
		steadyRun = 10
		groupRows = 12
		// With fewer spare rows, even a strong frame would have too little evidence.
		fewestSpare = 16
	)
	lively := &Marker{blind: m.blind}
	for _, p := range m.pieces {
		var groups [][]int
		keep := func(rows []int) {
			for parts := (len(rows) + groupRows - 1) / groupRows; parts > 0; parts-- {
				n := len(rows) / parts
				groups, rows = append(groups, rows[:n]), rows[n:]
			}
		}
		from, run := 0, 0
		for j := 1; j <= len(p.rows); j++ {
			if j == len(p.rows) || distance(symbols, p.rows[j-1], p.rows[j]) > 0 {
				if j-run >= steadyRun {
					keep(p.rows[from:run])
					from = j
				}
				run = j
			}
		}
		if keep(p.rows[from:]); groups != nil {
			if part := newPiece(symbols, groups); part.useful() {
				lively.add(part)
			}
		}
	}
	if lively.spare < fewestSpare {
		return nil
	}
	return lively
}

// Distinct reports whether the marker changes often enough not to be mimicked by the
// start of some other burst.
func (m *Marker) Distinct() bool { return m.lively != nil }

// HasPreamble reports whether the marker changes often in rows that lie close together.
func (m *Marker) HasPreamble() bool {
	return m.Distinct() && slices.ContainsFunc(m.lively.pieces, (*piece).dense)
}

func (m *Marker) add(p *piece) {
	m.pieces = append(m.pieces, p)
	m.First, m.End = min(m.First, p.first()), max(m.End, p.first()+p.span())
	m.Rows += len(p.rows)
	m.regressors += len(p.realBasis)
	m.spare += p.spare()
	m.changes += p.changes
	m.Centre += p.changes * (float64(p.first()) + float64(p.span()-1)/2)
}

// Stretches calls visit with the bounds of each stretch of rows that a [Matcher] reads.
func (m *Marker) Stretches(visit func(from, to int)) {
	for _, p := range m.pieces {
		visit(p.first(), p.first()+p.span())
	}
}

// CarrierStep is a change of carrier offset, in radians a symbol, that turns the
// longest piece by a quarter of a cycle.
func (m *Marker) CarrierStep() float64 { return math.Pi / 2 / float64(longestSpan(m.pieces)) }

func longestSpan(pieces []*piece) (span int) {
	for _, p := range pieces {
		span = max(span, p.span())
	}
	return span
}

// visible returns the known rows and their symbols. If blind, these are magnitudes,
// and rows in which several antennas send are left out, since they add up by phase.
func visible(plan frame.Plan, blind bool) (symbols [][]complex64, rows []int) {
	rows = plan.Rows(frame.Known, frame.Training)
	if !blind {
		return plan.Symbols, rows
	}
	symbols = dsp.Lanes[complex64](len(plan.Symbols), plan.Len())
	return symbols, slices.DeleteFunc(rows, func(k int) bool {
		senders := 0
		for n, lane := range plan.Symbols {
			if lane[k] != 0 {
				symbols[n][k] = complex(float32(cmplx.Abs(complex128(lane[k]))), 0)
				senders++
			}
		}
		return senders > 1
	})
}

// distance returns the energy of the difference between two rows.
func distance(symbols [][]complex64, a, b int) (energy float64) {
	for _, lane := range symbols {
		energy += dsp.Norm(complex128(lane[a] - lane[b]))
	}
	return energy
}

func withoutSteadyRows(symbols [][]complex64, rows []int) (kept []int) {
	next := 0
	for j := 1; j < len(rows); j++ {
		if distance(symbols, rows[j-1], rows[j]) > 0 {
			end := min(len(rows), j+steadyRows)
			kept, next = append(kept, rows[max(next, j-steadyRows):end]...), end
		}
	}
	return kept
}

// split groups rows into pieces. One with many antennas needs more rows, so that
// their gains do not explain whatever is received.
func split(symbols [][]complex64, rows []int) (groups [][]int) {
	const rowsPerAntenna = 6
	from, senders := 0, map[int]bool{}
	for j, k := range rows {
		full := k-rows[from] >= pieceSpan && j-from >= max(fewestPieceRows, rowsPerAntenna*len(senders))
		if j > from && (full || k-rows[j-1] > pieceSpan) {
			groups, from, senders = append(groups, rows[from:j]), j, map[int]bool{}
		}
		for n, lane := range symbols {
			if lane[k] != 0 {
				senders[n] = true
			}
		}
	}
	if from < len(rows) {
		groups = append(groups, rows[from:])
	}
	return groups
}

func newPiece(symbols [][]complex64, groups [][]int) *piece {
	rows := slices.Concat(groups...)
	p := &piece{rows: rows, mask: spread(slices.Repeat([]complex128{1}, len(rows)), rows)}
	var constants [][]complex128
	done := 0
	for _, group := range groups {
		ones := make([]complex128, len(rows))
		done += copy(ones[done:], slices.Repeat([]complex128{1}, len(group)))
		constants = extend(constants, ones)
		p.groups = append(p.groups, spread(ones, rows))
	}
	basis, realBasis := slices.Clip(constants), slices.Clip(constants)
	var energy, largestChange float64
	for _, lane := range symbols {
		column := frame.Gather(lane, rows)
		re, im := make([]complex128, len(rows)), make([]complex128, len(rows))
		var sum complex128
		for j, x := range column {
			re[j], im[j] = complex(real(x), 0), complex(imag(x), 0)
			sum, energy = sum+x, energy+dsp.Norm(x)
		}
		p.meanShare += dsp.Norm(sum) / float64(len(rows))
		// Rounding leaves a trace of an imaginary part in symbols such as exp(jπ).
		if slices.ContainsFunc(column, func(x complex128) bool { return imag(x)*imag(x) > newShare*dsp.Norm(x) }) {
			realBasis = extend(realBasis, im)
		}
		if slices.ContainsFunc(column, func(x complex128) bool { return real(x)*real(x) > newShare*dsp.Norm(x) }) {
			realBasis = extend(realBasis, re)
		}
		basis = extend(basis, column)
	}
	p.meanShare /= energy
	for j := 1; j < len(rows); j++ {
		change := distance(symbols, rows[j-1], rows[j])
		p.changes, largestChange = p.changes+change, max(largestChange, change)
	}
	p.changes /= largestChange
	for _, unit := range basis[len(groups):] {
		p.basis = append(p.basis, spread(unit, rows))
	}
	for _, unit := range realBasis[len(groups):] {
		p.realBasis = append(p.realBasis, spread(unit, rows))
	}
	return p
}

// extend adds what is new in a column to an orthonormal basis. It uses up the column.
func extend(basis [][]complex128, column []complex128) [][]complex128 {
	if rest, share := frame.Orthogonalise(column, basis); share > newShare {
		return append(basis, rest)
	}
	return basis
}

// spread puts values at their rows, counted from the first of those.
func spread(values []complex128, rows []int) []complex64 {
	vector := make([]complex64, rows[len(rows)-1]-rows[0]+1)
	for j, k := range rows {
		vector[k-rows[0]] = complex64(values[j])
	}
	return vector
}
