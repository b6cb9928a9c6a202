package simd

import "math"

// The twins in rng and sm must round exactly as their kernels do, so they share
// the kernels' own logarithm. The conversions stop the compiler from fusing a
// product with the sum that follows it.

// LogParts splits a normal x > 0 into 2^exponent * mantissa, with
// √½ <= mantissa < √2.
func LogParts(x float32) (exponent int32, mantissa float32) {
	const rootHalf = 0x3f3504f3
	offset := int32(math.Float32bits(x)) - rootHalf
	return offset >> 23, math.Float32frombits(uint32(offset&0x7fffff + rootHalf))
}

// HalfLog returns ½ ln(2^exponent * (1+f)) to single precision, for 1+f in the
// range of LogParts. It sums a minimax form of the series for artanh.
func HalfLog(exponent int32, f float32) float32 {
	s := f / (f + 2)
	z := s * s
	sum := float32(0.1493591717*z) + 0.1998876898
	sum = float32(sum*z) + 0.333333882
	sum = float32(sum*z) + 1
	return float32(sum*s) + float32(float32(exponent)*(math.Ln2/2))
}

// Polynomial evaluates coefficients, highest first, rounding after every step.
func Polynomial(coefficients []float32, x float32) float32 {
	sum := coefficients[0]
	for _, c := range coefficients[1:] {
		sum = float32(sum*x) + c
	}
	return sum
}
