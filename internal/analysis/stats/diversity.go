package stats

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Sample is an error rate at one SNR.
type Sample struct {
	SNRdB float64
	Estimate
}

// Diversity is the slope of an error-rate curve: the decades that the rate
// falls for each 10 dB.
type Diversity struct {
	Order  float64 `json:"order"`
	Margin float64 `json:"margin"` // of the 95 % interval, from the samples' own
	FromDB float64 `json:"from_db"`
	ToDB   float64 `json:"to_db"`
	Points int     `json:"points"`
}

// String gives the order and what it was fitted to.
func (d Diversity) String() string {
	return fmt.Sprintf("%.2f ± %.2f (%d points, %g to %g dB)", d.Order, d.Margin, d.Points, d.FromDB, d.ToDB)
}

const (
	fitSpanDB = 6  // the order is a limit at high SNR, so only the top of a curve tells
	fitRatio  = 10 // a sample whose interval spans more than this factor tells nothing
)

// FitDiversity fits a line, by weighted least squares, to the logarithm of the
// usable samples in the top 6 dB, or to the last two if they lie further apart.
// It reports false if there are not two.
func FitDiversity(samples []Sample) (Diversity, bool) {
	samples = slices.DeleteFunc(slices.Clone(samples), func(s Sample) bool {
		return !(s.Low > 0 && s.High > s.Low && s.High < fitRatio*s.Low) || math.IsInf(s.SNRdB, 0)
	})
	slices.SortFunc(samples, func(a, b Sample) int { return cmp.Compare(a.SNRdB, b.SNRdB) })
	for len(samples) > 2 && samples[0].SNRdB < samples[len(samples)-1].SNRdB-fitSpanDB {
		samples = samples[1:]
	}
	if len(samples) < 2 || samples[0].SNRdB == samples[len(samples)-1].SNRdB {
		return Diversity{}, false
	}
	weight := func(s Sample) float64 { return math.Pow(math.Log10(s.High/s.Low)/2, -2) }
	var total, centre float64
	for _, s := range samples {
		total += weight(s)
		centre += weight(s) * s.SNRdB
	}
	centre /= total
	var xx, xy float64
	for _, s := range samples {
		x := (s.SNRdB - centre) / 10
		xx += weight(s) * x * x
		xy += weight(s) * x * math.Log10(s.Rate)
	}
	return Diversity{Order: -xy / xx, Margin: 1 / math.Sqrt(xx),
		FromDB: samples[0].SNRdB, ToDB: samples[len(samples)-1].SNRdB, Points: len(samples)}, true
}
