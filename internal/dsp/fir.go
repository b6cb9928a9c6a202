package dsp

import "slices"

// FIR is a decimating filter with real taps. It holds no state, so goroutines
// may share one.
type FIR struct {
	taps []float32
	step int
}

// NewFIR returns a filter that moves step samples between outputs.
func NewFIR(taps []float32, step int) *FIR {
	if len(taps) == 0 || step < 1 {
		panic("dsp: a filter needs taps and a positive step")
	}
	return &FIR{taps: slices.Clone(taps), step: step}
}

// Filter sets dst[k] to the sum over j of taps[j]*src[k*step+j]. It reads the
// first (len(dst)-1)*step+len(taps) samples of src, which must not overlap dst.
func (f *FIR) Filter(dst, src []complex64) {
	for k := range dst {
		var re, im float32
		for j, x := range src[k*f.step:][:len(f.taps)] {
			re += f.taps[j] * real(x)
			im += f.taps[j] * imag(x)
		}
		dst[k] = complex(re, im)
	}
}
