package design

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// maxWaves reaches every spacing of up to 8 levels. More levels get smooth
// spacings only, which keeps the search's cost from growing with M.
const maxWaves = 6

// shape is a point of the search. Element 0 is ln(1 + first level), so that
// zero can be reached. The rest weigh cosine waves that add up to the
// logarithms of the steps between levels, which are therefore always positive.
type shape []float64

func evenShape(m int, first float64) shape {
	s := make(shape, 1+min(m-2, maxWaves))
	s[0] = math.Log1p(first)
	return s
}

// levels has a mean step of one and is rounded as it will be printed, so that
// the levels measured are the levels the user gets.
func (s shape) levels(m int) []float64 {
	steps := make([]float64, m-1)
	for i := range steps {
		var logStep float64
		for k := 1; k < len(s); k++ {
			logStep += s[k] * math.Cos(math.Pi*float64(k)*(float64(i)+0.5)/float64(m-1))
		}
		steps[i] = math.Exp(logStep)
	}
	floats.Scale(float64(m-1)/floats.Sum(steps), steps)

	levels, level := make([]float64, m), math.Expm1(s[0])
	for i := range levels {
		levels[i] = math.Round(1000*level) / 1000
		if i < len(steps) {
			level += max(steps[i], 0.002) // still apart after rounding
		}
	}
	return levels
}

func (s shape) distance(other shape) float64 { return floats.Distance(s, other, math.Inf(1)) }
