package sm

import (
	"fmt"
	"iter"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/smflow/smflow/internal/dsp"
)

// search prices a list of symbols, a tile of observations at a time. The hard
// detectors of general alphabets and the soft demapper are built on it.
type search struct {
	rule     Rule
	alphabet Alphabet
	nr       int
	// values holds, for each pattern, what each of its antennas sends, or the
	// magnitude of that. symbols names the same symbols, in the order of the table.
	values  [][]complex64
	symbols []uint32
	// weighted costs are divided by the noise variance.
	weighted bool
	tile     int
}

// newSearch lists, for each pattern in turn, the points that listed gives.
func newSearch(rule Rule, a Alphabet, nr int, weighted bool, listed func(pattern int) []int) *search {
	checkSizes(a.NT, nr, 1)
	s := &search{rule: rule, alphabet: a, nr: nr, weighted: weighted, values: make([][]complex64, len(a.Patterns))}
	for pattern := range a.Patterns {
		for _, point := range listed(pattern) {
			_, x := a.Sent(pattern, point)
			if rule.energy() {
				x = complex(cmplx.Abs(x), 0)
			}
			s.values[pattern] = append(s.values[pattern], complex64(x))
			s.symbols = append(s.symbols, uint32(pattern|point<<8))
		}
	}
	// A tile's rows should stay in the first-level cache. An odd count of steps
	// spreads them over its sets.
	const cached, mostSteps = 6144, 9
	s.tile = min(cached/(len(s.symbols)+4*nr)/rowStep|1, mostSteps) * rowStep
	return s
}

