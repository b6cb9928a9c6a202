package inspect

import (
	"math"
	"slices"

	"github.com/smflow/smflow/internal/io/iqfile/survey"
)

// chart is a curve for each antenna, over equal steps of x.
type chart struct {
	title    string
	axis     string // what x is
	unit     string // of x
	from, to float64
	powers   [][]float64
	frames   []float64 // the x at which each starts
}

// deepest is how far below its top a chart reaches at most, in dB.
const deepest = 80

// charts returns the spectrum and the envelope, or nothing for silence.
func (r *Report) charts() []chart {
	spectrum := chart{title: "spectrum, dBFS in 1/1024 of the band", axis: "Frequency from the centre", unit: "cycles/sample", from: -0.5, to: 0.5}
	envelope := chart{title: "envelope, mean power in dBFS", axis: "Time", unit: "samples", to: float64(r.Samples)}
	if r.SampleRate > 0 {
		half, unit := scaled(r.SampleRate/2, "Hz")
		spectrum.from, spectrum.to, spectrum.unit = -half, half, unit
		envelope.to, envelope.unit = scaled(r.Seconds, "s")
	}
	for _, start := range r.frameStarts {
		envelope.frames = append(envelope.frames, envelope.to*float64(start)/float64(r.Samples))
	}
	for _, a := range r.Antennas {
		spectrum.powers, envelope.powers = append(spectrum.powers, a.spectrum), append(envelope.powers, a.envelope)
	}
	return slices.DeleteFunc([]chart{spectrum, envelope}, func(c chart) bool { return r.Samples == 0 || slices.Max(c.mean()) == 0 })
}

// mean averages the antennas.
func (c chart) mean() []float64 {
	mean := make([]float64, len(c.powers[0]))
	for _, curve := range c.powers {
		for i, power := range curve {
			mean[i] += power / float64(len(c.powers))
		}
	}
	return mean
}

// limits encloses powers, which are not all zero, between multiples of 10 dB.
func limits(powers []float64) (bottom, top float64) {
	top = 10 * math.Ceil(survey.Decibels(slices.Max(powers))/10)
	bottom = 10 * math.Floor(survey.Decibels(slices.Min(powers))/10-0.2)
	return min(max(bottom, top-deepest), top-20), top
}

// scaled gives a positive value the SI prefix that suits it.
func scaled(value float64, unit string) (float64, string) {
	prefixes := []string{"n", "µ", "m", "", "k", "M", "G"}
	thousands := int(max(-3, min(math.Floor(math.Log10(value)/3+1e-9), 3)))
	if unit == "s" {
		thousands = min(thousands, 0)
	}
	return value / math.Pow10(3*thousands), prefixes[thousands+3] + unit
}
