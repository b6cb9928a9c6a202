package sm

import (
	"math"

	"github.com/smflow/smflow/internal/dsp/simd"
)

// scalar is the Go twin of the detection kernels, operation for operation.
//
// For each antenna it slices the best level, then prices that choice by summing
// squared differences. The textbook metrics subtract large, nearly equal sums,
// and in single precision would lose decisions above 60 dB.
type scalar struct {
	*Detector
	lanes [][]float32
	r, h  [limit]complex64
	a, g  [limit]float32 // |r| and |h|
	noise float32
}

const tiny = 0x1p-126 // the least normal float32, which replaces a zero divisor

// mul is a product that the compiler may not fuse with a sum.
func mul(a, b float32) float32    { return float32(a * b) }
func norm(re, im float32) float32 { return mul(re, re) + mul(im, im) }
func sqrt(x float32) float32      { return float32(math.Sqrt(float64(x))) }

func positive(x float32) float32 { return atLeast(x, tiny) }

func (s *scalar) read(dst *[limit]complex64, firstLane, item int) {
	for i := range s.nr {
		dst[i] = complex(s.lanes[firstLane+i][item], s.lanes[firstLane+s.nr+i][item])
	}
}

func (s *scalar) decide(item, nt int) uint16 {
	s.read(&s.r, 0, item)
	if s.rule.energy() {
		for i, r := range s.r[:s.nr] {
			s.a[i] = sqrt(norm(real(r), imag(r)))
		}
		s.noise = positive(s.lanes[len(s.lanes)-1][item])
	}
	least, best := float32(math.Inf(1)), 0
	for antenna := range nt {
		s.read(&s.h, 2*s.nr*(antenna+1), item)
		if cost, level := s.price(); cost < least {
			least, best = cost, antenna|level<<8
		}
	}
	return uint16(best)
}

func (s *scalar) price() (cost float32, level int) {
	switch s.rule {
	case EDMLExact:
		return s.edMLExact()
	case CML:
		return s.cML()
	case MRC:
		return s.mrc()
	}
	return s.edML()
}

// slice finds, by bisection, the last of the bounds that lies below x.
func (s *scalar) slice(x float32) (level int) {
	for step := s.count / 2; step > 0; step /= 2 {
		up := 0
		if s.bounds[level|step] < x {
			up = 1
		}
		level |= step & -up // noise would defeat a branch predictor
	}
	return level
}

// amplitude fills g and returns the real level that fits a best.
func (s *scalar) amplitude() float32 {
	var inner, power float32
	for i, h := range s.h[:s.nr] {
		energy := norm(real(h), imag(h))
		s.g[i] = sqrt(energy)
		power += energy
		inner += mul(s.a[i], s.g[i])
	}
	return inner / positive(power)
}

func (s *scalar) edML() (cost float32, level int) {
	level = s.slice(s.amplitude())
	for i, g := range s.g[:s.nr] {
		miss := s.a[i] - mul(s.levels[level], g)
		cost += mul(miss, miss)
	}
	return cost, level
}

// edMLExact walks down the levels while the cost falls. The likelihood is
// concave in the level's energy, and since I₁ < I₀ it peaks below amplitude().
func (s *scalar) edMLExact() (cost float32, level int) {
	cost, level = float32(math.Inf(1)), s.slice(s.amplitude())
	for next := level; next >= 0; next-- {
		trial := s.exactCost(s.levels[next])
		if !(trial < cost) {
			break
		}
		cost, level = trial, next
	}
	return cost, level
}

// With u = (2−x)/(2+x), (x+2)·above(u)/below(u) is (eˣ/I₀(x))² to one part in a
// million for all x >= 0: a minimax fit. The kernels read these too.
var (
	besselAbove = [7]float32{0.138472698, -0.637053381, 1.75255985, -1.32937634, 3.41534905, 1.834243, 2.62667438}
	besselBelow = [7]float32{0.252246368, 1.27846535, 3.18522292, 3.76445275, 4.00520474, 2.11613145, 1}
)

// exactCost is Σ|r|² less σ² times the log-likelihood. That equals the EDML
// distance plus σ² Σ ln(eˣ/I₀(x)), and neither part can overflow. One logarithm
// of the product does for the sum.
func (s *scalar) exactCost(level float32) float32 {
	gain := 2 / s.noise
	distance, exponent, product := float32(0), int32(0), float32(1)
	for i, g := range s.g[:s.nr] {
		expected := mul(level, g)
		distance += mul(s.a[i]-expected, s.a[i]-expected)
		x := mul(mul(s.a[i], expected), gain)
		if !(x < 1e30) {
			x = 1e30
		}
		x += 2
		u := 4/x - 1
		q := simd.Polynomial(besselAbove[:], u) / simd.Polynomial(besselBelow[:], u) * x
		e, mantissa := simd.LogParts(product * q)
		exponent, product = exponent+e, mantissa
	}
	return distance + mul(s.noise, simd.HalfLog(exponent, product-1))
}

// project returns hᴴr/‖h‖².
func (s *scalar) project() (re, im float32) {
	var power float32
	for i, h := range s.h[:s.nr] {
		r := s.r[i]
		power += norm(real(h), imag(h))
		re += mul(real(h), real(r)) + mul(imag(h), imag(r))
		im += mul(real(h), imag(r)) - mul(imag(h), real(r))
	}
	return re / positive(power), im / positive(power)
}

func (s *scalar) cML() (cost float32, level int) {
	re, _ := s.project()
	level = s.slice(re)
	amplitude := s.levels[level]
	for i, h := range s.h[:s.nr] {
		cost += norm(real(s.r[i])-mul(amplitude, real(h)), imag(s.r[i])-mul(amplitude, imag(h)))
	}
	return cost, level
}

// mrc prices an antenna by what is left of r after projecting it on h.
func (s *scalar) mrc() (cost float32, level int) {
	re, im := s.project()
	for i, h := range s.h[:s.nr] {
		cost += norm(
			real(s.r[i])-(mul(re, real(h))-mul(im, imag(h))),
			imag(s.r[i])-(mul(re, imag(h))+mul(im, real(h))))
	}
	return cost, s.slice(re)
}
