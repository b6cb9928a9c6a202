package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
)

// The payload fills at most N_t of the 2·N_r real dimensions that the antennas
// span, or twice that with complex points. The others hold noise alone, whatever was
// sent, and measuring them takes no decisions.
const (
	quietDirections = 2
	quietSymbols    = 2048
)

// nullSpace is the working memory for that measurement.
type nullSpace struct {
	exists    bool
	basis     [][]complex128 // orthonormal as real vectors
	projected []complex64
	parts     [][]complex64
	axes      []complex128 // of the points
}

func newNullSpace(set symbolSet, nt, nr, payloadSymbols int) nullSpace {
	n := nullSpace{projected: make([]complex64, min(quietSymbols, payloadSymbols)), axes: []complex128{1}}
	n.parts = dsp.Lanes[complex64](2, (len(n.projected)+1)/2)
	if set.complex() {
		n.axes = append(n.axes, 1i)
	}
	n.exists, n.basis = nt*len(n.axes) < 2*nr, dsp.Lanes[complex128](nt*len(n.axes)+quietDirections, nr)
	return n
}

// measure returns the noise in the payload that begins at row start, and the number of
// complex values that it stands for.
func (n *nullSpace) measure(gains [][]complex128, weights []float64, symbols [][]complex64, start int) (noise, freedom float64) {
	directions := n.directions(gains, weights)
	var energy float64
	for _, direction := range directions {
		energy += n.energyAlong(direction, weights, symbols, start)
	}
	freedom = float64(len(directions)*len(n.projected)) / 2
	return energy / freedom, freedom
}

// directions returns unit vectors at right angles to every weighted gain vector.
func (n *nullSpace) directions(gains [][]complex128, weights []float64) [][]complex128 {
	size := 0
	for _, gain := range gains {
		for _, axis := range n.axes {
			for i, h := range gain {
				n.basis[size][i] = dsp.Times(weights[i], axis*h)
			}
			if n.orthonormalise(size) {
				size++
			}
		}
	}
	spanned := size
	for i := range weights {
		for _, axis := range []complex128{1, 1i} {
			if size == spanned+quietDirections {
				return n.basis[spanned:size]
			}
			clear(n.basis[size])
			if n.basis[size][i] = axis; n.orthonormalise(size) {
				size++
			}
		}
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
