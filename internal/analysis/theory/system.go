// Package theory computes error rates of spatial modulation over Rayleigh
// fading without simulating: the analysis of Faddoul et al., "Spatial
// Modulation with Energy Detection" (arXiv 2309.04194), whose equation numbers
// it uses, a high-SNR asymptote for ED-ML and the union bound for C-ML.
//
// SNR is the mean symbol energy over the whole complex noise variance, per
// receive antenna, with unit channel variance.
package theory

import (
	"fmt"
	"math"
)

// The limits within which results are tested.
const (
	MaxNr     = 64
	MaxNt     = 64
	MaxLevels = 64
	MinSNRdB  = -10
	MaxSNRdB  = 80
)

// SNRDefinition says what an SNR means, for the files that hold results.
const SNRDefinition = "mean symbol energy over the whole complex noise variance, at each receive antenna, with unit mean channel power gain"

// Negligible is the probability below which a result is reported as zero,
// because the parts it is summed from leave the range of float64.
const Negligible = 1e-250

// System is a link with Nt transmit and Nr receive antennas. Its methods
// expect that Check has passed.
type System struct {
	Nt, Nr int
	// Levels are the amplitudes in increasing order, at any scale.
	Levels []float64
}

// EvenLevels returns first + {0 … m-1}.
func EvenLevels(m int, first float64) []float64 {
	levels := make([]float64, m)
	for i := range levels {
		levels[i] = first + float64(i)
	}
	return levels
}

// Check reports what is wrong with the system.
func (s System) Check() error {
	switch m := len(s.Levels); {
	case s.Nt < 1 || s.Nt > MaxNt:
		return fmt.Errorf("nt is %d: use 1 to %d transmit antennas", s.Nt, MaxNt)
	case s.Nr < 1 || s.Nr > MaxNr:
		return fmt.Errorf("nr is %d: use 1 to %d receive antennas", s.Nr, MaxNr)
	case m < 1 || m > MaxLevels:
		return fmt.Errorf("there are %d levels: use 1 to %d", m, MaxLevels)
	case s.Nt*m < 2:
		return fmt.Errorf("one antenna with one level carries no data: raise nt or m")
	}
	for i, level := range s.Levels {
		if !(level >= 0) || math.IsInf(level, 0) {
			return fmt.Errorf("level %d is %g: levels must be finite and not negative", i, level)
		}
		if i > 0 && level <= s.Levels[i-1] {
			return fmt.Errorf("level %d (%g) does not exceed the one before: list levels in increasing order", i, level)
		}
	}
	top := s.Levels[len(s.Levels)-1]
	if top == 0 {
		return fmt.Errorf("the only level is zero, which sends nothing: make it positive")
	}
	for i, level := range s.Levels {
		if level > 0 && level < 1e-9*top {
			return fmt.Errorf("level %d (%g) is under 1e-9 of the largest: write 0, or raise it", i, level)
		}
	}
	return nil
}

// CheckSNR refuses an SNR outside the tested range.
func CheckSNR(snrDB float64) error {
	if !(snrDB >= MinSNRdB && snrDB <= MaxSNRdB) {
		return fmt.Errorf("snr_db is %g: use %d to %d dB", snrDB, MinSNRdB, MaxSNRdB)
	}
	return nil
}

// Amplitudes returns the levels scaled to unit mean energy.
func (s System) Amplitudes() []float64 {
	top := s.Levels[len(s.Levels)-1]
	var energy float64
	for _, level := range s.Levels {
		energy += (level / top) * (level / top)
	}
	rms := math.Sqrt(energy / float64(len(s.Levels)))
	amplitudes := make([]float64, len(s.Levels))
	for i, level := range s.Levels {
		amplitudes[i] = level / top / rms
	}
	return amplitudes
}

// Floor is the symbol error rate that no SNR removes: a zero level sends
// nothing, so its antenna can only be guessed.
func (s System) Floor() float64 {
	if s.Levels[0] != 0 {
		return 0
	}
	return float64(s.Nt-1) / float64(s.Nt*len(s.Levels))
}

func linear(snrDB float64) float64 { return math.Pow(10, snrDB/10) }

// probability clips a bound to one and flushes a negligible value to zero.
func probability(p float64) float64 {
	if p < Negligible {
		return 0
	}
	return min(p, 1)
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}
