package theory

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Asymptote is the rate of detectable errors that ED-ML approaches at high
// SNR, where errors come from two antennas' amplitude vectors nearly
// coinciding. With a and b running over the non-zero amplitudes,
//
//	f(a,b) = √π·a·b / (a²+b²)^(3/2)
//	P = (Nt−1)/M · Γ((Nr+1)/2) / (2√π·Γ(Nr/2+1)) · (4π/SNR)^(Nr/2) · ΣΣ f(a,b)^Nr
//
// It is no bound. It is clipped to one, and is zero for one transmit antenna.
func (s System) Asymptote(snrDB float64) float64 {
	l := float64(s.Nr)
	noise := math.Sqrt(4 * math.Pi / linear(snrDB))
	amplitudes := s.Amplitudes()
	var sum float64
	for _, a := range amplitudes {
		for _, b := range amplitudes {
			if a > 0 && b > 0 && s.Nt > 1 {
				sum += math.Pow(noise*math.SqrtPi*a*b/math.Pow(a*a+b*b, 1.5), l)
			}
		}
	}
	factor := math.Exp(logGamma((l+1)/2)-logGamma(l/2+1)) / (2 * math.SqrtPi)
	return probability(float64(s.Nt-1) / float64(len(amplitudes)) * factor * sum)
}

// CoherentBound is the union bound on the rate of detectable errors of C-ML,
// clipped to one. Adding Floor bounds the symbol error rate.
func (s System) CoherentBound(snrDB float64) float64 {
	snr := linear(snrDB)
	amplitudes := s.Amplitudes()
	var sum float64
	for _, a := range amplitudes {
		for _, b := range amplitudes {
			if a != b {
				sum += coherentPair(s.Nr, snr*(a-b)*(a-b))
			}
			// The zero level is one point whatever the antenna, and was counted above.
			if b > 0 {
				sum += float64(s.Nt-1) * coherentPair(s.Nr, snr*(a*a+b*b))
			}
		}
	}
	return probability(sum / float64(len(amplitudes)))
}

// coherentPair is the probability that C-ML prefers a rival whose difference
// from the signal is CN(0, energy) on each of nr antennas, in unit noise.
func coherentPair(nr int, energy float64) float64 {
	c := energy / 4
	mu := math.Sqrt(c / (1 + c))
	oneBranch := 0.5 / ((1 + c) * (1 + mu)) // (1−μ)/2, without cancelling
	return mathext.RegIncBeta(float64(nr), float64(nr), oneBranch)
}
