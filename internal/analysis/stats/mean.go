package stats

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// normalQuantile is how many standard deviations reach an end of a 95 % interval.
var normalQuantile = distuv.UnitNormal.Quantile(1 - tail)

// Caution is the factor by which a variance must grow, for a normal interval to
// hold, when it was estimated from so few independent parts. It is infinite for
// parts that are not even nearly two.
func Caution(parts float64) float64 {
	const fewestParts = 1.5
	if !(parts >= fewestParts) {
		return math.Inf(1)
	}
	student := distuv.StudentsT{Sigma: 1, Nu: parts - 1}.Quantile(1-tail) / normalQuantile
	return student * student * parts / (parts - 1)
}

// Margin is half the width of the normal 95 % interval with that variance.
func Margin(variance float64) float64 { return normalQuantile * math.Sqrt(variance) }

// Mean sums up independent parts, each a total that was taken over some amount.
type Mean struct {
	Total        float64 `json:"total"`
	Per          float64 `json:"per"`
	TotalSquares float64 `json:"total_squares"`
	PerSquares   float64 `json:"per_squares"`
	Cross        float64 `json:"cross"`
}

// OnePart returns the sums of one part.
func OnePart(total, per float64) Mean { return Mean{total, per, total * total, per * per, total * per} }

// Plus returns the parts of m and of other together.
func (m Mean) Plus(other Mean) Mean {
	return Mean{m.Total + other.Total, m.Per + other.Per,
		m.TotalSquares + other.TotalSquares, m.PerSquares + other.PerSquares, m.Cross + other.Cross}
}

// Value returns the mean, or 0 if there is nothing to take it over.
func (m Mean) Value() float64 {
	if m.Per == 0 {
		return 0
	}
	return m.Total / m.Per
}

// Parts returns how many parts of equal size would tell as much.
func (m Mean) Parts() float64 {
	if m.PerSquares == 0 {
		return 0
	}
	return m.Per * m.Per / m.PerSquares
}

// Variance estimates that of the mean, with the [Caution] for its parts. If only
// fewer of them can be independent, give that number.
func (m Mean) Variance(independent float64) float64 {
	independent = min(independent, m.Parts())
	caution := Caution(independent)
	if math.IsInf(caution, 0) {
		return caution
	}
	x := m.Value()
	spread := max(0, m.TotalSquares-2*x*m.Cross+x*x*m.PerSquares) / (m.Per * m.Per)
	return spread * caution * m.Parts() / independent
}
