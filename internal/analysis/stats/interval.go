// Package stats puts confidence intervals on error rates and fits their slope.
package stats

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// tail is the probability outside each end of a 95 % interval.
const tail = 0.025

// Estimate is an error rate with its 95 % interval. Without errors, Rate and
// Low are zero and High is the upper bound.
type Estimate struct {
	Rate float64 `json:"rate"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// RelativeWidth is half the interval's width over the rate: 0.1 for ±10 %. It
// is infinite without errors.
func (e Estimate) RelativeWidth() float64 {
	if e.Rate == 0 {
		return math.Inf(1)
	}
	return (e.High - e.Low) / (2 * e.Rate)
}

// Clustered counts errors in trials that come in independent fades. Within a
// fade they may be correlated in any way. A fade's length is its number of
// trials, and the last three fields are sums over fades.
type Clustered struct {
	Errors            float64 `json:"errors"`
	Trials            float64 `json:"trials"`
	Fades             float64 `json:"count"`
	LengthSquares     float64 `json:"length_squares"`
	ErrorSquares      float64 `json:"squares"`
	ErrorsTimesLength float64 `json:"cross"`
}

// Binomial returns the Clopper–Pearson interval of independent trials.
func Binomial(errors, trials int64) Estimate { return Independent(errors, trials).Estimate() }

// Independent describes trials that each have a fade of their own.
func Independent(errors, trials int64) Clustered {
	e, n := float64(errors), float64(trials)
	return Clustered{Errors: e, Trials: n, Fades: n, LengthSquares: n, ErrorSquares: e, ErrorsTimesLength: e}
}

// Estimate returns the rate and its interval.
//
// Each end is a quantile of the beta distribution that has the rate's mean and
// its variance between fades, after one imagined fade is added: a clean one for
// the lower end and a bad one for the upper. With one trial in each fade that
// is exactly Clopper–Pearson.
func (c Clustered) Estimate() Estimate {
	if c.Trials <= 0 || c.Fades <= 0 {
		return Estimate{High: 1}
	}
	e := Estimate{Rate: c.Errors / c.Trials, High: 1}
	length := c.LengthSquares / c.Trials
	if c.Errors > 0 {
		e.Low = min(e.Rate, c.with(0, length).quantile(tail))
	}
	if c.Errors < c.Trials {
		e.High = max(e.Rate, c.with(c.badFade(length), length).quantile(1-tail))
	}
	return e
}

// Variance estimates the variance of the rate from the spread between fades.
func (c Clustered) Variance() float64 {
	p := c.Errors / c.Trials
	return max(0, c.ErrorSquares-2*p*c.ErrorsTimesLength+p*p*c.LengthSquares) / (c.Trials * c.Trials)
}

// Mean returns the same sums, with each fade as a part.
func (c Clustered) Mean() Mean {
	return Mean{c.Errors, c.Trials, c.ErrorSquares, c.LengthSquares, c.ErrorsTimesLength}
}

// Within allows for fades that are not independent after all, by comparing them
// with the same counts in larger groups that are. Where the groups spread more
// than the fades can explain, so many fades count as one that they do explain
// it. That takes evidence at the 0.1 % level.
func (c Clustered) Within(groups Clustered) Clustered {
	effective := groups.Trials * groups.Trials / groups.LengthSquares
	freedom := effective - 1
	if !(freedom >= 0.5 && c.Variance() > 0) {
		return c
	}
	ratio := groups.Variance() * effective / freedom / c.Variance()
	if ratio < 2 || (distuv.ChiSquared{K: freedom}).Survival(ratio*freedom) > 0.001 {
		return c
	}
	student := distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(1-tail) / distuv.UnitNormal.Quantile(1-tail)
	wholeGroup := groups.LengthSquares / c.LengthSquares
	merged := max(1, min(wholeGroup, ratio*student*student))
	c.Fades /= merged
	c.LengthSquares *= merged
	c.ErrorSquares *= merged
	c.ErrorsTimesLength *= merged
	return c
}

// badFade is how many errors to expect of a bad fade that has not been met. A
// few fades with errors say little about the worst, so it starts as a fade
// that is wrong throughout, and moves to twice the size of the bursts seen as
// more of them are seen. The constants are set by the test of coverage.
func (c Clustered) badFade(length float64) float64 {
	if c.Errors == 0 || c.ErrorSquares == 0 {
		return length
	}
	burst := c.ErrorSquares / c.Errors
	bursts := c.Errors / burst
	bad := min(length, 2*burst)
	evidence := 1 + bursts/3
	return bad + (length-bad)/(evidence*evidence)
}

// OneFade describes trials that all share one fade.
func OneFade(errors, length float64) Clustered {
	return Clustered{
		Errors: errors, Trials: length, Fades: 1,
		LengthSquares: length * length, ErrorSquares: errors * errors, ErrorsTimesLength: errors * length,
	}
}

// Plus returns the fades of c and of other together.
func (c Clustered) Plus(other Clustered) Clustered {
	c.Errors += other.Errors
	c.Trials += other.Trials
	c.Fades += other.Fades
	c.LengthSquares += other.LengthSquares
	c.ErrorSquares += other.ErrorSquares
	c.ErrorsTimesLength += other.ErrorsTimesLength
	return c
}

func (c Clustered) with(errors, length float64) Clustered { return c.Plus(OneFade(errors, length)) }

func (c Clustered) quantile(q float64) float64 {
	p := c.Errors / c.Trials
	// Fades that happen to agree are no better than independent trials.
	effective := min(c.Trials, p*(1-p)/c.Variance())
	return betaQuantile(p*effective, (1-p)*effective, q)
}

// betaQuantile uses the limiting forms where the general inverse loses digits.
func betaQuantile(a, b, q float64) float64 {
	switch {
	case a > b:
		return 1 - betaQuantile(b, a, 1-q)
	case a > 1e4:
		// Cornish–Fisher, to the skewness.
		n, z := a+b, distuv.UnitNormal.Quantile(q)
		deviation := math.Sqrt(a * b / (n * n * (n + 1)))
		skew := 2 * (b - a) * math.Sqrt(n+1) / ((n + 2) * math.Sqrt(a*b))
		return a/n + deviation*(z+skew*(z*z-1)/6)
	case b > 1e7:
		g := mathext.GammaIncRegInv(a, q)
		return -math.Expm1(-g / (b + (a-1)/2))
	}
	return mathext.InvRegIncBeta(a, b, q)
}
