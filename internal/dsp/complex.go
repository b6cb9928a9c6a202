package dsp

import "math/cmplx"

// Norm returns |x|².
func Norm(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

// MulConj returns a·conj(b).
func MulConj(a, b complex128) complex128 {
	return complex(real(a)*real(b)+imag(a)*imag(b), imag(a)*real(b)-real(a)*imag(b))
}

// Times returns a·x, without the cost of a complex product.
func Times(a float64, x complex128) complex128 { return complex(a*real(x), a*imag(x)) }

// TotalEnergy returns the sum of |x|².
func TotalEnergy(x []complex64) float64 { return float64(real(DotConj(x, x))) }

// Phasor sets dst[k] to exp(j·step·(first+k)). Doubling keeps the rounding error
// to a few multiplications.
func Phasor(dst []complex64, step, first float64) {
	const seeded = 8
	turn, value := cmplx.Rect(1, step), cmplx.Rect(1, step*first)
	leap := complex128(1)
	for k := range min(seeded, len(dst)) {
		dst[k] = complex64(value * leap)
		leap *= turn
	}
	for done := seeded; done < len(dst); done *= 2 {
		n := min(done, len(dst)-done)
		Scale(dst[done:done+n], dst[:n], complex64(leap))
		leap *= leap
	}
}

// Lanes returns count slices of the given length.
func Lanes[T any](count, length int) [][]T {
	lanes, items := make([][]T, count), make([]T, count*length)
	for i := range lanes {
		lanes[i] = items[i*length : (i+1)*length : (i+1)*length]
	}
	return lanes
}
