package sweep

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/dsp/rng"
)

const (
	mostRungs    = 48 // which reach a probability of 1e-29
	rungsBetween = 2  // from one trial run to the next
	// A trial run has as many fades as this cost allows, within these limits.
	trialCost                  = 4e6
	fewestInTrial, mostInTrial = 16, 2048
	// A score is given up once another has found this many errors, and this many times its own.
	convincingErrors, convincingLead = 40, 8
	// firstTrialRun numbers the trial runs apart from those that count.
	firstTrialRun = 1 << 60
)

// candidate is a score on trial.
type candidate struct {
	scorer  *rare.Scorer
	descent *rare.Descent
	ladder  rare.Ladder
	errors  int64   // in its trial runs, by the counter that had fewest
	least   float64 // that the link's rate can be, by those runs
	// merit is high if its fades hold many of the errors, and hold them densely.
	merit float64
	ended bool // no rung could be added, or no frame is found any more
}

// deepEnough reports whether the fades left are too rare to hold more than the errors already met.
func (c *candidate) deepEnough() bool { return c.ended || c.descent.Share <= c.least }

// explore finds out what misleads the receiver. It tries the link on ever worse fades by each
// score, and keeps the score whose fades cause most errors. None of these runs is counted.
func (t *steering) explore(ctx context.Context, r request) (*rare.Scorer, rare.Ladder, error) {
	var candidates []*candidate
	for _, scorer := range t.scorers {
		candidates = append(candidates, &candidate{scorer: scorer, descent: scorer.Fades().Descend(rng.NewKey(0, firstTrialRun, t.stream))})
	}
	for run := uint64(firstTrialRun); ; run++ {
		if err := r.share(ctx, len(candidates), func(i int) error { return t.deepen(ctx, candidates[i], run, r.note) }); err != nil {
			return nil, nil, err
		}
		best := slices.MaxFunc(candidates, func(a, b *candidate) int { return cmp.Compare(a.merit, b.merit) })
		undecided := best.errors == 0 && slices.ContainsFunc(candidates, func(c *candidate) bool { return !c.ended })
		if best.deepEnough() && !undecided {
			return best.scorer, best.ladder, nil
		}
		candidates = slices.DeleteFunc(candidates, func(c *candidate) bool {
			return best.errors >= convincingErrors && best.errors > convincingLead*c.errors
		})
	}
}

func (t *steering) deepen(ctx context.Context, c *candidate, run uint64, note func(string)) error {
	if c.ended {
		return nil
	}
	for i := 0; i < rungsBetween && !c.ended; i++ {
		var extended bool
		c.ladder, extended = c.descent.Extend(c.ladder)
		c.ended = !extended || len(c.ladder) == mostRungs
	}
	normals, share := c.descent.Sample(int(min(mostInTrial, max(fewestInTrial, trialCost/t.linkCost))), math.Inf(1))
	results, err := t.runOn(ctx, normals, run, note)
	if err != nil {
		return err
	}
	fewest, lowest := int64(math.MaxInt64), 1.0
	for _, counts := range results {
		kind := t.plan.study.Rules.Kind(counts)
		fewest, lowest = min(fewest, counts.Wrong(kind)), min(lowest, counts.Estimate(kind).Low)
		c.ended = c.ended || !counts.Has(kind)
	}
	c.errors, c.least, c.merit = c.errors+fewest, max(c.least, share*lowest), c.merit+share*lowest*lowest
	return nil
}
