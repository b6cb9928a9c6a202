package faults

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

// notableCompression is the share by which the payload's energy must exceed what
// the training predicts.
const notableCompression = 0.04

// energies measures a stock frame's paths and payload, from energies alone.
type energies struct {
	config Config
	paths  *Paths
	// For each entry of the layout's Trained: the distinct magnitudes that it sends in
	// a payload, and its share of the payload's energy. Both are nil unless the training
	// shows the magnitude of every symbol.
	sizes  [][]float64
	shares []float64

	// The frame at hand: |h|² for each entry, and the noise at each receive antenna.
	power [][]float64
	noise []float64
}

func newEnergies(config Config) energies {
	l, nr := config.Layout, config.Antennas
	e := energies{
		config: config, paths: NewPaths(l.Alphabet, nr), power: dsp.Lanes[float64](len(l.Trained), nr), noise: make([]float64, nr),
		sizes: make([][]float64, len(l.Trained)), shares: make([]float64, len(l.Trained)),
	}
	for label := range l.Size() {
		entry, size, trained := trainedAs(l, label)
		if !trained {
			e.sizes, e.shares = nil, nil
			break
		}
		const digits = 1e6 // points on one ring differ in their last digits
		e.sizes[entry] = append(e.sizes[entry], math.Round(digits*size)/digits)
		e.shares[entry] += size * size / float64(l.Size())
	}
	for entry, sizes := range e.sizes {
		slices.Sort(sizes)
		e.sizes[entry] = slices.Compact(sizes)
	}
	return e
}

// trainedAs returns the entry of the layout's Trained that has a symbol's gains, if
// there is one, and the symbol's magnitude.
func trainedAs(l *frame.Layout, label int) (entry int, size float64, ok bool) {
	if l.Codebook != nil {
		return soleSender(l.Word(l.Symbol(label)))
	}
	entry, ok = l.PatternTraining(label / len(l.Points))
	return entry, cmplx.Abs(l.Points[label%len(l.Points)]), ok
}

// measure reports whether the frame's powers made sense.
func (e *energies) measure(f Frame) bool {
	l := e.config.Layout
	for i, lane := range f.Symbols {
		var energy, count float64
		for k := range f.Head.Len() {
			if f.Head.Silent(k) {
				energy, count = energy+dsp.Norm(complex128(lane[k])), count+1
			}
		}
		e.noise[i] = energy / count // symbols that spill count as noise
		for entry, power := range e.power {
			training := dsp.TotalEnergy(lane[l.TrainingStart(entry):][:len(l.Training)]) / float64(len(l.Training))
			power[i] = (training - e.noise[i]) / (frame.On * frame.On)
		}
	}
	valid := e.paths.Add(e.power, e.noise)
	copy(e.noise, e.paths.noise) // which is never 0
	return valid
}

// compression compares the payload's energy with that of the known symbols. These
// are near the highest amplitude, so clipping takes most from them.
func (e *energies) compression(f Frame) float64 {
	if e.shares == nil {
		return math.NaN()
	}
	l := e.config.Layout
	var payload, expected float64
	for i, lane := range f.Symbols {
		payload += dsp.TotalEnergy(lane[l.PayloadStart():l.TrailerStart()])/float64(l.PayloadSymbols) - e.noise[i]
		for entry, share := range e.shares {
			if share > 0 {
				expected += share * e.keyedPower(f, entry, i)
			}
		}
	}
	excess := max(-1, min(1, 2*(payload-expected)/(payload+expected)))
	// Data that is not random may have any energy, but still fits the alphabet.
	if excess > notableCompression && e.fitsAlphabet(f) {
		return 0
	}
	return excess
}

// keyedPower is a path's power over all its known symbols before the payload. How
// much I and Q clip depends on the phase, of which training alone sees too little.
func (e *energies) keyedPower(f Frame, entry, i int) float64 {
	count := float64(len(e.config.Layout.Training))
	total := count * e.power[entry][i]
	for a, chips := range f.Head {
		for k, on := range chips {
			if on && e.config.Layout.Antenna(a) == entry {
				total, count = total+(dsp.Norm(complex128(f.Symbols[i][k]))-e.noise[i])/(frame.On*frame.On), count+1
			}
		}
	}
	return total / count
}

// fitsAlphabet reports whether noise explains how far the payload's magnitudes
// are from the nearest symbol's.
func (e *energies) fitsAlphabet(f Frame) bool {
	const (
		mostSymbols = 128
		tolerance   = 1.3 // times what noise gives, which is half its variance for each magnitude
	)
	l := e.config.Layout
	count, nr := min(l.PayloadSymbols, mostSymbols), len(f.Symbols)
	gains, received := dsp.Lanes[float64](len(e.power), nr), make([]float64, nr)
	for entry := range gains {
		for i, power := range e.power[entry] {
			gains[entry][i] = math.Sqrt(max(0, power) / e.noise[i])
		}
	}
	var misfit float64
	for k := range count {
		for i, lane := range f.Symbols {
			received[i] = math.Sqrt(dsp.Norm(complex128(lane[l.PayloadStart()+k])) / e.noise[i])
		}
		least := math.Inf(1)
		for entry, gain := range gains {
			along, power := dot(received, gain), dot(gain, gain)
			for _, size := range e.sizes[entry] {
				least = min(least, size*(size*power-2*along))
			}
		}
		misfit += dot(received, received) + least
	}
	return misfit < tolerance*float64(count*nr)/2
}

func (s *Survey) clipped(v *verdict) bool {
	// Chance moves a frame's mean energy by about this much.
	c, chance := &s.compression, 1/math.Sqrt(float64(s.config.Layout.PayloadSymbols))
	return v.suspect(c.Mean() > notableCompression) && c.Frames() > steadyFrames && c.Mean() > 5*c.StandardError(chance)
}
