package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
)

const (
	// detuningReach is how many neighbours on each side are taken out of a symbol.
	detuningReach = 10
	// A carrier offset under this share of the roll-off leaves interference below −40 dB.
	harmlessDetuning = 0.1
)

// detuning undoes the interference between symbols that a carrier offset causes in the
// matched filter, whose slopes then no longer meet those of the pulse.
type detuning struct {
	rolloff float64
	// spill[k] is the share of a symbol that reaches the one k later, at this offset in cycles a symbol.
	cycles  float64
	spill   [detuningReach + 1]complex64
	scratch []complex64
}

// correct takes symbols from which a carrier offset, in radians a symbol, has been removed.
func (d *detuning) correct(symbols []complex64, carrier float64) {
	cycles := carrier / (2 * math.Pi)
	if math.Abs(cycles) < harmlessDetuning*d.rolloff {
		return
	}
	const nearlySame = 0.02
	if math.Abs(cycles/d.cycles-1) > nearlySame {
		d.design(cycles)
	}
	d.scratch = append(d.scratch[:0], symbols...)
	for k := 1; k < min(len(d.spill), len(symbols)); k++ {
		dsp.AddScaled(symbols[k:], d.scratch, -d.spill[k])
		dsp.AddScaled(symbols[:len(symbols)-k], d.scratch[k:], -complex(real(d.spill[k]), -imag(d.spill[k])))
	}
}

// design takes the inverse Fourier transform of the pulse's spectrum times the filter's.
func (d *detuning) design(cycles float64) {
	const points = 400
	var response [detuningReach + 1]complex128
	for j := range points {
		f := 2*(float64(j)+0.5)/points - 1
		term, turn := complex(d.spectrum(f)*d.spectrum(f+cycles), 0), cmplx.Rect(1, 2*math.Pi*f)
		for k := range response {
			response[k], term = response[k]+term, term*turn
		}
	}
	for k, r := range response {
		d.spill[k] = complex64(r / response[0])
	}
	d.cycles = cycles
}

// spectrum is that of a root-raised-cosine pulse, at f cycles a symbol.
func (d *detuning) spectrum(f float64) float64 {
	intoSlope := (math.Abs(f) - (1-d.rolloff)/2) / d.rolloff
	return math.Cos(math.Pi / 2 * max(0, min(1, intoSlope)))
}
