package sm

import (
	"math"
	"math/bits"
	"slices"

	"github.com/smflow/smflow/internal/dsp/simd"
)

// Rule is a decision rule.
type Rule int

// The decision rules, for received samples r and points s. h is the sum of the
// gains of a pattern's antennas, over the square root of their number. The energy
// rules take the magnitude of s.
const (
	// EDML minimises Σ(|r| − s|h|)².
	EDML Rule = iota
	// EDMLExact maximises Σ ln I₀(2s|r||h|/σ²) − s²|h|²/σ².
	EDMLExact
	// CML minimises ‖r − sh‖².
	CML
	// MRC takes the antenna with the largest |hᴴr|/‖h‖, and the point nearest
	// to hᴴr/‖h‖².
	MRC
)

func (r Rule) energy() bool { return r == EDML || r == EDMLExact }

// Detector decides which symbols were sent. Goroutines may share one. Its
// decisions are the same on every processor.
//
// On unipolar PAM it slices the best level for each antenna. On other alphabets
// it searches all symbols.
type Detector struct {
	search *search
	rule   Rule
	nt, nr int
	count  int // entries of the tables in use, a power of two; 0 if it cannot slice
	levels [limit]float32
	bounds [limit]float32 // level m takes the amplitudes above bounds[m]
}

// DetectorFor returns a detector for any alphabet and 1 to 64 receive antennas.
func DetectorFor(rule Rule, a Alphabet, nr int) *Detector {
	if levels, ok := a.Levels(); ok {
		return NewDetector(rule, a.NT, nr, levels)
	}
	return &Detector{search: newHardSearch(rule, a, nr)}
}

// mostScreenedLevels is the most levels for which a search with the rough Bessel
// fit beats slicing with the slicer's own.
const mostScreenedLevels = 16

// NewDetector returns a detector for 1 to 64 antennas at each end, and 1 to 64
// levels in ascending order.
func NewDetector(rule Rule, nt, nr int, levels []float64) *Detector {
	checkSizes(nt, nr, len(levels))
	d := &Detector{rule: rule, nt: nt, nr: nr, count: 1 << bits.Len(uint(len(levels)-1))}
	for m := range d.bounds {
		d.bounds[m] = float32(math.Inf(1))
	}
	for m, level := range levels {
		d.levels[m] = float32(level)
		switch {
		case m == 0:
		case rule == EDMLExact: // its search starts from the next level up
			d.bounds[m] = float32(levels[m-1])
		default:
			d.bounds[m] = float32((levels[m-1] + level) / 2)
		}
	}
	if rule == EDMLExact && len(levels) <= mostScreenedLevels {
		a := PAM(nt, levels)
		if len(distinctMagnitudes(a.Points)) == len(levels) {
			d.search = newHardSearch(rule, a, nr)
			d.search.rough = true
		}
	}
	return d
}

// Detect decides observations from to from+len(dst). Ties go to the lowest
// antenna. Every result is a valid symbol, whatever the lanes hold.
func (d *Detector) Detect(dst []uint16, lanes [][]float32, from int) {
	if d.search == nil || d.count > 0 && simd.Active == simd.Go {
		d.slice(dst, lanes, from)
		return
	}
	w := takeWorkspace()
	defer workspaces.Put(w)
	if d.count > 0 {
		d.screen(w, dst, lanes, from)
		return
	}
	for p := range d.search.tiles(w, lanes, from, len(dst)) {
		copy(dst[p.first:], d.search.decide(p))
	}
}

var vectorWidth = [...]int{simd.Go: 1, simd.AVX2: 8, simd.AVX512: 16}

// screen decides by a rough search, and leaves its near ties to the slicer. The
// decisions are therefore the slicer's own.
func (d *Detector) screen(w *workspace, dst []uint16, lanes [][]float32, from int) {
	w.nearTies = w.nearTies[:0]
	for p := range d.search.tiles(w, lanes, from, len(dst)) {
		copy(dst[p.first:], d.search.decide(p))
		for i, leads := range p.leads[:(p.count+7)/8] {
			for ties := ^leads; ties != 0; ties &= ties - 1 {
				if k := 8*i + bits.TrailingZeros8(ties); k < p.count {
					w.nearTies = append(w.nearTies, p.first+k)
				}
			}
		}
		if done := p.first + p.count; 2*len(w.nearTies) > done { // deep in the noise, screening saves nothing
			d.slice(dst[done:], lanes, from+done)
			break
		}
	}
	if len(w.nearTies) == 0 {
		return
	}
	// Repeats fill the last vector, which the Go twin would take far longer over.
	for len(w.nearTies)%vectorWidth[simd.Active] != 0 {
		w.nearTies = append(w.nearTies, w.nearTies[0])
	}
	w.used, w.n, w.lanes = 0, len(w.nearTies), w.lanes[:0]
	for _, lane := range lanes[:2*d.nr*(d.nt+1)+1] {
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

func (d *Detector) slice(dst []uint16, lanes [][]float32, from int) {
	lanes = checkObservations(lanes, d.nt, d.nr, from, len(dst))
	nt, kernel := d.nt, edMLVector
	switch d.rule {
	case EDMLExact:
		kernel = edMLExactVector
	case CML:
		kernel = cMLVector
	case MRC:
		kernel = mrcVector
		if d.nr == 1 {
			nt = 1 // all antennas tie, and rounding must not choose among them
		}
	}
	done := 0
	if d.rule == EDML && d.count <= 4 {
		done = edMLFewLevelsVector(dst, lanes, from, nt, d.nr, &d.levels, &d.bounds, d.count)
	}
	done += kernel(dst[done:], lanes, from+done, nt, d.nr, &d.levels, &d.bounds, d.count)
	if done < len(dst) {
		twin := scalar{Detector: d, lanes: lanes}
		for k := done; k < len(dst); k++ {
			dst[k] = twin.decide(from+k, nt)
		}
	}
}
