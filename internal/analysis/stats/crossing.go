package stats

import "math"

// Crossing is the SNR at which a curve falls through a rate.
type Crossing struct {
	SNRdB, Low, High float64
	// Above and Below are the samples between which it was interpolated.
	Above, Below Sample
}

// Margin is half the width of the interval, in dB.
func (c Crossing) Margin() float64 { return (c.High - c.Low) / 2 }

// Span is how far apart the two samples lie, in dB.
func (c Crossing) Span() float64 { return c.Below.SNRdB - c.Above.SNRdB }

// Slope is the decades that the rate falls in 1 dB.
func (c Crossing) Slope() float64 { return math.Log10(c.Above.Rate/c.Below.Rate) / c.Span() }

// Straight reports whether the two samples are so close that a curve's bend
// between them is negligible.
func (c Crossing) Straight() bool {
	const widestDB, largestFall = 2.5, 5
	return c.Span() <= widestDB && c.Above.Rate <= largestFall*c.Below.Rate
}

// Cross interpolates the logarithm of the rate between two samples on either side
// of the target: the straight pair that gives the narrowest interval, or else the
// closest pair. The samples of a curve share their random numbers and err the
// same way, so the interval comes from the lines through their intervals' ends.
func Cross(samples []Sample, target float64) (best Crossing, found bool) {
	for _, above := range samples {
		for _, below := range samples {
			if c, ok := crossBetween(above, below, target); ok && (!found || c.beats(best)) {
				best, found = c, true
			}
		}
	}
	return best, found
}

func (c Crossing) beats(other Crossing) bool {
	switch {
	case c.Straight() != other.Straight():
		return c.Straight()
	case c.Straight():
		return c.Margin() < other.Margin()
	}
	return c.Span() < other.Span()
}

func crossBetween(above, below Sample, target float64) (Crossing, bool) {
	span := below.SNRdB - above.SNRdB
	brackets := above.Rate >= target && below.Rate < target && span > 0 && !math.IsInf(span, 0)
	if !brackets || !(below.Low > 0 && above.Low > below.Low && above.High > below.High) {
		return Crossing{}, false
	}
	along := func(from, to float64) float64 { return above.SNRdB + span*math.Log(from/target)/math.Log(from/to) }
	return Crossing{along(above.Rate, below.Rate), along(above.Low, below.Low), along(above.High, below.High), above, below}, true
}
