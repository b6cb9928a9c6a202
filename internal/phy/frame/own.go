package frame

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
)

const (
	// MaxRows is the most rows that a user's array may have.
	MaxRows = 1 << 20
	// Known amplitudes further than this factor from the payload's are a mistake.
	amplitudeRange = 1e6
	// leastOwnShare is how much of an antenna's known energy must be unlike every
	// mixture of the other antennas' symbols, for its gain to be told from theirs.
	leastOwnShare = 1e-4
)

// Own describes a user's frame. values holds a row of nt amplitudes for each
// symbol time, and scale takes them to the unit-mean-energy alphabet. A row of NaN
// is payload; if there is none, payloadRows follow the last row. An error is a
// clause that follows the array's name.
func Own(values []complex128, nt int, scale float64, payloadRows int) (Plan, error) {
	rows := len(values) / nt
	if slices.ContainsFunc(values, isNaN) {
		payloadRows = 0
	}
	p := newPlan(nt, rows+payloadRows)
	p.Scale = scale
	for k := range p.Roles {
		if k >= rows {
			p.Roles[k] = Payload
		} else if err := p.setRow(k, values[k*nt:][:nt]); err != nil {
			return Plan{}, err
		}
	}
	return p, p.Check()
}

// isNaN differs from cmplx.IsNaN in taking NaN+∞j for NaN too.
func isNaN(x complex128) bool { return math.IsNaN(real(x)) || math.IsNaN(imag(x)) }

func (p Plan) setRow(k int, row []complex128) error {
	for n, x := range row {
		size := cmplx.Abs(x) * p.Scale
		switch {
		case isNaN(x) != isNaN(row[0]):
			return fmt.Errorf("has NaN for only some antennas in row %d, counted from 0; "+
				"a payload symbol is a whole row of NaN, and a silent antenna sends 0", k)
		case isNaN(x):
			p.Roles[k] = Payload
		case size > amplitudeRange:
			return fmt.Errorf("holds %g in row %d, counted from 0, which is over %g times the payload's amplitude; "+
				"give amplitudes in the units of the alphabet", x, k, float64(amplitudeRange))
		case size > 1/amplitudeRange:
			p.Roles[k], p.Symbols[n][k] = Training, complex64(x*complex(p.Scale, 0))
		}
	}
	return nil
}

// Check returns an error unless the known rows tell every antenna's gain from
// the others'. It is a clause that follows the frame's name.
func (p Plan) Check() error {
	if !slices.ContainsFunc(p.Symbols, sends) {
		return errors.New("has no known symbol other than 0, so nothing marks the frame; add a preamble or training")
	}
	rows := p.Rows(Known, Training)
	var basis [][]complex128
	for n, lane := range p.Symbols {
		if !sends(lane) {
			return fmt.Errorf("has no known symbol from antenna %d, counted from 0, so its gain cannot be measured; "+
				"add rows in which it sends training", n)
		}
		own, share := Orthogonalise(Gather(lane, rows), basis)
		if share < leastOwnShare {
			return fmt.Errorf("cannot tell the gain of antenna %d, counted from 0, from those of the antennas before it, since its column "+
				"is a mixture of theirs; add rows in which it sends alone, or give each antenna a sequence of its own", n)
		}
		basis = append(basis, own)
	}
	return nil
}

func sends(lane []complex64) bool {
	return slices.ContainsFunc(lane, func(x complex64) bool { return x != 0 })
}

// Gather returns some rows of one antenna's symbols.
func Gather(lane []complex64, rows []int) []complex128 {
	column := make([]complex128, len(rows))
	for j, k := range rows {
		column[j] = complex128(lane[k])
	}
	return column
}

// Orthogonalise removes from column, in place, what an orthonormal basis spans.
// It returns the rest at unit length, and the share of the energy that was left.
func Orthogonalise(column []complex128, basis [][]complex128) (rest []complex128, share float64) {
	before := real(inner(column, column))
	for _, unit := range basis {
		along := inner(column, unit)
		for k := range column {
			column[k] -= along * unit[k]
		}
	}
	after := real(inner(column, column))
	if !(after > 0) {
		return column, 0
	}
	for k := range column {
		column[k] *= complex(1/math.Sqrt(after), 0)
	}
	return column, after / before
}

func inner(a, b []complex128) (sum complex128) {
	for k, x := range a {
		sum += x * cmplx.Conj(b[k])
	}
	return sum
}
