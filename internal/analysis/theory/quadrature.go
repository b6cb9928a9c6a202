package theory

import "math"

// integrateBump integrates over the whole real line a smooth, non-negative
// function with one bump somewhere near centre and about width wide.
//
// Fading integrals take that shape in the logarithm of the gain, wherever the
// SNR puts the bump. There the trapezoid rule gains digits fast each time the
// step is halved, so two sums that agree to 1e-6 leave the finer good to 1e-8.
func integrateBump(f func(float64) float64, centre, width float64) float64 {
	const maxSteps, maxHalvings = 4000, 8

	sum := f(centre)
	reach := func(step float64) int {
		for n := 1; n < maxSteps; n++ {
			value := f(centre + float64(n)*step)
			sum += value
			if value <= 1e-13*sum {
				return n
			}
		}
		return maxSteps
	}
	left, right := reach(-width), reach(width)

	start, panels, step := centre-float64(left)*width, left+right, width
	for range maxHalvings {
		var midpoints float64
		for n := range panels {
			midpoints += f(start + (float64(n)+0.5)*step)
		}
		settled := math.Abs(midpoints-sum) <= 1e-6*sum || sum < Negligible*1e-20
		sum, panels, step = sum+midpoints, 2*panels, step/2
		if settled {
			break
		}
	}
	return sum * step
}

// meanOverGamma returns E f(β) for β ~ Gamma(shape, 1), where f falls roughly
// as exp(−decay·β).
func meanOverGamma(shape int, decay float64, f func(beta float64) float64) float64 {
	k := float64(shape)
	logNorm := logGamma(k)
	return integrateBump(func(u float64) float64 {
		beta := math.Exp(u)
		return math.Exp(k*u-beta-logNorm) * f(beta)
	}, math.Log(k/(1+decay)), 0.6/math.Sqrt(k))
}

// meanOverShares integrates f over the half of the plane where βu ≥ βv, for two
// independent Gamma(nr, 1) gains. f gets each gain's share of their sum, which
// is Beta(nr, nr) and independent of the sum.
func meanOverShares(nr int, snr float64, f func(strong, weak float64) float64) float64 {
	l := float64(nr)
	logNorm := 2*logGamma(l) - logGamma(2*l)
	// The variable is ln ln(βu/βv): errors crowd towards equal gains as the SNR grows.
	return integrateBump(func(v float64) float64 {
		logRatio := math.Exp(v)
		weak := 1 / (1 + math.Exp(logRatio))
		density := math.Exp(l*math.Log(weak*(1-weak)) - logNorm + v)
		if density == 0 {
			return 0
		}
		return density * f(1-weak, weak)
	}, -0.5*math.Log(l*(1+snr/16)), 0.5)
}
