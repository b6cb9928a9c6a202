package sm

import (
	"math/bits"
	"slices"

	"github.com/smflow/smflow/internal/dsp/simd"
)

const (
	// mostScreenedLevels is the most levels for which pricing them all roughly is
	// quicker than pricing a few exactly.
	mostScreenedLevels = 16
	// screenMargin bounds, for each pair of receive antennas, the error in the
	// difference of two rough costs: 0.009 for each Bessel term, and 0.03 for their
	// logarithm.
	screenMargin = 0.05
)

var vectorWidth = [...]int{simd.Go: 1, simd.AVX2: 8, simd.AVX512: 16}

// screen is a shortcut to the slicer's decisions for EDMLExact. Its kernel prices
// every symbol with a rough Bessel term, and marks the decisions whose lead is more
// than that can err. The slicer decides the others, and so is the kernel's twin.
func (d *Detector) screen(w *workspace, dst []uint16, lanes [][]float32, from int) {
	lanes = checkObservations(lanes, d.nt, 1, d.nr, from, len(dst))
	silent := 0 // levels that are the same from every antenna, and priced for the first alone
	if d.levels[0] == 0 && d.screened > 1 {
		silent = 1
	}
	var leads [512 / 8]uint8
	done, ties := 0, w.nearTies[:0]
	// Deep in the noise most decisions are near ties, and screening saves nothing.
	for 2*len(ties) <= done {
		run := dst[done:min(done+8*len(leads), len(dst))]
		n := screenVector(run, leads[:], lanes, from+done, d.nt, d.nr, d.levels[:d.screened], silent, screenMargin*float32((d.nr+1)/2))
		if n == 0 {
			break
		}
		for i, lead := range leads[:n/8] {
			for open := ^lead; open != 0; open &= open - 1 {
				ties = append(ties, done+8*i+bits.TrailingZeros8(open))
			}
		}
		done += n
	}
	// What fills no whole vector joins the ties.
	whole := len(dst) - (len(dst)-done)%vectorWidth[simd.Active]
	d.slice(dst[done:whole], lanes, from+done)
	for k := whole; k < len(dst); k++ {
		ties = append(ties, k)
	}
	// Repeats fill the last vector, which Go would take far longer over.
	for len(ties)%vectorWidth[simd.Active] != 0 {
		ties = append(ties, ties[0])
	}
	if w.nearTies = ties; len(ties) > 0 {
		d.settle(w, dst, lanes, from)
	}
}

// settle gathers the near ties, and has the slicer decide them.
func (d *Detector) settle(w *workspace, dst []uint16, lanes [][]float32, from int) {
	w.used, w.n, w.lanes = 0, len(w.nearTies), w.lanes[:0]
	for _, lane := range lanes {
		gathered := w.rows(1)
		for j, k := range w.nearTies {
			gathered[j] = lane[from+k]
		}
		w.lanes = append(w.lanes, gathered)
	}
	w.symbols = slices.Grow(w.symbols[:0], w.n)[:w.n]
	d.slice(w.symbols, w.lanes, 0)
	for j, k := range w.nearTies {
		dst[k] = w.symbols[j]
	}
}
