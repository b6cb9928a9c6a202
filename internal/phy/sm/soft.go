package sm

import "slices"

const (
	// MaxLLR is where log-likelihood ratios saturate.
	MaxLLR = 64
	// MaxPrior leaves room, below the 80 at which likelihoods underflow, for an
	// extrinsic value of at least 37 on top of a prior.
	MaxPrior = 32
)

// SoftDemapper gives ln P(0)/P(1) for each bit of a symbol, summed over all
// symbols of the alphabet. Goroutines may share one. Its results are the same
// on every processor.
type SoftDemapper struct {
	search *search
	width  int
	// unsorted is set if the search does not price symbols in the order of their labels.
	unsorted bool
}

// NewSoftDemapper returns a demapper with the likelihood of EDML (Gaussian
// noise of variance σ²/2 on each magnitude), EDMLExact or CML.
func NewSoftDemapper(rule Rule, a Alphabet, nr int) *SoftDemapper {
	if rule == MRC || a.Size() != 1<<a.BitsPerSymbol() {
		panic("sm: soft output needs a likelihood, and an alphabet of whole bits")
	}
	d := &SoftDemapper{width: a.BitsPerSymbol()}
	if a.Codebook != nil {
		labels := make([]int, a.Size())
		for label := range labels {
			labels[label] = label
		}
		d.search = newSearch(rule, a, nr, true, codebookBeams(rule, a, labels))
		d.unsorted = !slices.IsSorted(d.search.symbols)
		return d
	}
	byLabel := make([]int, len(a.Points))
	for label := range byLabel {
		byLabel[label] = FromGray(label)
	}
	d.search = newSearch(rule, a, nr, true, patternBeams(rule, a, func(int) []int { return byLabel }))
	return d
}

// Demap fills llr, a lane for each bit of the label in the order sent, from
// observations from to from+len(llr[0]). priors is nil, or laid out as llr with
// values within ±MaxPrior, and may be llr itself. Each result is then extrinsic:
// it uses the priors of the symbol's other bits, and not its own. Results are
// finite whatever the lanes hold, and 0 for an observation whose r is NaN.
func (d *SoftDemapper) Demap(llr, priors, lanes [][]float32, from int) {
	w := takeWorkspace()
	defer workspaces.Put(w)
	for p := range d.search.tiles(w, lanes, from, len(llr[0])) {
		if d.unsorted {
			sorted := p.rows(len(d.search.symbols))
			for row, label := range d.search.symbols {
				copy(p.row(sorted, int(label)), p.row(p.costs, row))
			}
			p.costs = sorted
		}
		known := p.rows(d.width)
		clear(known)
		subtractLeast(p.costs, p.n)
		if priors != nil {
			for bit := range d.width {
				copy(p.row(known, bit), priors[bit][p.first:][:p.count])
			}
			d.addPriors(p, known)
			subtractLeast(p.costs, p.n)
		}
		likelihoods(p.costs)
		// Rows are in the order of their labels, so the first bit is 0 in the first
		// half of them. Adding the halves then sums that bit out.
		table, spare, sums := p.costs, p.rows(len(d.search.symbols)/4), p.rows(3)
		for bit := range d.width {
			zeros, ones := table[:len(table)/2], table[len(table)/2:]
			out := p.row(sums, 2)
			logRatios(out, sumRows(p.row(sums, 0), zeros, spare), sumRows(p.row(sums, 1), ones, spare), p.row(known, bit))
			copy(llr[bit][p.first:][:p.count], out)
			if table = zeros; bit < d.width-1 {
				addRows(zeros, zeros, ones)
			}
		}
	}
}

// addPriors adds to each symbol's cost the priors of those of its bits that are 1.
func (d *SoftDemapper) addPriors(p priced, known []float32) {
	bias := p.rows(len(d.search.symbols))
	clear(p.row(bias, 0))
	for bit, filled := d.width-1, 1; bit >= 0; bit, filled = bit-1, 2*filled {
		for label := range filled {
			addRows(p.row(bias, filled+label), p.row(bias, label), p.row(known, bit))
		}
	}
	addRows(p.costs, p.costs, bias)
}

// sumRows returns the sum of a table of a power of two of rows, in dst unless
// it has one row. spare must hold half the table.
func sumRows(dst, table, spare []float32) []float32 {
	for half := len(table) / 2; half >= len(dst); half /= 2 {
		if half == len(dst) {
			spare = dst
		}
		addRows(spare[:half], table, table[half:])
		table = spare[:half]
	}
	return table
}
