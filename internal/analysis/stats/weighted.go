package stats

import "gonum.org/v1/gonum/mathext"

// Weighted is a rate that adds up errors of unequal weights.
type Weighted struct {
	Rate, Variance float64
	// Heaviest is the most that one more bad fade would add to the rate.
	Heaviest float64
}

// Estimate returns Fay and Feuer's interval for a weighted sum of counts. Each
// end is a quantile of the gamma distribution with the rate's mean and variance,
// the upper after the heaviest fade is added.
func (w Weighted) Estimate() Estimate {
	e := Estimate{Rate: min(1, w.Rate)}
	e.Low = min(e.Rate, gammaQuantile(w.Rate, w.Variance, tail))
	e.High = min(1, gammaQuantile(w.Rate+w.Heaviest, w.Variance+w.Heaviest*w.Heaviest, 1-tail))
	return e
}

func gammaQuantile(mean, variance, q float64) float64 {
	if mean == 0 || variance == 0 {
		return mean
	}
	// Past this shape the general inverse loses digits, and the distribution is normal.
	const nearlyNormal = 1e5
	shape := mean * mean / variance
	switch {
	case shape < nearlyNormal:
		return mathext.GammaIncRegInv(shape, q) * mean / shape
	case q < 0.5:
		return mean - Margin(variance)
	}
	return mean + Margin(variance)
}
