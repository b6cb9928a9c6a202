package fading

import "math"

// Normals returns how many independent N(0, 1) numbers decide one fade: the
// real and imaginary part of each gain's scatter, row by row, or else one that
// picks a matrix of Steady. It is 0 if the gains never change.
func (m *Model) Normals() int {
	switch {
	case m.Sigma > 0:
		return 2 * m.NR * m.NT
	case m.Draws() > 1:
		return 1
	}
	return 0
}

// Steering returns the normals of a fade. Past the end, the last fade's repeat.
func (m *Model) Steering(fade int64) []float32 {
	count := m.Normals()
	last := int64(len(m.Steered)/count - 1)
	return m.Steered[min(fade-m.FirstSteered, last)*int64(count):][:count]
}

// SteeredScatter fills the planes with sigma times the normals of the fades from
// first on.
func (m *Model) SteeredScatter(planes [][]float32, first int64, sigma float32) {
	for k := range planes[0] {
		normals := m.Steering(first + int64(k))
		for i := range m.NR {
			for n := range m.NT {
				parts := normals[2*(i*m.NT+n):]
				planes[2*m.NR*n+i][k], planes[2*m.NR*n+m.NR+i][k] = sigma*parts[0], sigma*parts[1]
			}
		}
	}
}

// steeredDraw picks each matrix of Steady with the same probability.
func (m *Model) steeredDraw(fade int64) int64 {
	quantile := math.Erfc(-float64(m.Steering(fade)[0])/math.Sqrt2) / 2
	return min(int64(quantile*float64(m.Draws())), m.Draws()-1)
}

// Matrices copies planes into a matrix for each fade, held row by row.
func Matrices(matrices []complex64, planes [][]float32, nr int) {
	nt := len(planes) / (2 * nr)
	for i := range nr {
		for n := range nt {
			im := planes[2*nr*n+nr+i]
			for k, re := range planes[2*nr*n+i] {
				matrices[(k*nr+i)*nt+n] = complex(re, im[k])
			}
		}
	}
}

// Planes is scratch space for planes of any length.
type Planes struct {
	values []float32
	planes [][]float32
}

// Of returns that many planes, which last until the next call.
func (p *Planes) Of(count, length int) [][]float32 {
	if len(p.values) < count*length {
		p.values = make([]float32, count*length)
	}
	p.planes = p.planes[:0]
	for i := range count {
		p.planes = append(p.planes, p.values[i*length:][:length])
	}
	return p.planes
}
