package rare

import (
	"math"
	"math/rand/v2"

	"github.com/smflow/smflow/internal/analysis/theory"
)

// branch is what one receive antenna knows, all as magnitudes: the sample z,
// the gain g from the antenna that sent, and the gain from a rival antenna.
type branch struct{ z, g, rival float64 }

// A tilt is a density for branches under which one wrong decision is common.
//
// ED-ML prefers a rival when ΣD < 0 over the branches, where D is the rival's
// squared distance from z less that of the truth. The tilts are close to the
// true density times exp(−λD), so a draw that errs has a weight below about
// (E exp(−λD))^Nr, the Chernoff bound: no rare draw carries a huge weight.
type tilt interface {
	draw(random *rand.Rand) branch
	// logRatio is the exact logarithm of this density over the true one.
	logRatio(branch) float64
	// chernoff approximates E exp(−λD). It steers effort and cannot cause bias.
	chernoff() float64
}

// bestTilt returns the member of a family, indexed by t = λ/SNR, with the
// smallest Chernoff bound. That is t = ½ at high SNR; lower down, the noise
// inflates z and moves it.
func bestTilt[T tilt](family func(t float64) T) tilt {
	low, high := 0.02, 0.9
	for high-low > 0.03 {
		left, right := low+0.4*(high-low), high-0.4*(high-low)
		if family(left).chernoff() < family(right).chernoff() {
			high = right
		} else {
			low = left
		}
	}
	return family((low + high) / 2)
}

// fadeTilt confuses amplitude a with b on the same antenna. It weakens the
// channel, and centres z on an amplitude between the two.
type fadeTilt struct {
	snr, a    float64
	between   float64
	weakening float64 // 1/E g²
}

func newFadeTilt(snr, a, b, t float64) fadeTilt {
	return fadeTilt{snr, a, a + t*(b-a), 1 + snr*t*(1-t)*square(b-a)}
}

func (f fadeTilt) draw(random *rand.Rand) branch {
	g := rayleigh(random) / math.Sqrt(f.weakening)
	return branch{z: rice(random, f.between*g, f.snr), g: g}
}

func (f fadeTilt) logRatio(x branch) float64 {
	exponent := (1-f.weakening)*x.g*x.g + f.snr*(square(x.z-f.a*x.g)-square(x.z-f.between*x.g))
	return exponent + math.Log(f.weakening*besselRatio(2*f.snr*x.z*x.g, f.between, f.a))
}

func (f fadeTilt) chernoff() float64 {
	typicalG := math.Sqrt(0.8 / f.weakening)
	typicalZ := math.Sqrt(square(f.between*typicalG) + 0.8/f.snr)
	return besselRatio(2*f.snr*typicalZ*typicalG, f.a, f.between) / f.weakening
}

// rivalTilt confuses amplitude a with b on another antenna. It draws z first,
// and then both gains near the values that would explain it.
type rivalTilt struct {
	snr, a, b, lambda float64
	// The tilted exponent is −zRate·z² − gRate·(g − …)² − rivalRate·(rival − …)².
	zRate, gRate, rivalRate float64
	// The rival's centre, in units of its spread, is pull·z.
	pull float64
	// z² is Gamma(3/2) rather than exponential with these odds.
	odds float64
}

func newRivalTilt(snr, a, b, t float64) rivalTilt {
	r := rivalTilt{snr: snr, a: a, b: b, lambda: t * snr}
	r.gRate, r.rivalRate = 1+(snr-r.lambda)*a*a, 1+r.lambda*b*b
	r.zRate = (snr-r.lambda)/r.gRate + r.lambda/r.rivalRate
	r.pull = r.lambda * b / math.Sqrt(r.rivalRate)
	r.odds = math.Pi * r.pull / math.Sqrt(r.zRate)
	return r
}

func (r rivalTilt) gCentre(z float64) float64 { return (r.snr - r.lambda) * r.a * z / r.gRate }

func (r rivalTilt) draw(random *rand.Rand) branch {
	energy := random.ExpFloat64()
	if random.Float64()*(1+r.odds) > 1 {
		energy += square(random.NormFloat64()) / 2
	}
	z := math.Sqrt(energy / r.zRate)
	return branch{z, rice(random, r.gCentre(z), r.gRate), shiftedRayleigh(random, r.pull*z) / math.Sqrt(r.rivalRate)}
}

func (r rivalTilt) logRatio(x branch) float64 {
	m := r.pull * x.z
	shiftedArea := math.Exp(-m*m) + math.SqrtPi*m*(1+math.Erf(m))
	factor := r.zRate * r.gRate * r.rivalRate / (r.snr * (1 + r.odds)) *
		(1 + 2*math.SqrtPi*m) / shiftedArea *
		besselRatio(2*r.a*x.z*x.g, r.snr-r.lambda, r.snr)
	return math.Log(factor) - r.lambda*(square(x.z-r.b*x.rival)-square(x.z-r.a*x.g))
}

func (r rivalTilt) chernoff() float64 {
	k := r.odds / math.Pi
	typicalZ := math.Sqrt(1.1 / r.zRate)
	typicalG := math.Sqrt(square(r.gCentre(typicalZ)) + 0.8/r.gRate)
	return r.snr * (1 + k*(math.Pi/2+math.Atan(k))) / (r.zRate * r.gRate * r.rivalRate) *
		besselRatio(2*r.a*typicalZ*typicalG, r.snr, r.snr-r.lambda)
}

// besselRatio is exp(−ux)·I₀(ux) over exp(−vx)·I₀(vx).
func besselRatio(x, u, v float64) float64 {
	return theory.ScaledBesselI0(u*x) / theory.ScaledBesselI0(v*x)
}

// rayleigh draws |CN(0, 1)|.
func rayleigh(random *rand.Rand) float64 { return math.Sqrt(random.ExpFloat64()) }

// rice draws |CN(centre, 1/rate)|.
func rice(random *rand.Rand, centre, rate float64) float64 {
	spread := math.Sqrt(0.5 / rate)
	return math.Sqrt(square(centre+spread*random.NormFloat64()) + square(spread*random.NormFloat64()))
}

// shiftedRayleigh draws x > 0 with density proportional to x·exp(−(x−m)²), by
// rejection under max(x, m)·exp(−(x−m)²): a Gaussian plus a Rayleigh tail.
func shiftedRayleigh(random *rand.Rand, m float64) float64 {
	for {
		if random.Float64()*(math.SqrtPi*m+0.5) < 0.5 {
			return m + rayleigh(random)
		}
		if x := m + random.NormFloat64()/math.Sqrt2; random.Float64()*m < x {
			return x
		}
	}
}

func square(x float64) float64 { return x * x }
