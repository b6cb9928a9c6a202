package view

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// shortestFade is the fewest symbols that are worth a plot of their own.
const shortestFade = 16

type observations = *graph.Chunk[stream.Observation]

// amplitudes shows what an energy detector sees. Received and Gains have a
// series for each receive antenna.
type amplitudes struct {
	Received []series `json:"received"` // |r| for each symbol
	Gains    []series `json:"gains"`    // |h| from each transmit antenna
	Levels   series   `json:"levels"`
	// Equalised is set when the channel changes too fast for symbols to share a
	// constellation. Each |r| is then divided by the |h| of its nearest point,
	// and Gains are the first symbol's.
	Equalised bool `json:"equalised"`
	// SNR holds one value, in dB. It serves a graph that has no estimator.
	SNR series `json:"snr"`
}

func magnitude(x complex64) float64 { return cmplx.Abs(complex128(x)) }

func drawAmplitudes(link stream.Link, c observations) *amplitudes {
	from, length := longestFade(link, c)
	a := &amplitudes{Levels: link.Levels, Equalised: length < min(shortestFade, c.Len()), SNR: series{meanSNR(link, c)}}
	var antennas []int
	if a.Equalised {
		from, length = 0, c.Len()
		for k := range length {
			antennas = append(antennas, nearestAntenna(link, c, k))
		}
	}
	for i := range min(link.NR, shownLanes) {
		a.Gains = append(a.Gains, seriesOf(link.NT, func(n int) float64 { return magnitude(link.Gain(c, from, i, n)) }))
		a.Received = append(a.Received, seriesOf(length, func(k int) float64 {
			r := magnitude(link.Received(c, from+k, i))
			if a.Equalised {
				r /= magnitude(link.Gain(c, k, i, antennas[k]))
			}
			return r
		}))
	}
	return a
}

// meanSNR is mean(|h|²)/σ² in dB.
func meanSNR(link stream.Link, c observations) float64 {
	var power, noise float64
	for _, lane := range gainLanes(link, c) {
		for _, x := range lane {
			power += float64(x) * float64(x)
		}
	}
	for k := range c.Len() {
		noise += float64(link.Noise(c, k))
	}
	return 10 * math.Log10(power/float64(link.NT*link.NR)/noise)
}

func gainLanes(link stream.Link, c observations) [][]stream.Observation {
	return c.Lanes[2*link.NR : len(c.Lanes)-1]
}

// longestFade returns the longest run of symbols that share their gains.
func longestFade(link stream.Link, c observations) (from, length int) {
	gains, start := gainLanes(link, c), 0
	for k := range c.Len() {
		for _, lane := range gains {
			if lane[k] != lane[start] {
				start = k
				break
			}
		}
		if k-start+1 > length {
			from, length = start, k-start+1
		}
	}
	return from, length
}

// nearestAntenna returns the transmit antenna that best explains symbol k's
// amplitudes.
func nearestAntenna(link stream.Link, c observations, k int) (best int) {
	least := math.Inf(1)
	for n := range link.NT {
		var gain, match float64
		for i := range link.NR {
			h := magnitude(link.Gain(c, k, i, n))
			gain, match = gain+h*h, match+h*magnitude(link.Received(c, k, i))
		}
		for _, level := range link.Levels {
			if distance := level * (level*gain - 2*match); distance < least {
				best, least = n, distance
			}
		}
	}
	return best
}
