package dsp

// Upsampler is an interpolating filter with real taps. It holds no state, so
// goroutines may share one.
type Upsampler struct {
	taps []float32 // padded with zeros to a multiple of up
	up   int
}

// NewUpsampler returns a filter that makes up samples of each symbol.
func NewUpsampler(taps []float32, up int) *Upsampler {
	if len(taps) == 0 || up < 1 {
		panic("dsp: an upsampler needs taps and a positive factor")
	}
	padded := make([]float32, (len(taps)+up-1)/up*up)
	copy(padded, taps)
	return &Upsampler{taps: padded, up: up}
}

// History is the number of earlier symbols that Filter needs.
func (u *Upsampler) History() int { return len(u.taps)/u.up - 1 }

// Filter sets dst[k*up+p] to the sum over j of taps[j*up+p]*src[H+k-j], where
// src holds H = History() old symbols and then len(dst)/up new ones.
func (u *Upsampler) Filter(dst, src []complex64) {
	history := u.History()
	for k := range len(dst) / u.up {
		for p := range u.up {
			var re, im float32
			for j := range history + 1 {
				t, x := u.taps[j*u.up+p], src[history+k-j]
				re += t * real(x)
				im += t * imag(x)
			}
			dst[k*u.up+p] = complex(re, im)
		}
	}
}
