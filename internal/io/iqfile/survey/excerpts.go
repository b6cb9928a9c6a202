package survey

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp/spectrum"
)

// ExcerptLength is the number of samples in an excerpt.
const ExcerptLength = 4096

// Excerpts keeps evenly spaced stretches of one antenna's samples. It only
// copies, so it costs a stream next to nothing until it is asked something.
type Excerpts struct {
	kept    [][]complex64
	limit   int
	spacing int64
	seen    int64
}

// NewExcerpts keeps from limit/2 to limit stretches of 32 KiB; limit is even.
func NewExcerpts(limit int) *Excerpts { return &Excerpts{limit: limit, spacing: ExcerptLength} }

// Add takes the next samples.
func (e *Excerpts) Add(samples []complex64) {
	for len(samples) > 0 {
		if e.seen == int64(len(e.kept))*e.spacing {
			e.startExcerpt()
		}
		n := min(int64(len(samples)), int64(len(e.kept))*e.spacing-e.seen)
		last := &e.kept[len(e.kept)-1]
		*last = append(*last, samples[:min(n, int64(ExcerptLength-len(*last)))]...)
		e.seen, samples = e.seen+n, samples[n:]
	}
}

func (e *Excerpts) startExcerpt() {
	if len(e.kept) == e.limit {
		// Swapping leaves the dropped ones past the end, to be used again.
		for i := range e.limit / 2 {
			e.kept[i], e.kept[2*i] = e.kept[2*i], e.kept[i]
		}
		e.kept, e.spacing = e.kept[:e.limit/2], 2*e.spacing
	}
	e.kept = slices.Grow(e.kept, 1)[:len(e.kept)+1]
	last := &e.kept[len(e.kept)-1]
	*last = slices.Grow((*last)[:0], ExcerptLength)
}

// Levels measures the excerpts; see [NewMeter] for clipsAt.
func (e *Excerpts) Levels(clipsAt float32) Levels {
	meter := NewMeter(clipsAt)
	for _, excerpt := range e.kept {
		meter.Add(excerpt)
	}
	return meter.Levels()
}

// Spectrum returns the power in each of the given number of bins, from minus to
// plus half the sample rate. They add up to the signal's power.
func (e *Excerpts) Spectrum(bins int) []float64 { return e.welch(bins, nil).Power() }

func (e *Excerpts) welch(bins int, prepare func([]complex128)) *spectrum.Welch {
	w := spectrum.NewWelch(int(min(int64(bins), e.seen, ExcerptLength)), bins)
	w.Prepare = prepare
	for _, excerpt := range e.kept {
		w.Add(excerpt)
	}
	return w
}

// SamplesPerSymbol estimates the length of a symbol from the line that pulse
// shaping leaves at the symbol rate in the spectrum of |x|². It returns 0 if no
// line stands out. The estimate is good to about 0.1 %.
func (e *Excerpts) SamplesPerSymbol() float64 {
	const longestSymbol, neighbours, standsOut = 64, 24, 4.0
	w := e.welch(ExcerptLength, centredEnergy)
	power, segments := w.Power(), w.Segments()
	if segments < 4 {
		return 0
	}
	power = append(power[ExcerptLength/2:], power[:ExcerptLength/2]...) // from DC upwards
	// Noise alone strays less from its mean as more segments are averaged.
	best, bestRatio := 0, standsOut*(1+4/float64(segments))
	for k := ExcerptLength / longestSymbol; k <= ExcerptLength/2; k++ {
		if power[k] < power[k-1] || power[k] < power[k+1] {
			continue
		}
		around := slices.Sorted(slices.Values(power[k-neighbours : k+neighbours+1]))
		// A later line must be the stronger one too, or a harmonic could win.
		if ratio := power[k] / around[neighbours]; ratio > bestRatio && (best == 0 || power[k] > power[best]/10) {
			best, bestRatio = k, ratio
		}
	}
	// A constant envelope leaves only rounding errors, whose lines mean nothing.
	if signal := e.Levels(1).Power; best == 0 || power[best] < 1e-7*signal*signal {
		return 0
	}
	// The ratio of two neighbouring bins places a line under a Hann window.
	below, at, above := math.Sqrt(power[best-1]), math.Sqrt(power[best]), math.Sqrt(power[best+1])
	return ExcerptLength / (float64(best) + 2*(above-below)/(below+2*at+above))
}

func centredEnergy(segment []complex128) {
	var mean complex128
	for i, x := range segment {
		segment[i] = x * cmplx.Conj(x)
		mean += segment[i] / complex(float64(len(segment)), 0)
	}
	for i := range segment {
		segment[i] -= mean
	}
}

// Shape is the coarse form of a spectrum.
type Shape int

// The shapes.
const (
	Flat   Shape = iota // as of noise
	Line                // most of the power is in one tone, or is DC
	Shaped              // a signal with some bandwidth
)

// Shape classifies the spectrum. For a line or a shaped spectrum it also
// returns the centre of the power above the noise, in cycles per sample.
func (e *Excerpts) Shape() (shape Shape, centre float64) {
	const bins = 256
	power := e.Spectrum(bins)
	floor, top := slices.Sorted(slices.Values(power))[bins/4], slices.Index(power, slices.Max(power))
	if power[top] <= 3*floor {
		return Flat, 0
	}
	var excess, inLine float64
	var direction complex128
	for k, p := range power {
		if p <= 2*floor {
			continue
		}
		excess += p - floor
		direction += cmplx.Rect(p-floor, 2*math.Pi*float64(k-bins/2)/bins)
		if distance := (k - top + bins + 2) % bins; distance <= 4 {
			inLine += p - floor
		}
	}
	if shape = Shaped; inLine > 0.98*excess {
		shape = Line
	}
	return shape, cmplx.Phase(direction) / (2 * math.Pi)
}
