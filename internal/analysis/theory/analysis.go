package theory

import "math"

// Analysis holds the paper's error probabilities at one SNR.
type Analysis struct {
	// Level is P_s, the level error rate when the antenna is known: (14) or (15).
	Level float64
	// Pair is the error rate between two antennas: (25) or (26).
	Pair float64
	// Antenna is P_a, (19) as printed, clipped to one.
	Antenna float64
	// Total is P_e, (30).
	Total float64
}

// Integrals evaluates (14) and (25) by quadrature, with ℰ = E_av in (25).
func (l Link) Integrals() Analysis {
	return l.analyse(func(lower, threshold, upper float64) float64 {
		overshoot := meanOverGamma(l.NR, separation(lower, threshold), func(beta float64) float64 {
			q, _ := marcum(l.NR, lower*beta, threshold*beta)
			return q
		})
		undershoot := meanOverGamma(l.NR, separation(upper, threshold), func(beta float64) float64 {
			_, p := marcum(l.NR, upper*beta, threshold*beta)
			return p
		})
		return overshoot + undershoot
	}, func(strong, threshold, weak float64) float64 {
		return meanOverGamma(2*l.NR, separation(strong, threshold), func(sum float64) float64 {
			_, p := marcum(l.NR, strong*sum, threshold*sum)
			q, _ := marcum(l.NR, weak*sum, threshold*sum)
			return p + q
		})
	})
}

// crossing returns the probability that a signal of one energy is taken for
// the other, plus that of the reverse. Energies are in units of the noise.
type crossing func(one, threshold, other float64) float64

// analyse builds (30) from the crossings between neighbouring levels and
// between two antennas, which the integrals and the series each supply.
func (l Link) analyse(levels, antennas crossing) Analysis {
	var a Analysis
	amplitudes, snr := l.Amplitudes(), l.snr()
	for m := 1; m < len(amplitudes); m++ {
		lower, upper := snr*amplitudes[m-1]*amplitudes[m-1], snr*amplitudes[m]*amplitudes[m]
		a.Level += levels(lower, (lower+upper)/2, upper)
	}
	a.Level = probability(a.Level / float64(len(amplitudes)))
	if l.NT > 1 {
		// The half of (25) where βu < βv mirrors this one and cancels its factor ½.
		a.Pair = meanOverShares(l.NR, snr, func(strong, weak float64) float64 {
			return antennas(snr*strong/2, snr/4, snr*weak/2)
		})
	}
	// (19) sums Nt(Nt−1)/2 equal terms and divides by 2(Nt−1).
	a.Antenna = probability(a.Pair * float64(l.NT) / 4)
	a.Total = a.Antenna + a.Level - a.Antenna*a.Level
	return a
}

// separation is the squared distance between the amplitudes of two energies.
func separation(x, y float64) float64 {
	d := math.Sqrt(x) - math.Sqrt(y)
	return d * d
}
