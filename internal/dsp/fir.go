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

	// Faster forms, if the taps allow one.
	striped *striped
	folded  *folded
	short   *short

	// The kernels' form of the taps, which internal/dev/asmgen/filter.go describes.
	vectors []float32
	partial *int32
	whole   int
	hop     int
	spacing int // outputs this far apart have inputs hop vectors apart
}

// NewFIR returns a filter that moves step samples between outputs.
func NewFIR(taps []float32, step int) *FIR {
	if len(taps) == 0 || step < 1 {
		panic("dsp: a filter needs taps and a positive step")
	}
	f := &FIR{taps: slices.Clone(taps), step: step, hop: 1}
	if simd.Active == simd.Go {
		return f
	}
	if f.striped = stripe(taps, step); f.striped != nil {
		return f
	}
	if f.folded = fold(taps, step); f.folded != nil {
		return f
	}
	if f.short = shorten(taps, step); f.short != nil {
		return f
	}
	width := samplesPerVector()
	f.whole = len(taps) / width
	if common := min(step&-step, width); simd.Active == simd.AVX512 && f.whole >= minSlide*step/common {
		f.hop, f.spacing = step/common, width/common
	}
	f.vectors = make([]float32, 0, 2*width*((len(taps)+width-1)/width))
	for first := range f.hop {
		for v := first; v < f.whole; v += f.hop {
			f.vectors = appendVector(f.vectors, taps[v*width:])
		}
	}
	if rest := taps[f.whole*width:]; len(rest) > 0 {
		f.vectors, f.partial = appendVector(f.vectors, rest), firstSamples(len(rest))
	}
	return f
}

const (
	rows     = 8 // outputs that a kernel makes at once
	minSlide = 3 // steps a window must slide to repay filling it
)

// Filter sets dst[k] to the sum over j of taps[j]*src[k*step+j]. It reads the
// first (len(dst)-1)*step+len(taps) samples of src, which must not overlap dst.
func (f *FIR) Filter(dst, src []complex64) {
	if len(dst) == 0 {
		return
	}
	_ = src[(len(dst)-1)*f.step+len(f.taps)-1]
	switch {
	case f.striped != nil:
		f.striped.filter(dst, src)
	case f.folded != nil:
		f.folded.filter(dst, src)
	case f.short != nil:
		f.short.filter(dst, src)
	case f.vectors == nil:
		for k := range dst {
			dst[k] = dot(f.taps, src[k*f.step:])
		}
	case len(dst) < rows:
		firSingleVector(dst, src, f.vectors, f.partial, f.step, f.whole, f.hop)
	default:
		done := 0
		if f.spacing > 0 {
			done = firSlidingVector(dst, src, f.vectors, f.partial, f.step, f.whole, f.hop, f.spacing)
		}
		for done < len(dst) {
			done = min(done, len(dst)-rows) // the last rows may overlap the ones before
			done += firRowsVector(dst[done:], src[done*f.step:], f.vectors, f.partial, f.step, f.whole, f.hop)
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
