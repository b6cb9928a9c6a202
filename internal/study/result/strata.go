package result

import (
	"math"
	"slices"

	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/analysis/stats"
)

// Stratified is what importance sampling has counted on a link whose fades it chose.
// It is never changed, only replaced.
type Stratified struct {
	Distance rare.Distance `json:"distance"`
	Ladder   rare.Ladder   `json:"ladder"`
	Strata   []Stratum     `json:"strata"` // from the best fades to the worst
}

// Stratum is the fades within one band of scores.
type Stratum struct {
	// Share is the stratum's probability, with each descent of the ladder as one part.
	Share  stats.Mean `json:"share"`
	Fades  int64      `json:"fades"` // that the link was run on
	Counts Counts     `json:"counts"`
}

// FromStrata returns the counts of importance sampling on chosen fades. Their
// plain sums are biased, and serve only to tell how much work was done.
func FromStrata(s *Stratified) Counts {
	c := Counts{extras: extras{Stratified: s}}
	for _, stratum := range s.Strata {
		c.Add(stratum.Counts.Errors)
		c.Linked = c.Linked || stratum.Counts.Linked
	}
	return c
}

func (s *Stratified) plus(other *Stratified) *Stratified {
	if s == nil {
		return other
	}
	sum := *s
	sum.Strata = slices.Clone(s.Strata)
	for k, more := range other.Strata {
		own := s.Strata[k]
		sum.Strata[k] = Stratum{own.Share.Plus(more.Share), own.Fades + more.Fades, own.Counts.Plus(more.Counts)}
	}
	return &sum
}

func (s *Stratified) sound() bool {
	return len(s.Strata) == len(s.Ladder)+1 &&
		!slices.ContainsFunc(s.Ladder, func(r rare.Rung) bool { return !(r.Step > 0 && r.Step <= 1 && r.ShortStep <= 1) || r.Moves < 1 }) &&
		!slices.ContainsFunc(s.Strata, func(s Stratum) bool {
			return s.Fades < 0 || s.Share.Total < 0 || s.Share.Per < 0 || s.Counts.ByImportance() || !s.Counts.sound()
		})
}

// AddDescent takes one estimate of the stratum's probability, and the fades that came with it.
func (s *Stratum) AddDescent(share float64, fades int) {
	s.Share, s.Fades = s.Share.Plus(stats.OnePart(share, 1)), s.Fades+int64(fades)
}

// weight is the probability that each of the stratum's fades stands for.
func (s Stratum) weight() float64 {
	if s.Fades == 0 {
		return 0
	}
	return s.Share.Value() / float64(s.Fades)
}

// Spread is how the errors of one kind vary within a stratum.
type Spread struct {
	Errors, Trials float64
	Variance       float64 // of Errors
	// Burst is the errors to expect of one more fade that has any. It is 0 where the
	// fades are too good for errors, as far as the counts tell.
	Burst float64
}

// Spreads returns one for each stratum.
func (s *Stratified) Spreads(kind Kind) []Spread {
	spreads := make([]Spread, len(s.Strata))
	// The best fades with errors, and those one stratum better, are the last that are taken to have any.
	first := slices.IndexFunc(s.Strata, func(s Stratum) bool { return s.Counts.Wrong(kind)+s.Counts.Wrong(s.Counts.Counted()) > 0 }) - 1
	burst := 0.0
	for k, stratum := range slices.Backward(s.Strata) {
		spread := stratum.Counts.spread(kind)
		switch {
		case spread.Errors > 0:
			burst = spread.Burst
		case k < first:
		case burst > 0:
			spread.Burst = burst // better fades have no longer bursts
		default:
			spread.Burst = spread.Trials / float64(max(1, stratum.Fades))
		}
		spreads[k] = spread
	}
	return spreads
}

func (c Counts) spread(kind Kind) Spread {
	fades, batches := c.clustered(kind, c.Fades), c.clustered(kind, c.Batches)
	if kind == FrameLoss {
		fades, batches = stats.Independent(c.FramesLost, c.framesSent()), c.lossesByBatch()
	}
	spread := Spread{Errors: fades.Errors, Trials: fades.Trials}
	if fades.Errors == 0 {
		return spread
	}
	fades = fades.Within(batches)
	variance := fades.Variance()
	if c.Linked {
		rate := fades.Errors / fades.Trials
		variance = max(variance, min(rate*rate, batches.Mean().Variance(math.Inf(1))))
	}
	spread.Variance, spread.Burst = variance*fades.Trials*fades.Trials, fades.ErrorSquares/fades.Errors
	return spread
}

