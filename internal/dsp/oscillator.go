package dsp

import "math"

// toneLength is how many samples of its tone an oscillator holds.
const toneLength = 1024

// Oscillator is a carrier of unit magnitude. It holds one stretch of tone, and
// turns that to the exact phase at which each stretch of the stream starts, so
// that no error builds up. Its zero value is the constant 1.
type Oscillator struct {
	cycles float64 // per sample
	since  int64   // the sample of the latest tuning
	phase  float64 // there, in turns
	tone   []complex64
}

// Tune sets the frequency, in cycles per sample, from a sample on. The phase does not jump.
func (o *Oscillator) Tune(cycles float64, at int64) {
	if cycles != o.cycles {
		phase := o.phase + o.cycles*float64(at-o.since)
		*o = Oscillator{cycles: cycles, since: at, phase: phase - math.Round(phase), tone: make([]complex64, toneLength)}
		for i := range o.tone {
			o.tone[i] = complex64(Turn(cycles * float64(i)))
		}
	}
}

// Turns reports whether the carrier is anything but 1.
func (o Oscillator) Turns() bool { return o.cycles != 0 || o.phase != 0 }

// Shift sets dst to src, which begins at that sample, times the carrier. Goroutines
// may call it at once.
func (o *Oscillator) Shift(dst, src []complex64, offset int64) {
	if o.tone == nil {
		copy(dst, src)
		return
	}
	for offset -= o.since; len(dst) > 0; {
		into := offset % toneLength
		n := min(toneLength-int(into), len(dst))
		Mul(dst[:n], src, o.tone[into:])
		Scale(dst[:n], dst, complex64(Turn(o.phase+o.cycles*float64(offset-into))))
		dst, src, offset = dst[n:], src[n:], offset+int64(n)
	}
}

// Turn returns e^(j2π·turns).
func Turn(turns float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * (turns - math.Round(turns)))
	return complex(cos, sin)
}
