package frame

import (
	"slices"
)

// Role says what one row of a frame is for.
type Role uint8

// The roles of a frame's rows.
const (
	// Known rows are the same in every frame: preamble, pilots, trailer and silence.
	Known Role = iota
	// Training rows are known too, and are the ones meant for measuring gains. In
	// a user's frame, that is every known row in which an antenna sends.
	Training
	// HeaderChip rows hold the stock frame's header, which changes with each frame.
	HeaderChip
	// Payload rows hold one channel use of data each.
	Payload
)

// Plan describes any frame, with a row for each symbol time. It is shared, and
// must not be changed.
type Plan struct {
	Roles []Role
	// Symbols[n][k] is what transmit antenna n sends in row k, on the scale at which
	// the payload has unit mean energy. It is 0 in header and payload rows.
	Symbols [][]complex64
	// Scale is the factor that took the user's array to Symbols, and otherwise 1.
	Scale float64
	// Lead and Tail count the silent symbols that the framer sends before the first
	// row and after the last. A user's frame has none but its own rows.
	Lead, Tail int
}

// Len returns the number of rows.
func (p Plan) Len() int { return len(p.Roles) }

// HasHeader reports whether this is the stock frame, which carries its own number.
func (p Plan) HasHeader() bool { return slices.Contains(p.Roles, HeaderChip) }

// Rows returns the rows that have any of these roles, in ascending order.
func (p Plan) Rows(roles ...Role) (rows []int) {
	for k, role := range p.Roles {
		if slices.Contains(roles, role) {
			rows = append(rows, k)
		}
	}
	return rows
}

// Silent reports whether row k is known, and no antenna sends in it.
func (p Plan) Silent(k int) bool {
	return p.Roles[k] <= Training && !slices.ContainsFunc(p.Symbols, func(lane []complex64) bool { return lane[k] != 0 })
}

// Plan describes the stock frame.
func (l *Layout) Plan() Plan {
	p := newPlan(l.NT, l.Length())
	p.Lead, p.Tail = LeadSilence, TailSilence
	l.WriteKnown(p.Symbols, 0, Preamble)
	mark := func(role Role, from, to int) { copy(p.Roles[from:], slices.Repeat([]Role{role}, to-from)) }
	mark(HeaderChip, PreambleLength, l.TrainingStart(0))
	mark(Training, l.TrainingStart(0), l.PayloadStart())
	mark(Payload, l.PayloadStart(), l.TrailerStart())
	return p
}

func newPlan(antennas, rows int) Plan {
	p := Plan{Roles: make([]Role, rows), Symbols: make([][]complex64, antennas), Scale: 1}
	for n := range p.Symbols {
		p.Symbols[n] = make([]complex64, rows)
	}
	return p
}
