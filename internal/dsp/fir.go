package dsp

import (
	"slices"

	"github.com/smflow/smflow/internal/dsp/simd"
)

// FIR is a decimating filter with real taps. It holds no state, so goroutines
// may share one.
type FIR struct {
	taps []float32
	step int

	short *short // a faster form, if the taps allow it

	// The kernels' form of the taps, which internal/dev/asmgen/filter.go describes.
	vectors []float32
	partial *int32
	whole   int
}

// NewFIR returns a filter that moves step samples between outputs.
func NewFIR(taps []float32, step int) *FIR {
	if len(taps) == 0 || step < 1 {
		panic("dsp: a filter needs taps and a positive step")
	}
	f := &FIR{taps: slices.Clone(taps), step: step}
	if simd.Active == simd.Go {
		return f
	}
	if f.short = shorten(taps, step); f.short != nil {
		return f
	}
	width := samplesPerVector()
	for from := 0; from < len(taps); from += width {
		f.vectors = appendVector(f.vectors, taps[from:])
	}
	if f.whole = len(taps) / width; len(taps)%width > 0 {
		f.partial = firstSamples(len(taps) % width)
	}
	return f
}

const rows = 8 // outputs that a kernel makes at once

// Filter sets dst[k] to the sum over j of taps[j]*src[k*step+j]. It reads the
// first (len(dst)-1)*step+len(taps) samples of src, which must not overlap dst.
func (f *FIR) Filter(dst, src []complex64) {
	if len(dst) == 0 {
		return
	}
	_ = src[(len(dst)-1)*f.step+len(f.taps)-1]
	switch {
	case f.short != nil:
		f.short.filter(dst, src)
	case f.vectors == nil:
		for k := range dst {
			dst[k] = dot(f.taps, src[k*f.step:])
		}
	case len(dst) < rows:
		firSingleVector(dst, src, f.vectors, f.partial, f.step, f.whole)
	default:
		for done := 0; done < len(dst); {
			done = min(done, len(dst)-rows) // the last rows may overlap the ones before
			done += firRowsVector(dst[done:], src[done*f.step:], f.vectors, f.partial, f.step, f.whole)
		}
	}
}

// dot is the Go twin of the filter kernels. It keeps two sums of each part, so
// that the additions need not queue.
func dot(taps []float32, x []complex64) complex64 {
	var re, im, re2, im2 float32
	x = x[:len(taps)]
	for j := 1; j < len(taps); j += 2 {
		re += taps[j-1] * real(x[j-1])
		im += taps[j-1] * imag(x[j-1])
		re2 += taps[j] * real(x[j])
		im2 += taps[j] * imag(x[j])
	}
	if j := len(taps) - 1; j%2 == 0 {
		re += taps[j] * real(x[j])
		im += taps[j] * imag(x[j])
	}
	return complex(re+re2, im+im2)
}

func samplesPerVector() int {
	if simd.Active == simd.AVX512 {
		return 8
	}
	return 4
}

// appendVector appends one vector of taps, each twice, padded with zeros.
func appendVector(dst, taps []float32) []float32 {
	for i := range samplesPerVector() {
		var t float32
		if i < len(taps) {
			t = taps[i]
		}
		dst = append(dst, t, t)
	}
	return dst
}

var masks = [32]int32{-1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1}

// firstSamples points to a vector with sign bits in its first n samples.
func firstSamples(n int) *int32 { return &masks[16-2*n] }
