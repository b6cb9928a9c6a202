package fading

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mathext"
)

// The table is indexed by the leading bits of a power's float32, which spaces
// its knots evenly in dB. Interpolating between them is right to 1e-4.
const (
	fractionBits = 18               // leaves 32 knots an octave
	lowestKnot   = (127 - 48) << 23 // 2^-48, past the deepest fade that is ever drawn
	highestKnot  = (127 + 6) << 23  // 2^6, past the highest peak
	knots        = (highestKnot-lowestKnot)>>fractionBits + 1
)

// Nakagami turns Rayleigh gains into Nakagami-m gains. Each keeps its phase and
// its quantile, so that its power becomes Gamma with shape m and mean 1.
type Nakagami struct {
	factors [knots]float32
}

// nakagamis spares a sweep from making the same table for each of its batches.
var nakagamis sync.Map // by m

// NewNakagami returns the transform for a shape of at least ½.
func NewNakagami(m float64) *Nakagami {
	if known, ok := nakagamis.Load(m); ok {
		return known.(*Nakagami)
	}
	n := &Nakagami{}
	for k := range n.factors {
		power := float64(math.Float32frombits(uint32(lowestKnot + k<<fractionBits)))
		n.factors[k] = float32(math.Sqrt(gammaAtQuantileOf(power, m) / m / power))
	}
	nakagamis.Store(m, n)
	return n
}

// gammaAtQuantileOf works from the nearer tail, to keep its digits. It bisects
// because mathext's inverses give up in the far tails.
func gammaAtQuantileOf(exponential, shape float64) float64 {
	below, above := -math.Expm1(-exponential), math.Exp(-exponential)
	low, high := 1e-40, 2*shape+200
	for high > low*(1+1e-7) {
		x := math.Sqrt(low * high)
		if below < above && mathext.GammaIncReg(shape, x) < below || below >= above && mathext.GammaIncRegComp(shape, x) > above {
			low = x
		} else {
			high = x
		}
	}
	return low
}

func (n *Nakagami) reshape(re, im []float32) {
	for k, x := range re {
		y := im[k]
		at := min(max(math.Float32bits(float32(x*x)+float32(y*y)), lowestKnot), highestKnot-1) - lowestKnot
		left, right := n.factors[at>>fractionBits], n.factors[at>>fractionBits+1]
		factor := left + float32((right-left)*(float32(at%(1<<fractionBits))/(1<<fractionBits)))
		re[k], im[k] = x*factor, y*factor
	}
}
