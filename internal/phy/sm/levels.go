// Package sm holds the maths of spatial modulation: alphabets, fading, and hard
// and soft detection.
//
// A symbol is a uint16: pattern | point<<8, or the row of a codebook.
// Observations are planar, with 2*nr*(nt+uses)+1 lanes of float32: nr lanes of
// Re r and nr of Im r; then, for each transmit antenna, nr lanes of Re h and nr
// of Im h; then r for each further channel use; and last the complex noise
// variance.
package sm

import "math"

// Levels returns firstLevel + {0 … m-1}, scaled to unit mean energy.
func Levels(m int, firstLevel float64) []float64 {
	levels := make([]float64, m)
	for i := range levels {
		levels[i] = firstLevel + float64(i)
	}
	return Normalise(levels)
}

// Normalise returns a copy of levels scaled to unit mean energy. Levels that
// are all zero stay zero.
func Normalise(levels []float64) []float64 {
	var norm float64
	for _, level := range levels {
		norm = math.Hypot(norm, level)
	}
	scaled := make([]float64, len(levels))
	if norm == 0 {
		return scaled
	}
	for i, level := range levels {
		scaled[i] = level / norm * math.Sqrt(float64(len(levels)))
	}
	return scaled
}

// Gray returns the bits that level i carries.
func Gray(i int) int { return i ^ i>>1 }

// FromGray returns the level that carries the bits g.
func FromGray(g int) int {
	i := 0
	for ; g > 0; g >>= 1 {
		i ^= g
	}
	return i
}
