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
	rule         Rule
	nt, nr, uses int
	beams        []beam
	symbols      []uint32 // those of the beams, end to end
	// weighted costs are divided by the noise variance.
	weighted bool
	tile     int
}

func newSearch(rule Rule, a Alphabet, nr int, weighted bool, beams []beam) *search {
	checkSizes(a.NT, nr, 1)
	s := &search{rule: rule, nt: a.NT, nr: nr, uses: a.Uses(), weighted: weighted, beams: beams}
	for _, b := range beams {
		s.symbols = append(s.symbols, b.symbols...)
	}
	// A tile's rows should stay in the first-level cache. An odd count of steps
	// spreads them over its sets.
	const cached, mostSteps = 6144, 9
	rows := len(s.symbols) + 4*nr*s.uses
	if a.Codebook != nil {
		rows += 2 * nr * a.NT
	}
	s.tile = min(cached/rows/rowStep|1, mostSteps) * rowStep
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
	residuals    []float32 // a row for each beam
}

// tiles prices observations from to from+total, a tile at a time.
func (s *search) tiles(w *workspace, lanes [][]float32, from, total int) iter.Seq[priced] {
	return func(yield func(priced) bool) {
		lanes := checkObservations(lanes, s.nt, s.uses, s.nr, from, total)
		for first := 0; first < total; first += s.tile {
			p := priced{workspace: w, first: first, count: min(s.tile, total-first)}
			w.used, w.n = 0, (p.count+rowStep-1)/rowStep*rowStep
			p.costs, p.residuals = w.rows(len(s.symbols)), w.rows(len(s.beams))
			if s.price(p, lanes, from+first); !yield(p) {
				return
			}
		}
	}
}

// price treats the uses of a symbol as further receive antennas.
func (s *search) price(p priced, lanes [][]float32, from int) {
	values := s.uses * s.nr
	r, h, spare, noise := p.rows(2*values), p.rows(2*values), p.rows(2), p.rows(1)
	// The Bessel step takes values in pairs, so an odd one gets a row of zeros.
	if s.rule == EDMLExact && values%2 == 1 {
		clear(p.row(r, values))
		clear(p.row(h, values))
	}
	if s.weighted {
		copy(noise, lanes[len(lanes)-1][from:from+p.count])
	} else {
		dsp.Fill(noise, 1)
	}
	store := func(table []float32, at int, re, im []float32) {
		if s.rule.energy() {
			magnitudes(p.row(table, at), re, im)
		} else {
			copy(p.row(table, at), re)
			copy(p.row(table, values+at), im)
		}
	}
	for at := range values {
		received := lanes[ReceivedLane(s.nt, s.nr, at/s.nr)+at%s.nr:]
		store(r, at, received[0][from:from+p.count], received[s.nr][from:from+p.count])
	}
	var gains, mixed []float32
	if s.beams[0].pattern == nil {
		// Every beam reads all gains, so they are set side by side in the cache.
		gains, mixed = p.rows(2*s.nr*s.nt), p.rows(2*s.nr)
		for i, lane := range lanes[2*s.nr:][:2*s.nr*s.nt] {
			copy(p.row(gains, i), lane[from:from+p.count])
		}
	}
	costs, re, im, block := p.costs, p.row(spare, 0)[:p.count], p.row(spare, 1)[:p.count], s.nr*p.n
	for number := range s.beams {
		b := &s.beams[number]
		for i := 0; b.pattern != nil && i < s.nr; i++ {
			store(h, i, s.sumGains(re, lanes[2*s.nr+i:], from, b.pattern), s.sumGains(im, lanes[3*s.nr+i:], from, b.pattern))
		}
		for use, m := range b.uses {
			if s.rule.energy() {
				mixGains(mixed[:block], mixed[block:], gains, m)
				magnitudes(h[use*block:], mixed[:block], mixed[block:])
			} else {
				mixGains(h[use*block:][:block], h[(s.uses+use)*block:], gains, m)
			}
		}
		switch alone := b.uses != nil && len(b.symbols) == 1; {
		case alone && s.rule.energy():
			distances(costs, r[:values*p.n], h, noise)
		case alone:
			distances(costs, r, h, noise)
		case s.rule.energy():
			energyCosts(costs, p.row(p.residuals, number), r, h, noise, values, b.factors)
		default:
			coherentCosts(costs, p.row(p.residuals, number), r, h, noise, values, b.factors)
		}
		for i := 0; s.rule == EDMLExact && i < values; i += 2 {
			addBessel(costs, p.row(r, i), p.row(h, i), p.row(r, i+1), p.row(h, i+1), noise, b.factors)
		}
		costs = costs[len(b.factors)*p.n:]
	}
}

// sumGains returns one part of the sum of a pattern's gains, in spare if it has to.
func (s *search) sumGains(spare []float32, gains [][]float32, from int, pattern []int) []float32 {
	total := gains[2*s.nr*pattern[0]][from : from+len(spare)]
	for _, n := range pattern[1:] {
		addRows(spare, total, gains[2*s.nr*n][from:])
		total = spare
	}
	return total
}

// newHardSearch leaves out the symbols that would only tie with an earlier one,
// so that rounding does not choose among them.
func newHardSearch(rule Rule, a Alphabet, nr int) *search {
	if a.Codebook != nil {
		if rule == MRC {
			panic("sm: MRC needs points and patterns")
		}
		return newSearch(rule, a, nr, rule == EDMLExact, codebookBeams(rule, a, DistinctWords(a, rule.energy())))
	}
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
	return newSearch(rule, a, nr, rule == EDMLExact, patternBeams(rule, a, func(pattern int) []int {
		if pattern > 0 && a.Points[0] == 0 && len(points) > 1 && rule != MRC {
			return points[1:]
		}
		return points
	}))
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
	if a.Codebook != nil {
		distinct := len(DistinctWords(a, true))
		if distinct == len(DistinctWords(a, false)) {
			return ""
		}
		return fmt.Sprintf("an energy detector cannot tell apart words that differ only by a common phase: it can name %d of the %d words, "+
			"so at least %.4g %% of the symbols are wrong at any SNR; use c-ml", distinct, a.Size(), 100-100*float64(distinct)/float64(a.Size()))
	}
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
	patterns := len(s.beams)
	p.symbols = slices.Grow(p.symbols[:0], (patterns+1)*p.n)
	decided := p.symbols[:p.n]
	if s.rule != MRC {
		cheapest(decided, p.costs, s.symbols)
		return decided[:p.count]
	}
	points, nearest := len(s.beams[0].factors), p.symbols[p.n:(patterns+1)*p.n]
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
