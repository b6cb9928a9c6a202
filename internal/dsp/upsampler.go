package dsp

import "github.com/smflow/smflow/internal/dsp/simd"

// Upsampler is an interpolating filter with real taps. It holds no state, so
// goroutines may share one.
type Upsampler struct {
	taps   []float32 // padded with zeros to a multiple of up
	up     int
	groups [][]float32 // the kernels' taps for each vector of phases, oldest symbol first
}

// NewUpsampler returns a filter that makes up samples of each symbol.
func NewUpsampler(taps []float32, up int) *Upsampler {
	if len(taps) == 0 || up < 1 {
		panic("dsp: an upsampler needs taps and a positive factor")
	}
	u := &Upsampler{taps: make([]float32, (len(taps)+up-1)/up*up), up: up}
	copy(u.taps, taps)
	if simd.Active == simd.Go {
		return u
	}
	for phase := 0; phase < up; phase += samplesPerVector() {
		var group []float32
		for j := u.History(); j >= 0; j-- {
			group = appendVector(group, u.taps[j*up+phase:(j+1)*up])
		}
		u.groups = append(u.groups, group)
	}
	return u
}

// History is the number of earlier symbols that Filter needs.
func (u *Upsampler) History() int { return len(u.taps)/u.up - 1 }

// Filter sets dst[k*up+p] to the sum over j of taps[j*up+p]*src[H+k-j], where
// src holds H = History() old symbols and then len(dst)/up new ones.
func (u *Upsampler) Filter(dst, src []complex64) { u.filter(dst, nil, src) }

// FilterParts filters two real signals for the price of one. They are the real and
// the imaginary part of src, and come out as they would from [Upsampler.Filter].
func (u *Upsampler) FilterParts(ofReal, ofImaginary, src []complex64) {
	u.filter(ofReal, first(ofImaginary, len(ofReal)), src)
}

func (u *Upsampler) filter(dst, second, src []complex64) {
	history, symbols := u.History(), len(dst)/u.up
	if symbols == 0 {
		return
	}
	_ = src[history+symbols-1]
	if u.groups == nil {
		u.filterGo(dst, src)
		for k := range min(len(second), symbols*u.up) {
			dst[k], second[k] = complex(real(dst[k]), 0), complex(imag(dst[k]), 0)
		}
		return
	}
	// Each group of phases passes over the output, so a run of it must stay in cache.
	width, run := samplesPerVector(), rows*max(1, 128/u.up)
	for from := 0; from < symbols; from += run {
		in := src[from : history+min(from+run, symbols)]
		for i, taps := range u.groups {
			at, phases := from*u.up+i*width, firstSamples(min(width, u.up-i*width))
			if second == nil {
				upsampleVector(dst[at:], in, taps, phases, u.up, history+1)
			} else {
				upsamplePartsVector(dst[at:], in, taps, phases, u.up, history+1, second[at:])
			}
		}
	}
}

func (u *Upsampler) filterGo(dst, src []complex64) {
	history := u.History()
	for k := range len(dst) / u.up {
		out := dst[k*u.up:][:u.up]
		clear(out)
		for j := range history + 1 {
			// Only one antenna sends at a time, so most symbols are zero.
			if x := src[history+k-j]; x != 0 {
				for p, t := range u.taps[j*u.up:][:len(out)] {
					out[p] += complex(t*real(x), t*imag(x))
				}
			}
		}
	}
}
