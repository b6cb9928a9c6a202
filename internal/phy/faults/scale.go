package faults

import (
	"fmt"
	"math"
)

// notableScale is the least error of scale that is named, as the natural logarithm
// of a ratio of energies: 0.35 dB.
const notableScale = 0.08

// Scale pools by how much a payload is stronger than a user's known symbols predict.
type Scale struct{ excess, variance Average }

// Add takes in the natural logarithm of a frame's ratio of energies, and its standard deviation.
func (s *Scale) Add(excess, deviation float64) {
	if finite(excess + deviation) {
		s.excess.Add(excess)
		s.variance.Add(deviation * deviation)
	}
}

// Wrong reports whether the two surely disagree.
func (s *Scale) Wrong() bool {
	return math.Abs(s.excess.Mean()) > max(notableScale, 4*s.excess.StandardError(math.Sqrt(s.variance.Mean())))
}

// Faults names a wrong scale.
func (s *Scale) Faults() []Fault {
	if !s.Wrong() {
		return nil
	}
	ratio, more := math.Exp(s.excess.Mean()), "more"
	if ratio < 1 {
		more = "less"
	}
	return []Fault{{Code: "known_scale", Text: fmt.Sprintf("the payload has %.1f dB %s energy than the scale of known predicts, "+
		"so its levels are misjudged; multiply known by %.3g, or set levels or points in its units; "+
		"if the scale is right, check m and modulation, and look for clipping", math.Abs(decibels(ratio)), more, 1/math.Sqrt(ratio))}}
}
