package rng

import (
	"math"

	"github.com/smflow/smflow/internal/dsp/simd"
)

// bulk is the least number of values that repays starting a bulk kernel.
const bulk = 128

// Normal fills dst with the stream's N(0, sigma²) values from index on. Values
// 2i and 2i+1 are the Box-Muller transform of word i. They reach 7.5 sigma.
func (k Key) Normal(dst []float32, index uint64, sigma float32) {
	if index%2 == 1 && len(dst) > 0 {
		_, dst[0] = boxMuller(k.Uint64(index/2), sigma)
		dst, index = dst[1:], index+1
	}
	if len(dst) >= bulk {
		done := normalBulkVector(dst, k.counter(index/2), sigma)
		dst, index = dst[done:], index+uint64(done)
	}
	for i := normalVector(dst, k.counter(index/2), sigma); i < len(dst); i += 2 {
		x, y := boxMuller(k.Uint64(index/2+uint64(i/2)), sigma)
		dst[i] = x
		if i+1 < len(dst) {
			dst[i+1] = y
		}
	}
}

// AddNormal adds to dst the values that Normal would store.
func (k Key) AddNormal(dst []float32, index uint64, sigma float32) {
	if index%2 == 1 && len(dst) > 0 {
		_, y := boxMuller(k.Uint64(index/2), sigma)
		dst[0] += y
		dst, index = dst[1:], index+1
	}
	if len(dst) >= bulk {
		done := addNormalBulkVector(dst, k.counter(index/2), sigma)
		dst, index = dst[done:], index+uint64(done)
	}
	for i := addNormalVector(dst, k.counter(index/2), sigma); i < len(dst); i += 2 {
		x, y := boxMuller(k.Uint64(index/2+uint64(i/2)), sigma)
		dst[i] += x
		if i+1 < len(dst) {
			dst[i+1] += y
		}
	}
}

// Minimax polynomials in θ² for sin(θ)/θ and cos(θ), where |θ| <= π/4. The
// kernels read them too.
var (
	sinTerms = [4]float32{-0.0001951727, 0.008332178, -0.1666665494, 1}
	cosTerms = [4]float32{-0.0013591832, 0.0416557755, -0.4999988472, 1}
)

// boxMuller spends 40 bits of a word on the radius and 24 on the angle.
func boxMuller(word uint64, sigma float32) (x, y float32) {
	high, low := int32(word>>32), uint32(word)

	// The uniform number is v, or 1+v where v is negative. Single precision so
	// resolves both of its ends, which are the far tails and the deep fades.
	fraction := float32(low&0xff*2+1) / 512
	v := float32((float32(high) + float32(fraction)) / (1 << 32))
	exponent, mantissa := simd.LogParts(v + float32(uint32(high)>>31))
	f := mantissa - 1
	if exponent >= 0 {
		f = v
	}
	radius := float32(math.Sqrt(float64(-4*simd.HalfLog(exponent, f)))) * sigma

	// Bit 8 turns the right-hand quadrant to the left; bit 9 reflects it upwards.
	radius = math.Float32frombits(math.Float32bits(radius) ^ low>>8<<31)
	angle := float32(int32(low)>>9|1) * (math.Pi / (1 << 24))
	z := angle * angle
	unit := [2]float32{simd.Polynomial(cosTerms[:], z), simd.Polynomial(sinTerms[:], z) * angle}
	swap := low >> 9 & 1
	return float32(unit[swap] * radius), float32(unit[swap^1] * radius)
}
