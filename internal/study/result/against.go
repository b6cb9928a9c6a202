package result

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/analysis/stats"
)

// Comparison is a rate over that of the point which a sweep is compared against.
type Comparison struct {
	stats.Ratio
	Kind string `json:"kind"`
	// Paired is set if both were counted in the same batches, with the same random numbers.
	Paired bool `json:"paired"`
	// Rates has the ratio of each kind of error.
	Rates map[string]stats.Ratio `json:"rates"`
}

// fewestPairs is how many batches a paired interval rests on, at least, if the budget allows.
const fewestPairs = 32

var pairedKinds = []Kind{Detectable, Symbol, Bit, Word}

// PairedWith adds, to the counts of one batch, those of another link in the same batch.
func (c Counts) PairedWith(other Counts) Counts {
	c.Pairs = map[string]stats.Paired{}
	for _, kind := range pairedKinds {
		errors, trials, _ := c.tally(kind, c.Fades)
		otherErrors, otherTrials, _ := other.tally(kind, other.Fades)
		if trials+otherTrials > 0 {
			c.Pairs[kind.String()] = stats.OnePair(float64(errors), float64(trials), float64(otherErrors), float64(otherTrials))
		}
	}
	return c
}

// pairedWidth is the relative width of the paired ratio that the stop rule goes by.
func (c Counts) pairedWidth() float64 {
	kind := c.Counted()
	if words := c.Pairs[Word.String()]; words != (stats.Paired{}) && !words.Both() {
		kind = Bit // only one of the two is coded
	}
	if ratio, ok := c.Pairs[kind.String()].Ratio(); ok {
		return ratio.RelativeWidth()
	}
	return math.Inf(1)
}

// Is reports whether the value is the one that text stands for on a command line.
func (v Value) Is(text string) bool {
	bare := strings.NewReplacer(" ", "", `"`, "", "'", "")
	x, isNumber := v.Number()
	y, alsoNumber := Value(text).Number()
	return isNumber && alsoNumber && x == y || bare.Replace(v.String()) == bare.Replace(text)
}

// References returns, for each set of variables, the index of the one that it is
// compared against: where the variable that --against names has its value, and the
// others that are swept have the same. That is −1 if there is none, and for a reference itself.
func (r *Result) References(all []Vars) []int {
	name, value, _ := strings.Cut(r.Stop.Against, "=")
	others := slices.DeleteFunc(slices.Clone(r.Over), func(other string) bool { return other == name || r.movesWith(name, other) })
	key := func(vars Vars) string { return fmt.Sprintf("%q", vars.cells(others)) }
	byKey := map[string]int{}
	for i, vars := range all {
		if vars[name].Is(value) {
			byKey[key(vars)] = i
		}
	}
	references := slices.Repeat([]int{-1}, len(all))
	for i, vars := range all {
		if reference, found := byKey[key(vars)]; found && name != "" && !vars[name].Is(value) {
			references[i] = reference
		}
	}
	return references
}

// PointVars lists the variables of each point.
func (r *Result) PointVars() (all []Vars) {
	for _, p := range r.Points {
		all = append(all, p.Vars)
	}
	return all
}

// compared returns the points with their comparisons filled in.
func (r *Result) compared() []Point {
	points := slices.Clone(r.Points)
	if r.Stop.Against == "" || r.Stop.Target.Set() {
		return points
	}
	kind := r.Counted()
	for i, reference := range r.References(r.PointVars()) {
		points[i].Results = Results{}
		for name, c := range r.Points[i].Results {
			if reference >= 0 {
				c.Against = c.compare(r.Points[reference].Results[name], kind)
			} else if c.Pairs != nil { // its reference lies past the end of a curve
				c.Against = c.compare(Counts{}, kind)
			}
			points[i].Results[name] = c
		}
	}
	return points
}

// compare returns nil if the reference has no errors of the main kind.
func (c Counts) compare(reference Counts, main Kind) *Comparison {
	comparison := Comparison{Kind: main.String(), Rates: map[string]stats.Ratio{}}
	for _, kind := range pairedKinds {
		ratio, paired := c.Pairs[kind.String()].Ratio()
		known := paired
		if !paired && c.Has(kind) {
			ratio, known = stats.Unpaired(c.Estimate(kind), reference.Estimate(kind))
		}
		if known {
			comparison.Rates[kind.String()] = ratio
		}
		if kind == main && !known {
			return nil
		} else if kind == main {
			comparison.Ratio, comparison.Paired = ratio, paired
		}
	}
	return &comparison
}

// String gives as many digits as the interval needs.
func (c *Comparison) String() string {
	if c == nil {
		return "-"
	}
	const mostDigits = 7
	digits := int(min(mostDigits, max(2, math.Ceil(2-math.Log10(c.RelativeWidth())))))
	return fmt.Sprintf("%#.*g (%#.*g to %#.*g)", digits, c.Ratio.Ratio, digits, c.Low, digits, c.High)
}
