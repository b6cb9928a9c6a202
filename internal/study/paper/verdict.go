package paper

import (
	"fmt"
	"math"

	"github.com/smflow/smflow/internal/analysis/stats"
)

// Verdict is what the measurements say of a claim.
type Verdict string

// A claim is unresolved when its 95 % interval reaches both sides of the line.
const (
	Holds      Verdict = "holds"
	Differs    Verdict = "differs"
	Unresolved Verdict = "unresolved"
)

// all is the verdict on several claims together.
func all(verdicts ...Verdict) Verdict {
	if len(verdicts) == 0 {
		return Unresolved
	}
	result := Holds
	for _, v := range verdicts {
		if v == Differs {
			return Differs
		}
		if v == Unresolved {
			result = Unresolved
		}
	}
	return result
}

// quantity is a value with the half-width of its 95 % interval. One that could
// not be measured is NaN, which leaves every verdict on it unresolved.
type quantity struct{ value, margin float64 }

var unknown = quantity{math.NaN(), math.NaN()}

func (q quantity) minus(other quantity) quantity {
	return quantity{q.value - other.value, math.Hypot(q.margin, other.margin)}
}

// between judges the claim that q lies from low to high.
func (q quantity) between(low, high float64) Verdict {
	switch {
	case q.value-q.margin >= low && q.value+q.margin <= high:
		return Holds
	case q.value+q.margin < low || q.value-q.margin > high:
		return Differs
	}
	return Unresolved
}

func (q quantity) near(claimed, tolerance float64) Verdict {
	return q.between(claimed-tolerance, claimed+tolerance)
}

func (q quantity) negative() Verdict { return q.between(math.Inf(-1), 0) }

func (q quantity) decibels() string {
	if math.IsNaN(q.value) {
		return "not reached"
	}
	return fmt.Sprintf("%.2f ± %.2f dB", q.value, q.margin)
}

// logRate is the natural logarithm of a rate.
func logRate(e stats.Estimate) quantity {
	if !(e.Low > 0) {
		return unknown
	}
	return quantity{math.Log(e.Rate), math.Log(e.High/e.Low) / 2}
}

// fewerErrors judges the claim that one rate is below another.
func fewerErrors(one, other stats.Estimate) Verdict {
	switch {
	case one.High < other.Low:
		return Holds
	case one.Low > other.High:
		return Differs
	}
	return logRate(one).minus(logRate(other)).negative()
}

// snrAt is the SNR at which a curve falls through a rate, by interpolating the
// logarithm between the points on either side.
func snrAt(curve []Point, rate float64) quantity {
	for i := 1; i < len(curve); i++ {
		if curve[i-1].Detectable.Rate < rate || curve[i].Detectable.Rate >= rate {
			continue
		}
		above, below := logRate(curve[i-1].Detectable), logRate(curve[i].Detectable)
		fall, span := above.value-below.value, curve[i].SNRdB-curve[i-1].SNRdB
		part := (above.value - math.Log(rate)) / fall
		// The points share their channels and noise, so their margins are added in full.
		return quantity{curve[i-1].SNRdB + part*span, ((1-part)*above.margin + part*below.margin) * span / fall}
	}
	return unknown
}
