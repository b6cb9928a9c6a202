package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
)

// decide returns the likeliest symbol, allowing for each antenna's doubtful phase.
func (t *gainTracker) decide() (antennas []int, x complex128) {
	least := math.Inf(1)
	antennas = t.Alphabet.Patterns[0]
	for k, pattern := range t.Alphabet.Patterns {
		inner, power := t.project(pattern, -1, 1)
		point, cost := t.nearest(inner, power)
		t.costs[k] = cost
		// Over the noise, the variance that the phase adds at right angles.
		energy := power * dsp.Norm(point)
		if added := (t.paths[pattern[0]].ofPhase.value + t.doubt) * energy / (t.Noise / 2); added > 0.25 {
			across := imag(dsp.MulConj(inner, point))
			cost += t.Noise/2*math.Log(1+added) - across*across/energy*added/(1+added)
		}
		if cost < least {
			least, antennas, x = cost, pattern, point
		}
	}
	if len(antennas) > 1 {
		x = dsp.Times(1/math.Sqrt(float64(len(antennas))), x)
	}
	return antennas, x
}

// project returns hᴴr and ‖h‖² for a pattern's gains h, with one antenna's turned.
func (t *gainTracker) project(pattern []int, antenna int, turn complex128) (inner complex128, power float64) {
	if p := &t.paths[pattern[0]]; len(pattern) == 1 {
		for i, r := range t.r {
			inner += dsp.MulConj(r, p.now[i])
		}
		return dsp.MulConj(inner, turn), p.power
	}
	share := 1 / math.Sqrt(float64(len(pattern)))
	for i, r := range t.r {
		var gain complex128
		for _, n := range pattern {
			gain += t.paths[n].now[i] * [2]complex128{1, turn}[indicator(n == antenna)]
		}
		inner, power = inner+dsp.MulConj(r, gain), power+dsp.Norm(gain)
	}
	return dsp.Times(share, inner), share * share * power
}

// nearest returns the point s with the least ‖r − h·s‖², and that less ‖r‖².
func (t *gainTracker) nearest(inner complex128, power float64) (point complex128, cost float64) {
	point, cost = t.points[0], math.Inf(1)
	for _, s := range t.points {
		if c := power*dsp.Norm(s) - 2*real(dsp.MulConj(inner, s)); c < cost {
			point, cost = s, c
		}
	}
	return point, cost
}

// learn corrects the antennas that sent x by what is left of the symbol.
func (t *gainTracker) learn(antennas []int, x complex128) {
	energy := dsp.Norm(x)
	var ofGains, ofPhase float64 // what each adds to the variance of the error
	for _, n := range antennas {
		p := &t.paths[n]
		for i, gain := range p.now {
			t.r[i] -= gain * x
		}
		ofGains, ofPhase = ofGains+energy*p.ofGains.value, ofPhase+energy*p.power*p.ofPhase.value
	}
	var power, allAcross float64
	for _, n := range antennas {
		power += energy * t.paths[n].power
	}
	ofPhase += power * t.doubt
	for _, n := range antennas {
		p, back := &t.paths[n], cmplx.Conj(x*t.paths[n].turned)
		var across float64
		for i, gain := range p.gains {
			across += imag(dsp.MulConj(t.r[i]*back, gain))
		}
		value, slope := p.ofGains.observe(energy, t.Noise+ofGains+ofPhase-energy*p.power*(p.ofPhase.value+t.doubt))
		turn := complex(0, across/(p.power+math.SmallestNonzeroFloat64))
		for i, gain := range p.gains {
			rest := t.r[i]*back - turn*gain
			p.gains[i], p.slopes[i] = gain+dsp.Times(value, rest), p.slopes[i]+dsp.Times(slope, rest)
		}
		value, slope = p.ofPhase.observe(energy*p.power, t.Noise/2+ofPhase)
		step := max(-1, min(1, value*across))
		p.phase, p.carrier = p.phase+step, p.carrier+slope*across
		p.turned, p.turn = p.turned*complex(1-step*step/2, step-step*step*step/6), p.turn*complex(1, slope*across)
		allAcross += across
	}
	gain := t.doubt / (t.Noise/2 + ofPhase)
	t.common, t.doubt = t.common+max(-1, min(1, gain*allAcross)), t.doubt*(1-gain*power)
}
