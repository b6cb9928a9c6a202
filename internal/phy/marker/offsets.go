package marker

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

const (
	// offsetsReach is how many rows around the marker's best piece are taken to share
	// its gains and carrier.
	offsetsReach = 128
	// An offset is removed only if it explains this many noise variances, since a
	// needless estimate adds noise. Noise alone does so in one frame of 160,000.
	significantOffset = 12
	// fewestOffsetRows is how many rows' worth of an offset must be unlike the known
	// symbols, for its estimate to be better than none.
	fewestOffsetRows = 6
	bothOffsets      = 2
)

// Offsets measures a frame's carrier offset, the receiver's DC offset, which stands
// still, and the transmitter's LO leakage, which turns with the carrier.
type Offsets struct {
	// First and End bound the rows that it reads.
	First, End int
	// The latest results. Carrier is in radians a symbol, and the others are for each
	// antenna. Leakage has the phase of row First.
	Carrier     float64
	DC, Leakage []complex64

	basis                  [][]complex64 // of the known symbols
	mask, leak             []complex64   // leak is the part of a constant outside the basis
	phasor, still, residue []complex64
	spare                  float64
}

// NewOffsets returns a meter for frames with this marker.
func NewOffsets(plan frame.Plan, m *Marker, antennas int) *Offsets {
	best := m.pieces[0]
	rows := slices.DeleteFunc(plan.Rows(frame.Known, frame.Training), func(k int) bool {
		return k < best.first()-offsetsReach || k >= best.first()+best.span()+offsetsReach
	})
	o := &Offsets{First: rows[0], End: rows[len(rows)-1] + 1, DC: make([]complex64, antennas), Leakage: make([]complex64, antennas)}
	var basis [][]complex128
	for _, lane := range plan.Symbols {
		basis = extend(basis, frame.Gather(lane, rows))
	}
	for _, unit := range basis {
		o.basis = append(o.basis, spread(unit, rows))
	}
	o.mask, o.spare = spread(slices.Repeat([]complex128{1}, len(rows)), rows), float64(max(1, len(rows)-len(basis)-2))
	o.leak = slices.Clone(o.mask)
	o.removeKnown(o.leak)
	vectors := dsp.Lanes[complex64](3, len(o.mask))
	o.phasor, o.still, o.residue = vectors[0], vectors[1], vectors[2]
	return o
}

func (o *Offsets) removeKnown(vector []complex64) {
	for _, unit := range o.basis {
		dsp.AddScaled(vector, unit, -dsp.DotConj(vector, unit))
	}
}

// Measure takes symbols in which item k is the frame's row k, and a carrier offset
// that is right to within the given doubt.
func (o *Offsets) Measure(symbols [][]complex64, carrier, doubt float64) {
	step := math.Pi / 2 / float64(len(o.mask))
	most := bothOffsets
	misfit := func(carrier float64) float64 { return o.fit(symbols, carrier, most) }
	settle := func(carrier, value float64) (float64, float64) {
		for _, step := range [2]float64{step / 2, step / 8} {
			carrier = descend(misfit, carrier, value, step)
			value = misfit(carrier)
		}
		return carrier, value
	}
	best, least := carrier, misfit(carrier)
	for away := step; away < doubt; away += step {
		for _, tried := range [2]float64{carrier - away, carrier + away} {
			if value := misfit(tried); value < least {
				best, least = tried, value
			}
		}
	}
	best, least = settle(best, least)
	// Needless offsets can make up for a wrong carrier, and so hide the way to the right one.
	if used := o.used(); used > 0 {
		for most = used - 1; most >= 0; most-- {
			if carrier, value := settle(best, misfit(best)); value < least {
				best, least = carrier, value
			}
		}
		o.fit(symbols, best, bothOffsets)
	}
	o.Carrier = best
}

// used returns the most offsets that the latest fit gave one antenna.
func (o *Offsets) used() (most int) {
	for i, dc := range o.DC {
		if dc != 0 && o.Leakage[i] != 0 {
			return bothOffsets
		}
		if dc != 0 || o.Leakage[i] != 0 {
			most = 1
		}
	}
	return most
}

// fit sets DC and Leakage, at most so many of the two for an antenna, and returns the geometric
// mean of the energies left over. Each offset that it uses costs as much as it must explain.
func (o *Offsets) fit(symbols [][]complex64, carrier float64, most int) float64 {
	dsp.Phasor(o.phasor, -carrier, 0)
	dsp.Mul(o.phasor, o.phasor, o.mask)
	copy(o.still, o.phasor)
	o.removeKnown(o.still)
	stillRows, leakRows, overlap := dsp.TotalEnergy(o.still), dsp.TotalEnergy(o.leak), complex128(dsp.DotConj(o.leak, o.still))
	determinant, cost := stillRows*leakRows-dsp.Norm(overlap), math.Exp(significantOffset/o.spare)
	var logs float64
	for i, lane := range symbols {
		dsp.Mul(o.residue, lane[o.First:], o.phasor)
		floor := roundingFloor * roundingFloor * dsp.TotalEnergy(o.residue)
		o.removeKnown(o.residue)
		energy := dsp.TotalEnergy(o.residue)
		byStill, byLeak := complex128(dsp.DotConj(o.residue, o.still)), complex128(dsp.DotConj(o.residue, o.leak))
		least := max(energy, floor, math.SmallestNonzeroFloat64)
		o.DC[i], o.Leakage[i] = 0, 0
		try := func(dc, leakage complex128, cost float64) {
			left := energy - real(dsp.MulConj(byStill, dc)+dsp.MulConj(byLeak, leakage))
			if left = cost * max(left, roundingFloor*energy, floor); left < least && left > 0 {
				least, o.DC[i], o.Leakage[i] = left, complex64(dc), complex64(leakage)
			}
		}
		if most > 0 && stillRows > fewestOffsetRows {
			try(dsp.Times(1/stillRows, byStill), 0, cost)
		}
		if most > 0 && leakRows > fewestOffsetRows {
			// Near a carrier offset of 0 the two are alike, and a DC offset is the more common.
			try(0, dsp.Times(1/leakRows, byLeak), cost*math.Sqrt(math.Sqrt(cost)))
		}
		if most == bothOffsets && determinant > fewestOffsetRows*max(stillRows, leakRows, 1) {
			try(dsp.Times(1/determinant, dsp.Times(leakRows, byStill)-overlap*byLeak),
				dsp.Times(1/determinant, dsp.Times(stillRows, byLeak)-cmplx.Conj(overlap)*byStill), cost*cost)
		}
		logs += math.Log(least)
	}
	return math.Exp(logs / float64(len(symbols)))
}

// descend moves x, where f has the given value, to the bottom of the parabola through
// that and a step to either side, but by two steps at most.
func descend(f func(float64) float64, x, value, step float64) float64 {
	before, after := f(x-step), f(x+step)
	bend := before + after - 2*value
	switch {
	case bend > 0:
		return x + step*max(-2, min(2, (before-after)/(2*bend)))
	case before < after:
		return x - step
	case after < before:
		return x + step
	}
	return x
}
