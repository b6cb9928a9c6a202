package dsp

import (
	"fmt"
	"math"
)

// RRC returns the span*sps+1 taps of a root-raised-cosine pulse with sps
// samples a symbol, scaled to unit energy. The roll-off lies in [0, 1].
func RRC(rolloff float64, sps, span int) []float32 { return DelayedRRC(rolloff, sps, span, 0, 0) }

// DelayedRRC is [RRC] delayed by any part of the extra symbols that it is longer by.
func DelayedRRC(rolloff float64, sps, span, extra int, delay float64) []float32 {
	pulse := make([]float64, (span+extra)*sps+1)
	var energy float64
	for i := range pulse {
		if t := math.Abs(float64(2*i-span*sps)/float64(2*sps) - delay); t <= float64(span)/2+1e-9 {
			pulse[i] = rrcAt(rolloff, t)
			energy += pulse[i] * pulse[i]
		}
	}
	taps := make([]float32, len(pulse))
	for i, p := range pulse {
		taps[i] = float32(p / math.Sqrt(energy))
	}
	return taps
}

// CheckSpan describes the harm if a pulse is cut so short that symbols disturb
// each other, and the cure. The text follows "span = N".
func CheckSpan(rolloff float64, sps, span int) error {
	// Four levels begin to err without noise at about -40 dB, and more levels sooner.
	const harmful, harmless = -45, -55
	decibels := func(span int) float64 {
		pulse := widen(RRC(rolloff, sps, span))
		return 10 * math.Log10(interference(pulse, pulse, sps))
	}
	have := decibels(span)
	if have <= harmful {
		return nil
	}
	cure := span + 2
	for decibels(cure) > harmless {
		cure += 2
	}
	return fmt.Errorf("cuts a pulse of rolloff = %g so short that intersymbol interference is %.0f dB, which can cause errors at any SNR; "+
		"span = %d at both ends makes it %.0f dB", rolloff, have, cure, decibels(cure))
}

// interference returns the power that the other symbols add at the instant of
// one, as a share of its own. Pulse and filter are symmetric, and of odd length.
func interference(pulse, filter []float64, sps int) float64 {
	centred := (len(filter) - len(pulse)) / 2
	var others float64
	for lag := centred + sps; lag < len(filter); lag += sps {
		leak := correlation(pulse, filter, lag)
		others += 2 * leak * leak
	}
	own := correlation(pulse, filter, centred)
	return others / (own * own)
}

// correlation returns the sum of a[i]*b[i+lag].
func correlation(a, b []float64, lag int) (sum float64) {
	for i := max(0, -lag); i < min(len(a), len(b)-lag); i++ {
		sum += a[i] * b[i+lag]
	}
	return sum
}

func widen(taps []float32) []float64 {
	wide := make([]float64, len(taps))
	for i, tap := range taps {
		wide[i] = float64(tap)
	}
	return wide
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
