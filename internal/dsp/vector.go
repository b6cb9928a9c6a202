// Package dsp holds the filters and the vector arithmetic of the signal path.
//
// The first slice sets the length, and the others must be at least as long.
// Except in the filters, dst may be one of the inputs. Each function hands whole
// vectors to a kernel from internal/dev/asmgen and finishes in Go, and no output
// depends on where a call begins or ends. The filters and DotConj round
// differently on each instruction set; the rest are the same on all.
package dsp

import (
	"math"
	"slices"
	"unsafe"

	"github.com/smflow/smflow/internal/dsp/simd"
)

// Kernels names the instruction set in use: "avx512", "avx2" or "go".
func Kernels() string { return simd.Active.String() }

// Floats views x as real and imaginary parts in turn, without copying.
func Floats(x []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x))
}

// first returns x[:n], but panics if x is shorter, whatever its capacity.
func first[T any](x []T, n int) []T { return x[:len(x):len(x)][:n] }

// times is a*b in single precision, with no fused operations.
func times(a, b complex64) complex64 {
	return complex(
		float32(real(a)*real(b))-float32(imag(a)*imag(b)),
		float32(imag(a)*real(b))+float32(real(a)*imag(b)))
}

// Scale sets dst to g*src.
func Scale(dst, src []complex64, g complex64) {
	for i := scaleVector(dst, first(src, len(dst)), real(g), imag(g)); i < len(dst); i++ {
		dst[i] = times(src[i], g)
	}
}

// AddScaled adds g*src to dst.
func AddScaled(dst, src []complex64, g complex64) {
	for i := addScaledVector(dst, first(src, len(dst)), real(g), imag(g)); i < len(dst); i++ {
		dst[i] += times(src[i], g)
	}
}

// Mul sets dst to a*b.
func Mul(dst, a, b []complex64) {
	for i := mulVector(dst, first(a, len(dst)), first(b, len(dst))); i < len(dst); i++ {
		dst[i] = times(a[i], b[i])
	}
}

// AddConst sets dst to src+c.
func AddConst(dst, src []complex64, c complex64) {
	for i := addConstVector(dst, first(src, len(dst)), real(c), imag(c)); i < len(dst); i++ {
		dst[i] = src[i] + c
	}
}

// DotConj returns the sum of a*conj(b) over the length of a.
func DotConj(a, b []complex64) complex64 {
	var sums [4]float32 // of re·re, im·im, re·im and im·re
	done := dotConjVector(a, first(b, len(a)), &sums)
	sum := complex(sums[0]+sums[1], sums[3]-sums[2])
	for i := done; i < len(a); i++ {
		sum += times(a[i], complex(real(b[i]), -imag(b[i])))
	}
	return sum
}

// Energy sets dst to |src|².
func Energy(dst []float32, src []complex64) {
	for i := energyVector(dst, first(src, len(dst))); i < len(dst); i++ {
		x := src[i]
		dst[i] = float32(real(x)*real(x)) + float32(imag(x)*imag(x))
	}
}

// Split sets re and im to the parts of scale*src.
func Split(re, im []float32, src []complex64, scale float32) {
	for i := splitVector(re, first(im, len(re)), first(src, len(re)), scale); i < len(re); i++ {
		re[i], im[i] = scale*real(src[i]), scale*imag(src[i])
	}
}

// JoinReal sets dst to a + jb, and reports whether both were real.
func JoinReal(dst, a, b []complex64) bool {
	var imaginary [16]uint32
	for i := joinRealVector(dst, first(a, len(dst)), first(b, len(dst)), &imaginary); i < len(dst); i++ {
		dst[i] = complex(real(a[i]), real(b[i]))
		imaginary[0] |= math.Float32bits(imag(a[i])) | math.Float32bits(imag(b[i]))
	}
	return !slices.ContainsFunc(imaginary[:], func(bits uint32) bool { return bits<<1 != 0 }) // whatever the sign of the zeros
}

// Fill sets all of dst to v.
func Fill(dst []float32, v float32) {
	for i := fillVector(dst, v); i < len(dst); i++ {
		dst[i] = v
	}
}

// FromInt16 sets dst to scale times the I, Q pairs of src.
func FromInt16(dst []complex64, src []int16, scale float32) {
	for i := fromInt16Vector(dst, first(src, 2*len(dst)), scale); i < len(dst); i++ {
		dst[i] = complex(scale*float32(src[2*i]), scale*float32(src[2*i+1]))
	}
}

// Quantize sets dst to the middle of the step in which src lies. The steps are
// numbered from low up to but not including high, and step 0 begins at 0.
func Quantize(dst, src []float32, step, low, high float64) {
	size, perStep, bottom, top := float32(step), float32(1/step), float32(low+0.5), float32(high-0.5)
	for i := quantizeVector(dst, first(src, len(dst)), size, perStep, bottom, top); i < len(dst); i++ {
		dst[i] = size * (float32(math.Floor(float64(max(bottom, min(top, src[i]*perStep))))) + 0.5)
	}
}

// AllFinite reports whether x is free of NaN and infinities.
func AllFinite(x []float32) bool {
	const exponent = 0x7f800000
	for _, v := range x[finiteVector(x):] {
		if math.Float32bits(v)&exponent == exponent {
			return false
		}
	}
	return true
}
