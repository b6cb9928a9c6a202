package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
)

// pathTrack is the state of one transmit antenna's paths.
type pathTrack struct {
	gains, slopes, now, trained []complex128 // g, its slope, e^{jψ}·g, and g at first
	power                       float64      // ‖g‖²
	phase, carrier              float64
	turned, turn                complex128 // e^{jψ}, and its step
	ofGains, ofPhase            covariance
	// The phase that the training showed, and its variance.
	trainedPhase, trainedVariance float64
}

// covariance is that of a value and its slope, with what each gains in a symbol.
type covariance struct{ value, cross, slope, valueNoise, slopeNoise float64 }

func (c *covariance) advance(symbols float64) {
	c.value += symbols * (2*c.cross + symbols*c.slope + c.valueNoise)
	c.cross += symbols * c.slope
	c.slope += symbols * c.slopeNoise
}

// observe takes in a measurement of the given energy, whose error has the given
// variance. It returns the gains for value and slope.
func (c *covariance) observe(energy, variance float64) (value, slope float64) {
	value, slope = c.value/variance, c.cross/variance
	c.slope -= energy * slope * c.cross
	c.cross -= energy * value * c.cross
	c.value -= energy * value * c.value
	return value, slope
}

// start takes the gains as the trained ones, and predicts them for the row that comes
// wait + 1 symbols later.
func (p *pathTrack) start(wait float64) {
	copy(p.trained, p.gains)
	clear(p.slopes)
	p.ofGains.advance(math.Abs(wait))
	p.ofPhase.advance(math.Abs(wait))
	p.trainedPhase, p.phase = 0, p.carrier*wait
	p.turned, p.turn = cmplx.Rect(1, p.phase), cmplx.Rect(1, p.carrier)
	p.advance()
}

// anchor takes the phase from an antenna's first training symbol.
func (p *pathTrack) anchor(r []complex128, x complex128, noise, commonDoubt float64) {
	var inner complex128
	for i, gain := range p.gains {
		inner += dsp.MulConj(r[i], gain*x)
	}
	p.phase, p.ofPhase.cross = cmplx.Phase(inner), 0
	p.ofPhase.value = min(1, commonDoubt+noise/(2*dsp.Norm(x)*p.power))
	p.turned, p.trainedPhase, p.trainedVariance = cmplx.Rect(1, p.phase), p.phase, p.ofPhase.value
}

// advance predicts the next symbol's gains.
func (p *pathTrack) advance() {
	p.ofGains.advance(1)
	p.ofPhase.advance(1)
	p.phase, p.turned, p.power = p.phase+p.carrier, p.turned*p.turn, 0
	for i, slope := range p.slopes {
		gain := p.gains[i] + slope
		p.gains[i], p.now[i], p.power = gain, gain*p.turned, p.power+dsp.Norm(gain)
	}
}
