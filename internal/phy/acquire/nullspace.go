package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

// The payload fills at most N_t of the 2·N_r real dimensions that the antennas
// span, or twice that with complex points. The others hold noise alone, whatever was
// sent, and measuring them takes no decisions.
const (
	quietDirections = 2
	quietSymbols    = 2048
	// enoughFreedom puts the estimate from the known symbols within 0.1 dB.
	enoughFreedom = 2000
)

// nullSpace is the working memory for that measurement.
type nullSpace struct {
	basis     [][]complex128 // orthonormal as real vectors
	projected []complex64
	parts     [][]complex64
	axes      []complex128 // of the points
}

func newNullSpace(layout *frame.Layout, antennas int) nullSpace {
	n := nullSpace{projected: make([]complex64, min(quietSymbols, layout.PayloadSymbols)), axes: []complex128{1}}
	n.parts = dsp.Lanes[complex64](2, (len(n.projected)+1)/2)
	if layout.Complex() {
		n.axes = append(n.axes, 1i)
	}
	n.basis = dsp.Lanes[complex128](layout.NT*len(n.axes)+quietDirections, antennas)
	return n
}

// refineNoise combines noise, as the known symbols gave it, with what the
// payload shows.
func (e *Estimator) refineNoise(symbols [][]complex64, noise float64) float64 {
	knownFreedom := e.known.freedom * float64(len(symbols))
	if e.blind || knownFreedom >= enoughFreedom || e.layout.NT*len(e.null.axes) >= 2*len(symbols) {
		return noise
	}
	directions := e.null.directions(e.Gains, e.weights)
	var energy float64
	for _, direction := range directions {
		energy += e.null.energyAlong(direction, e.weights, symbols, e.layout.PayloadStart())
	}
	freedom := float64(len(directions)*len(e.null.projected)) / 2
	// The gains' own errors tilt the signal into these directions by this much.
	tilt := e.GainError()
	payload := energy / freedom / (1 + tilt)
	knownVariance, payloadVariance := 1/knownFreedom, 1/freedom+tilt*tilt
	// A phase or a channel that moves during the frame spills signal too.
	if !(math.Abs(payload/noise-1) < 4*math.Sqrt(knownVariance+payloadVariance)) {
		return noise
	}
	return (noise*payloadVariance + payload*knownVariance) / (knownVariance + payloadVariance)
}

// directions returns unit vectors at right angles to every weighted gain vector.
func (n *nullSpace) directions(gains [][]complex128, weights []float64) [][]complex128 {
	size := 0
	for _, gain := range gains {
		for _, axis := range n.axes {
			for i, h := range gain {
				n.basis[size][i] = dsp.Times(weights[i], axis*h)
			}
			size += indicator(n.orthonormalise(size))
		}
	}
	spanned := size
	for axis := 0; axis < 2*len(gains[0]) && size < spanned+quietDirections; axis++ {
		clear(n.basis[size])
		n.basis[size][axis/2] = [2]complex128{1, 1i}[axis%2]
		size += indicator(n.orthonormalise(size))
	}
	return n.basis[spanned:size]
}

// orthonormalise is a step of Gram-Schmidt. It reports whether vector k has
// anything left that the ones before it do not span.
func (n *nullSpace) orthonormalise(k int) bool {
	v := n.basis[k]
	before := realDot(v, v)
	for _, u := range n.basis[:k] {
		along := complex(realDot(v, u), 0)
		for i := range v {
			v[i] -= along * u[i]
		}
	}
	left := realDot(v, v)
	for i := range v {
		v[i] *= complex(1/math.Sqrt(left), 0)
	}
	return left > roundingFloor*before
}

func realDot(a, b []complex128) (sum float64) {
	for i, x := range a {
		sum += real(dsp.MulConj(x, b[i]))
	}
	return sum
}

func (n *nullSpace) energyAlong(direction []complex128, weights []float64, symbols [][]complex64, start int) float64 {
	project := dsp.Scale
	for i, u := range direction {
		project(n.projected, symbols[i][start:], complex64(dsp.Times(weights[i], cmplx.Conj(u))))
		project = dsp.AddScaled
	}
	// Both parts are split off, and the real ones are read as complex pairs.
	dsp.Split(dsp.Floats(n.parts[0])[:len(n.projected)], dsp.Floats(n.parts[1]), n.projected, 1)
	return dsp.TotalEnergy(n.parts[0])
}
