package sweep

import (
	"math"

	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/study/result"
)

// allocation is one batch's work in each stratum. No stratum has more descents than the one before.
type allocation []effort

type effort struct {
	fades    int // to run the link on
	descents int // that go at least this far
}

// quota is how many of the fades come from one descent.
func (e effort) quota(descent int) int {
	return e.fades*(descent+1)/e.descents - e.fades*descent/e.descents
}

// learnt is one counter's strata so far, and the errors that matter.
type learnt struct {
	*result.Stratified
	kind result.Kind
}

// costs are those of running the link on one fade, and of scoring one.
type costs struct{ link, score float64 }

const (
	firstDescents = 16
	// The fades of one descent are related. So that this does not matter, it gives a stratum
	// only as many as hold about this many with errors.
	faultyInDescent = 16
	mostInDescent   = 16 * rare.Population
	// watchShare of the work goes to strata without errors, to find those that weak fades do not cause.
	watchShare = 0.2
	// A stratum that is owed less than this share of a batch waits for a later one.
	smallestShare = 0.02
)

// firstAllocation treats the strata alike, but for the good fades, which get at least a third.
func firstAllocation(strata int, budget int64) allocation {
	const mostInFirst = firstDescents * rare.Population / 8
	work := make(allocation, strata)
	work[0].fades = int(budget)
	for k := 1; k < strata; k++ {
		work[k].fades = max(1, min(mostInFirst, int(budget)*2/3/(strata-1)))
		work[0].fades = max(1, work[0].fades-work[k].fades)
	}
	work.addDescents(firstDescents, func(int) float64 { return mostInDescent })
	return work
}

// addDescents gives each stratum at least that many, and enough for its fades.
func (a allocation) addDescents(least int, inDescent func(stratum int) float64) {
	for k := len(a) - 1; k >= 0; k-- {
		least = max(least, int(math.Ceil(float64(a[k].fades)/inDescent(k))))
		a[k].descents = least
	}
}

// nextAllocation moves the totals towards Neyman's: each stratum in proportion to its
// probability and the deviation of its errors, over the root of its cost.
func nextAllocation(known []learnt, budget int64, cost costs) allocation {
	strata, ladder := known[0].Strata, known[0].Ladder
	variances, faulty := spreadsOf(known)
	inDescent := func(k int) float64 { return min(mostInDescent, faultyInDescent/faulty[k]) }
	wanted, watched := make([]float64, len(strata)), make([]float64, len(strata))
	var done, linkCost float64
	for k, stratum := range strata {
		each := cost.link + cost.score*(ladder.WalkCost(k)+ladder.Cost(k)/inDescent(k))
		if wanted[k] = math.Sqrt(variances[k] / each); wanted[k] == 0 && stratum.Share.Total > 0 {
			watched[k] = 1 / each
		}
		done, linkCost = done+float64(stratum.Fades), linkCost+each*float64(stratum.Fades)
	}
	total := done + float64(budget)
	scaleTo(wanted, (1-watchShare)*total)
	scaleTo(watched, watchShare*total)
	owed := make([]float64, len(strata))
	for k, stratum := range strata {
		owed[k] = max(0, wanted[k]+watched[k]-float64(stratum.Fades))
	}
	scaleTo(owed, float64(budget))
	work := make(allocation, len(strata))
	for k, stratum := range strata {
		if owed[k] >= min(smallestShare*float64(budget), float64(stratum.Fades)) {
			work[k].fades = int(math.Round(owed[k]))
		}
	}

	// Descents and runs are in balance when each has the same share of the variance as of the cost.
	const mostGrowth = 4
	descents := strata[len(ladder)].Share.Per
	descentCost := descents * cost.score * ladder.Cost(len(ladder))
	growth := 1.0
	for _, counter := range known {
		fromShares, fromFades := counter.Uncertainty(counter.kind)
		growth = max(growth, min(mostGrowth, total/done*math.Sqrt(fromShares/descentCost*linkCost/fromFades)))
	}
	work.addDescents(min(mostDescents, int(descents*(growth-1))), inDescent)
	return work
}

// mostDescents keeps a batch short, so that little is lost when a sweep is stopped.
const mostDescents = 2048

// spreadsOf returns what each stratum adds to the rates' relative variances if it has
// one fade, and the share of its fades that have errors.
func spreadsOf(known []learnt) (variances, faulty []float64) {
	variances, faulty = make([]float64, len(known[0].Strata)), make([]float64, len(known[0].Strata))
	for _, counter := range known {
		spreads := counter.Spreads(counter.kind)
		var errors float64 // in a mean fade, with one more burst in each stratum
		for k, s := range counter.Strata {
			errors += s.Share.Value() * (spreads[k].Errors + spreads[k].Burst) / float64(s.Fades+1)
		}
		for k, s := range counter.Strata {
			if spread, fades := spreads[k], float64(s.Fades+1); spread.Burst > 0 && errors > 0 {
				weight := s.Share.Value() / errors
				variances[k] += weight * weight * (spread.Variance + spread.Burst*spread.Burst) / fades
				faulty[k] = max(faulty[k], min(1, spread.Errors/spread.Burst/fades))
			}
		}
	}
	return variances, faulty
}

// scaleTo makes the values add up to a total, unless all are zero.
func scaleTo(values []float64, total float64) {
	var sum float64
	for _, x := range values {
		sum += x
	}
	for i := 0; i < len(values) && sum > 0; i++ {
		values[i] *= total / sum
	}
}

// gainsNothing reports whether plain simulation would have come as far in less time, once that time matters.
func gainsNothing(known []learnt, cost costs) bool {
	const noticeable, caution = 2e9, 3 // the costs are rough
	var spent float64
	for k, stratum := range known[0].Strata {
		spent += float64(stratum.Fades) * (cost.link + cost.score*known[0].Ladder.WalkCost(k))
	}
	for _, counter := range known {
		fromShares, fromFades := counter.Uncertainty(counter.kind)
		if caution*cost.link*counter.PlainVariance(counter.kind) > spent*(fromShares+fromFades) {
			return false
		}
	}
	return spent > noticeable
}
