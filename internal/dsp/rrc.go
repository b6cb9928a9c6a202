package dsp

import "math"

// RRC returns the span*sps+1 taps of a root-raised-cosine pulse with sps
// samples a symbol, scaled to unit energy. The roll-off lies in [0, 1].
func RRC(rolloff float64, sps, span int) []float32 {
	pulse := make([]float64, span*sps+1)
	var energy float64
	for i := range pulse {
		t := math.Abs(float64(2*i-span*sps)) / float64(2*sps)
		pulse[i] = rrcAt(rolloff, t)
		energy += pulse[i] * pulse[i]
	}
	taps := make([]float32, len(pulse))
	for i, p := range pulse {
		taps[i] = float32(p / math.Sqrt(energy))
	}
	return taps
}

// rrcAt is the pulse t >= 0 symbols from its centre.
func rrcAt(rolloff, t float64) float64 {
	x := 4 * rolloff * t
	switch {
	case t == 0:
		return 1 - rolloff + 4*rolloff/math.Pi
	case math.Abs(x-1) < 1e-8: // the general form is 0/0 here
		sin, cos := math.Sincos(math.Pi / (4 * rolloff))
		return rolloff / math.Sqrt2 * ((1+2/math.Pi)*sin + (1-2/math.Pi)*cos)
	}
	return (math.Sin(math.Pi*t*(1-rolloff)) + x*math.Cos(math.Pi*t*(1+rolloff))) / (math.Pi * t * (1 - x*x))
}
