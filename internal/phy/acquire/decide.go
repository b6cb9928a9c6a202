package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
)

// notableSmear is the variance, over that of the noise, which a doubtful phase must
// add to a symbol before decisions allow for it.
const notableSmear = 0.25

// decide returns the likeliest symbol, allowing for each antenna's doubtful phase.
func (t *gainTracker) decide() (sent beam, x complex128) {
	least := math.Inf(1)
	sent = t.set.beams[0]
	for k, b := range t.set.beams {
		inner, power := t.project(b, -1, 1)
		point, cost := t.nearest(inner, power)
		t.costs[k] = cost
		// A doubtful phase smears the symbol at right angles to itself.
		energy, doubt := power*dsp.Norm(point), t.doubt
		if len(b) > 0 {
			doubt += t.paths[b[0].antenna].ofPhase.value
		}
		if smear := doubt * energy / (t.Noise / 2); smear > notableSmear {
			across := imag(dsp.MulConj(inner, point))
			cost += t.Noise/2*math.Log(1+smear) - across*across/energy*smear/(1+smear)
		}
		if cost < least {
			least, sent, x = cost, b, point
		}
	}
	return sent, x
}

// project returns hᴴr and ‖h‖² for a beam's gains h, with one antenna's turned.
func (t *gainTracker) project(b beam, antenna int, turn complex128) (inner complex128, power float64) {
	weight := func(of tap) complex128 {
		if of.antenna == antenna {
			return of.weight * turn
		}
		return of.weight
	}
	if len(b) == 1 {
		p := &t.paths[b[0].antenna]
		for i, r := range t.r {
			inner += dsp.MulConj(r, p.now[i])
		}
		return dsp.MulConj(inner, weight(b[0])), p.power * dsp.Norm(b[0].weight)
	}
	for i, r := range t.r {
		var gain complex128
		for _, tap := range b {
			gain += t.paths[tap.antenna].now[i] * weight(tap)
		}
		inner, power = inner+dsp.MulConj(r, gain), power+dsp.Norm(gain)
	}
	return inner, power
}

// nearest returns the point s with the least ‖r − h·s‖², and that less ‖r‖².
func (t *gainTracker) nearest(inner complex128, power float64) (point complex128, cost float64) {
	point, cost = t.set.points[0], math.Inf(1)
	for _, s := range t.set.points {
		if c := power*dsp.Norm(s) - 2*real(dsp.MulConj(inner, s)); c < cost {
			point, cost = s, c
		}
	}
	return point, cost
}

// longestTurn, in radians, is the most that one symbol may move a phase.
const longestTurn = 1

// learn corrects the antennas that sent a point by what is left of the symbol.
func (t *gainTracker) learn(sent beam, point complex128) {
	var ofGains, ofPhase float64 // what each adds to the variance of the error
	var power, allAcross float64
	for _, tap := range sent {
		p, x := &t.paths[tap.antenna], tap.weight*point
		for i, gain := range p.now {
			t.r[i] -= gain * x
		}
		energy := dsp.Norm(x)
		ofGains, ofPhase, power = ofGains+energy*p.ofGains.value, ofPhase+energy*p.power*p.ofPhase.value, power+energy*p.power
	}
	ofPhase += power * t.doubt
	for _, tap := range sent {
		p, x := &t.paths[tap.antenna], tap.weight*point
		back, energy := cmplx.Conj(x*p.turned), dsp.Norm(x)
		// The error at right angles to the gains goes to the phase, and the rest to the gains.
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
		step := max(-longestTurn, min(longestTurn, value*across))
		p.phase, p.carrier = p.phase+step, p.carrier+slope*across
		// The first terms of the series for e^{jθ} do until the next knot.
		p.turned, p.turn = p.turned*complex(1-step*step/2, step-step*step*step/6), p.turn*complex(1, slope*across)
		allAcross += across
	}
	gain := t.doubt / (t.Noise/2 + ofPhase)
	t.common, t.doubt = t.common+max(-longestTurn, min(longestTurn, gain*allAcross)), t.doubt*(1-gain*power)
}
