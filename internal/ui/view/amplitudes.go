package view

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

const (
	// shortestFade is the fewest symbols that are worth a plot of their own.
	shortestFade = 16
	// searchBudget bounds the steps that one picture spends on finding patterns.
	searchBudget = 4 << 20
	shownWords   = 256
)

type observations = *graph.Chunk[stream.Observation]

// amplitudes shows what a detector sees. Received, Gains and Rays have a series
// for each receive antenna.
type amplitudes struct {
	Received []series `json:"received"` // |r| for each symbol
	Gains    []series `json:"gains"`    // |h| from each transmit antenna
	Rays     []series `json:"rays"`     // the gain's magnitude for each pattern
	Patterns [][]int  `json:"patterns"` // nil for a codebook
	Levels   series   `json:"levels"`   // the points' magnitudes, ascending
	// Equalised is set when the channel changes too fast for symbols to share a
	// constellation. Each |r| is then divided by the ray of its nearest point,
	// and Gains are the first symbol's.
	Equalised bool `json:"equalised"`
	// SNR holds one value, in dB. It serves a graph that has no estimator.
	SNR   series `json:"snr"`
	Plane *plane `json:"plane,omitempty"` // nil where the phase was dropped
}

// plane shows what a coherent detector sees: each symbol after maximal-ratio
// combining along the pattern that fits it best, and the points that are sent.
type plane struct {
	I       series `json:"i"`
	Q       series `json:"q"`
	PointsI series `json:"points_i"`
	PointsQ series `json:"points_q"`
	// NeedsPhase is set if magnitudes cannot tell all the points apart.
	NeedsPhase bool `json:"needs_phase"`
}

func magnitude(x complex64) float64 { return cmplx.Abs(complex128(x)) }

func drawAmplitudes(link stream.Reception, c observations, coherent bool) *amplitudes {
	a := &amplitudes{Patterns: link.Patterns, SNR: series{meanSNR(link, c)}}
	rays := len(link.Patterns)
	if link.Codebook != nil {
		// Each word is drawn, in its first channel use, as a pattern with one point.
		link.Points, link.Patterns = []complex128{1}, slices.Repeat([][]int{make([]int, link.NT)}, link.Size())
		rays, coherent = min(len(link.Patterns), shownWords), false
	}
	from, length := longestFade(link, c)
	a.Equalised = length < min(shortestFade, c.Len())
	a.Levels = seriesOf(len(link.Points), func(m int) float64 { return cmplx.Abs(link.Points[m]) })
	slices.Sort(a.Levels)
	a.Levels = slices.CompactFunc(a.Levels, func(x, y float64) bool { return math.Abs(x-y) < 1e-6 })

	searched := max(1, searchBudget/(len(link.Patterns)*(len(link.Points)+link.NR*len(link.Patterns[0]))))
	var nearest []int
	if a.Equalised {
		from, length = 0, min(c.Len(), searched)
		for k := range length {
			pattern, _ := combine(link, c, k, false)
			nearest = append(nearest, pattern)
		}
	}
	for i := range min(link.NR, shownLanes) {
		a.Gains = append(a.Gains, seriesOf(link.NT, func(n int) float64 { return magnitude(link.Gain(c, from, i, n)) }))
		a.Rays = append(a.Rays, seriesOf(rays, func(n int) float64 { return cmplx.Abs(patternGain(link, c, from, i, n)) }))
		a.Received = append(a.Received, seriesOf(length, func(k int) float64 {
			r := magnitude(link.Received(c, from+k, i))
			if a.Equalised {
				r /= cmplx.Abs(patternGain(link, c, k, i, nearest[k]))
			}
			return r
		}))
	}
	if coherent {
		a.Plane = &plane{NeedsPhase: len(a.Levels) < len(link.Points)}
		for k := range min(length, searched) {
			_, x := combine(link, c, from+k, true)
			a.Plane.I, a.Plane.Q = append(a.Plane.I, real(x)), append(a.Plane.Q, imag(x))
		}
		for _, p := range link.Points {
			a.Plane.PointsI, a.Plane.PointsQ = append(a.Plane.PointsI, real(p)), append(a.Plane.PointsQ, imag(p))
		}
	}
	return a
}

// patternGain is what a point from a pattern is multiplied by at receive antenna i.
func patternGain(link stream.Reception, c observations, k, i, pattern int) complex128 {
	if link.Codebook != nil {
		return complex128(link.Expected(c, k, i, stream.Symbol(pattern)))
	}
	var sum complex64
	for _, n := range link.Patterns[pattern] {
		sum += link.Gain(c, k, i, n)
	}
	return complex128(sum) / complex(math.Sqrt(float64(len(link.Patterns[pattern]))), 0)
}

// combine returns the pattern that best explains symbol k, and the value that
// maximal-ratio combining then gives. Unless coherent, it uses only magnitudes.
func combine(link stream.Reception, c observations, k int, coherent bool) (best int, x complex128) {
	seen := func(x complex128) complex128 {
		if coherent {
			return x
		}
		return complex(math.Sqrt(real(x*cmplx.Conj(x))), 0)
	}
	least := math.Inf(1)
	for pattern := range link.Patterns {
		var power, match complex128
		for i := range link.NR {
			h := seen(patternGain(link, c, k, i, pattern))
			power, match = power+h*cmplx.Conj(h), match+cmplx.Conj(h)*seen(complex128(link.Received(c, k, i)))
		}
		for _, point := range link.Points {
			point = seen(point)
			if distance := real(cmplx.Conj(point) * (point*power - 2*match)); distance < least {
				best, x, least = pattern, match/power, distance
			}
		}
	}
	return best, x
}

// meanSNR is mean(|h|²)/σ² in dB.
func meanSNR(link stream.Reception, c observations) float64 {
	var power, noise float64
	for _, lane := range c.Lanes[2*link.NR : 2*link.NR*(link.NT+1)] { // those of the gains
		for _, x := range lane {
			power += float64(x) * float64(x)
		}
	}
	for k := range c.Len() {
		noise += float64(link.Noise(c, k))
	}
	return 10 * math.Log10(power/float64(link.NT*link.NR)/noise)
}

// longestFade returns the longest run of symbols over which the rays stay within
// a few percent of the first's. Gains that a receiver tracks are never constant.
func longestFade(link stream.Reception, c observations) (from, length int) {
	const drift = 0.05
	var first, rays []float64
	start := 0
	for k := range c.Len() {
		rays = rays[:0]
		for i := range min(link.NR, shownLanes) {
			for pattern := range min(len(link.Patterns), shownLanes) {
				rays = append(rays, cmplx.Abs(patternGain(link, c, k, i, pattern)))
			}
		}
		if k == 0 || !(floats.Distance(rays, first, 2) <= drift*floats.Norm(first, 2)) {
			start, first = k, append(first[:0], rays...)
		}
		if k-start+1 > length {
			from, length = start, k-start+1
		}
	}
	return from, length
}
