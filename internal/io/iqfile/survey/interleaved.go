package survey

import (
	"math"
	"slices"
)

// [Interleaved] is meant for this many stretches, of this length.
const (
	Stretches     = 16
	StretchLength = 4096
)

// Interleaved returns the number of antennas, up to 64, whose samples take turns
// in some stretches of a stream, or 0 if the samples do not show it.
//
// A signal with several samples to a symbol is most like itself one sample
// later, so the stream's correlation peaks at a lag of as many samples as there
// are antennas. That fails only for antennas with nearly equal gains.
func Interleaved(stretches [][]complex64) int {
	const (
		most = 64
		// Beyond so many antennas, a faint peak is likelier to be some preamble's period.
		few, strong = 8, 0.3
	)
	c, noise := correlation(stretches, most)
	peak := slices.Max(c[1:])
	if !(peak > 4*noise) {
		return 0
	}
	// A tone, or an offset, is as like itself at every lag.
	lag := 1 + slices.IndexFunc(c[1:], func(x float64) bool { return x >= peak-noise*(1-peak)-1e-3*peak })
	// A signal changes as time goes on, and a test pattern only repeats.
	pattern := lag > 1 && 2*lag <= most && c[most/lag*lag] > (1-1e-4)*c[lag]
	if pattern || lag > few && peak < strong {
		return 0
	}
	if lag > 1 {
		return lag
	}
	best := 0.0
	for alike := few; alike > 1; alike-- {
		// One antenna at that many samples to a symbol repeats too, but has changed by the next period.
		if c[alike]-c[2*alike] <= c[1]-c[alike] {
			continue
		}
		if excess := oneLargeStep(stretches, alike); excess > best {
			lag, best = alike, excess
		}
	}
	return lag
}

// correlation returns the size of the normalised autocorrelation at each lag,
// and what white noise would give.
func correlation(stretches [][]complex64, lags int) (c []float64, noise float64) {
	c = make([]float64, lags+1)
	var total float64
	for _, x := range stretches {
		n := len(x) - lags
		if n < 2*lags {
			continue
		}
		// Each stretch counts by its size alone, since gains and carriers drift.
		sums := make([]float64, lags+1)
		var energy, later float64
		for lag := range sums {
			var re, im float32
			for i, y := range x[lag:][:n] {
				re += real(y)*real(x[i]) + imag(y)*imag(x[i])
				im += imag(y)*real(x[i]) - real(y)*imag(x[i])
			}
			if sums[lag] = math.Hypot(float64(re), float64(im)); lag == 0 {
				energy, later = sums[0], sums[0]
			} else {
				later += power(x[lag+n-1]) - power(x[lag-1])
			}
			if energy > 0 && later > 0 {
				c[lag] += sums[lag] * math.Sqrt(energy/later)
			}
		}
		total, noise = total+energy, noise+energy/math.Sqrt(float64(n))
	}
	for lag := range c {
		c[lag] /= total
	}
	return c, noise / total
}

func power(x complex64) float64 {
	return float64(real(x))*float64(real(x)) + float64(imag(x))*float64(imag(x))
}

// oneLargeStep measures how far one step in every period exceeds the rest, as that
// from the last antenna to the first one's next sample does. It is 0 within chance.
func oneLargeStep(stretches [][]complex64, period int) float64 {
	var excess, chance, variance float64
	for _, x := range stretches {
		steps := make([]float64, period)
		n := (len(x) - 1) / period
		for i := range n * period {
			steps[i%period] += power(x[i+1] - x[i])
		}
		if slices.Sort(steps); steps[period-1] > 0 {
			// By chance, the two largest sums of n steps differ by about 1/√n.
			excess += 1 - steps[period-2]/steps[period-1]
			chance, variance = chance+1.2/math.Sqrt(float64(n)), variance+1/float64(n)
		}
	}
	if excess <= chance+6*math.Sqrt(variance) {
		return 0
	}
	return excess
}