// weighted returns a rate, and how much of its variance is from the strata's probabilities.
func (s *Stratified) weighted(kind Kind) (w stats.Weighted, fromShares float64) {
	var trials, unsampled, deviation float64
	for k, spread := range s.Spreads(kind) {
		stratum := s.Strata[k]
		weight := stratum.weight()
		if stratum.Fades == 0 {
			unsampled += stratum.Share.Value()
		}
		trials += weight * spread.Trials
		w.Rate += weight * spread.Errors
		w.Variance += weight * weight * spread.Variance
		w.Heaviest = max(w.Heaviest, weight*spread.Burst)
		if spread.Errors > 0 {
			// The strata of one descent err the same way, so their deviations add up.
			deviation += math.Sqrt(min(1, stratum.Share.Variance(math.Inf(1)))) * spread.Errors / float64(stratum.Fades)
		}
	}
	if trials == 0 {
		return stats.Weighted{Heaviest: 1}, 0
	}
	fromShares = deviation * deviation / (trials * trials)
	return stats.Weighted{Rate: w.Rate / trials, Variance: w.Variance/(trials*trials) + fromShares, Heaviest: max(unsampled, w.Heaviest/trials)}, fromShares
}

// Uncertainty splits the variance of a rate, over its square, into the part that
// more descents would shrink and the part that more fades would.
func (s *Stratified) Uncertainty(kind Kind) (shares, fades float64) {
	w, fromShares := s.weighted(kind)
	if w.Rate == 0 {
		return 0, 1
	}
	return fromShares / (w.Rate * w.Rate), (w.Variance - fromShares + w.Heaviest*w.Heaviest) / (w.Rate * w.Rate)
}

// PlainVariance returns the variance of the errors in one plain fade, over the square of their
// mean. It is infinite without errors.
func (s *Stratified) PlainVariance(kind Kind) float64 {
	var mean, meanSquare float64
	for k, spread := range s.Spreads(kind) {
		errors := s.Strata[k].weight() * spread.Errors
		mean, meanSquare = mean+errors, meanSquare+errors*spread.Burst
	}
	if mean == 0 {
		return math.Inf(1)
	}
	return meanSquare/(mean*mean) - 1
}

// ByImportance reports whether the rates are weighted, so that counts tell nothing of them.
func (c Counts) ByImportance() bool { return c.Weighted != nil || c.Stratified != nil }

// Reach says how far an estimate by importance can be trusted.
type Reach struct {
	// Unseen is the share of all fades that may hold errors which the estimate has missed,
	// since weak fades do not cause them.
	Unseen float64 `json:"unseen"`
	// Effective is how many errors of equal weight would tell as much.
	Effective  float64 `json:"effective_errors"`
	FewWeights bool    `json:"few_weights"`
}

// fewErrors is the number of equal errors below which one more would move a rate noticeably.
const fewErrors = 20

// Reach returns nil for plain counts.
func (c Counts) Reach(kind Kind) *Reach {
	var reach Reach
	switch {
	case c.Stratified != nil:
		if w, fromShares := c.Stratified.weighted(kind); w.Rate > 0 {
			reach.Effective = min(float64(c.Wrong(kind)), w.Rate*w.Rate/max(0, w.Variance-fromShares))
		}
		reach.Unseen = c.Stratified.unseen(kind)
	case c.Weighted == nil:
		return nil
	case c.weights(kind).Squares > 0:
		m := c.weights(kind)
		reach.Effective = m.Sum * m.Sum / m.Squares
	}
	reach.FewWeights = reach.Effective > 0 && reach.Effective < fewErrors
	return &reach
}

// unseen is the bound from the good fades that were all right. Without any such
// stratum, the interval itself allows for errors in every fade.
func (s *Stratified) unseen(kind Kind) float64 {
	var clean int64
	for k, spread := range s.Spreads(kind) {
		if spread.Burst == 0 {
			clean += s.Strata[k].Fades
		}
	}
	if clean == 0 {
		return 0
	}
	return stats.Binomial(0, clean).High
}