// workspace holds the rows of one tile. Its values are stale until written.
type workspace struct {
	values   []float32
	used, n  int // n is the length of a row
	symbols  []uint16
	nearTies []int
	lanes    [][]float32
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

func takeWorkspace() *workspace {
	w, _ := workspaces.Get().(*workspace)
	return w
}

// rows sets aside a table for the current tile.
func (w *workspace) rows(count int) []float32 {
	from := w.used
	if w.used += count * w.n; w.used > len(w.values) {
		w.values = make([]float32, 2*w.used) // tables given out before keep the old array
	}
	return w.values[from:w.used:w.used]
}

func (w *workspace) row(table []float32, i int) []float32 { return table[i*w.n:][:w.n] }

// priced is the result of a search on one tile.
type priced struct {
	*workspace
	first, count int       // the tile's place among the observations asked for
	costs        []float32 // a row for each symbol
	residuals    []float32 // a row for each pattern
}

// tiles prices observations from to from+total, a tile at a time.
func (s *search) tiles(w *workspace, lanes [][]float32, from, total int) iter.Seq[priced] {
	return func(yield func(priced) bool) {
		lanes := checkObservations(lanes, s.alphabet.NT, s.nr, from, total)
		for first := 0; first < total; first += s.tile {
			p := priced{workspace: w, first: first, count: min(s.tile, total-first)}
			w.used, w.n = 0, (p.count+rowStep-1)/rowStep*rowStep
			p.costs, p.residuals = w.rows(len(s.symbols)), w.rows(len(s.values))
			if s.price(p, lanes, from+first); !yield(p) {
				return
			}
		}
	}
}

func (s *search) price(p priced, lanes [][]float32, from int) {
	r, h, sum, noise := p.rows(2*s.nr), p.rows(2*s.nr), p.rows(2), p.rows(1)
	// The Bessel step takes antennas in pairs, so an odd one gets a row of zeros.
	if s.rule == EDMLExact && s.nr%2 == 1 {
		clear(p.row(r, s.nr))
		clear(p.row(h, s.nr))
	}
	if s.weighted {
		copy(noise, lanes[len(lanes)-1][from:from+p.count])
	} else {
		dsp.Fill(noise, 1)
	}
	// read fills a table from the sum of some columns of H. Column −1 is r.
	read := func(table []float32, columns ...int) {
		part := func(lane int, spare []float32) []float32 {
			total := lanes[2*s.nr*(columns[0]+1)+lane][from : from+p.count]
			for _, n := range columns[1:] {
				addRows(spare[:p.count], total, lanes[2*s.nr*(n+1)+lane][from:])
				total = spare[:p.count]
			}
			return total
		}
		for i := range s.nr {
			re, im := part(i, p.row(sum, 0)), part(s.nr+i, p.row(sum, 1))
			if s.rule.energy() {
				magnitudes(p.row(table, i), re, im)
			} else {
				copy(p.row(table, i), re)
				copy(p.row(table, s.nr+i), im)
			}
		}
	}
	read(r, -1)
	costs := p.costs
	for pattern, values := range s.values {
		read(h, s.alphabet.Patterns[pattern]...)
		if s.rule.energy() {
			energyCosts(costs, p.row(p.residuals, pattern), r, h, noise, s.nr, values)
		} else {
			coherentCosts(costs, p.row(p.residuals, pattern), r, h, noise, s.nr, values)
		}
		for i := 0; s.rule == EDMLExact && i < s.nr; i += 2 {
			addBessel(costs, p.row(r, i), p.row(h, i), p.row(r, i+1), p.row(h, i+1), noise, values)
		}
		costs = costs[len(values)*p.n:]
	}
}

// newHardSearch leaves out the symbols that would only tie with an earlier one,
// so that rounding does not choose among them.
func newHardSearch(rule Rule, a Alphabet, nr int) *search {
	points := make([]int, len(a.Points))
	for i := range points {
		points[i] = i
	}
	if rule.energy() {
		points = distinctMagnitudes(a.Points)
	}
	if rule == MRC && nr == 1 {
		a.Patterns = a.Patterns[:1]
	}
	return newSearch(rule, a, nr, rule == EDMLExact, func(pattern int) []int {
		if pattern > 0 && a.Points[0] == 0 && len(points) > 1 && rule != MRC {
			return points[1:]
		}
		return points
	})
}

// distinctMagnitudes returns the index of the first point of each magnitude:
// the points that an energy detector can decide on.
func distinctMagnitudes(points []complex128) (firsts []int) {
	for i, p := range points {
		// Points typed to four digits lie on one circle too.
		if !slices.ContainsFunc(firsts, func(j int) bool { return math.Abs(cmplx.Abs(points[j])-cmplx.Abs(p)) <= 2e-4*cmplx.Abs(p) }) {
			firsts = append(firsts, i)
		}
	}
	return firsts
}

// EnergyWarning says what an energy detector loses on an alphabet, or is empty.
func EnergyWarning(a Alphabet) string {
	points, distinct := len(a.Points), len(distinctMagnitudes(a.Points))
	if distinct == points {
		return ""
	}
	return fmt.Sprintf("an energy detector cannot tell points of equal magnitude apart: it can name %d of the %d points, "+
		"so at least %.4g %% of the symbols are wrong at any SNR; use c-ml, or modulation = pam",
		distinct, points, 100*float64(points-distinct)/float64(points))
}

// decide returns the decisions of a tile.
func (s *search) decide(p priced) []uint16 {
	patterns := len(s.values)
	p.symbols = slices.Grow(p.symbols[:0], (patterns+1)*p.n)
	decided := p.symbols[:p.n]
	if s.rule != MRC {
		cheapest(decided, p.costs, s.symbols)
		return decided[:p.count]
	}
	points, nearest := len(s.values[0]), p.symbols[p.n:(patterns+1)*p.n]
	for n := range patterns {
		cheapest(nearest[n*p.n:][:p.n], p.costs[n*points*p.n:], s.symbols[n*points:][:points])
	}
	cheapest(decided, p.residuals, patternNumbers[:patterns])
	for k, pattern := range decided {
		decided[k] = nearest[int(pattern)*p.n+k]
	}
	return decided[:p.count]
}

var patternNumbers = func() (numbers [MaxPatterns]uint32) {
	for n := range numbers {
		numbers[n] = uint32(n)
	}
	return numbers
}()
