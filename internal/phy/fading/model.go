// Package fading draws the gains of a MIMO channel. The channels for symbols
// and for waveforms share it.
//
// Every kind of fading starts from independent complex Gaussians, the scatter,
// which [Model.Shape] turns into gains. Whatever relates one fade to another,
// such as motion or age, acts on the Gaussians, and so serves every kind.
package fading

import (
	"math"

	"github.com/smflow/smflow/internal/dsp/rng"
)

// Model describes the gains of N_r × N_t paths.
type Model struct {
	NR, NT int
	// Sigma is the standard deviation of each real part of the scatter.
	Sigma float32
	// TxRho and RxRho correlate the scatter of antennas i and j by rho^|i−j|.
	TxRho, RxRho float64
	// Envelope, if set, reshapes the magnitude of scatter of unit power.
	Envelope *Nakagami
	// Steady is added to the scatter. It holds one or more matrices, row by row,
	// which successive fades take in turn.
	Steady []complex64
	// If Stretch is set, each run of that many fades begins at a matrix that
	// Shuffle chooses at random.
	Stretch int64
	Shuffle rng.Key
	// Steered, if set, holds the [Model.Normals] of each fade from FirstSteered on,
	// which stand in for chance.
	Steered      []float32
	FirstSteered int64
}

// Draws returns the number of matrices in Steady.
func (m *Model) Draws() int64 { return int64(len(m.Steady) / (m.NR * m.NT)) }

// Shape turns scatter into the gains of the fades from first on. The planes
// have a value for each fade, and are ordered as in an observation: for each
// transmit antenna, N_r real parts and then N_r imaginary parts.
func (m *Model) Shape(planes [][]float32, first int64) {
	// A first-order recursion along an array has exactly the exponential correlation.
	for p := range planes {
		if m.RxRho != 0 && p%m.NR > 0 {
			follow(planes[p], planes[p-1], m.RxRho)
		}
	}
	for p := 2 * m.NR; p < len(planes) && m.TxRho != 0; p++ {
		follow(planes[p], planes[p-2*m.NR], m.TxRho)
	}
	if m.Envelope == nil && m.Steady == nil {
		return
	}
	for n := range m.NT {
		for i := range m.NR {
			re, im := planes[2*m.NR*n+i], planes[2*m.NR*n+m.NR+i]
			if m.Envelope != nil {
				m.Envelope.reshape(re, im)
			}
			if m.Steady != nil {
				m.addSteady(re, im, i*m.NT+n, first)
			}
		}
	}
}

// follow gives x, which is independent of leader, a correlation of rho with it.
func follow(x, leader []float32, rho float64) {
	shared, own := float32(rho), float32(math.Sqrt(1-rho*rho))
	for k, v := range leader[:len(x)] {
		x[k] = float32(own*x[k]) + float32(shared*v)
	}
}

func (m *Model) addSteady(re, im []float32, element int, first int64) {
	size, draws := int64(m.NR*m.NT), m.Draws()
	if draws == 1 {
		addConstant(re, real(m.Steady[element]))
		addConstant(im, imag(m.Steady[element]))
		return
	}
	draw := m.drawOf(first)
	for k := range re {
		gain := m.Steady[draw*size+int64(element)]
		re[k] += real(gain)
		im[k] += imag(gain)
		if next := first + int64(k) + 1; m.Steered != nil || m.Stretch > 0 && next%m.Stretch == 0 {
			draw = m.drawOf(next)
		} else if draw++; draw == draws {
			draw = 0
		}
	}
}

func addConstant(x []float32, c float32) {
	if c != 0 {
		for k := range x {
			x[k] += c
		}
	}
}

func (m *Model) drawOf(fade int64) int64 {
	if m.Steered != nil {
		return m.steeredDraw(fade)
	}
	if m.Stretch > 0 {
		fade = int64(m.Shuffle.Uint64(uint64(fade/m.Stretch))>>2) + fade%m.Stretch
	}
	return fade % m.Draws()
}

// MatrixShaper returns [Model.Shape] for one fade, held row by row.
func (m *Model) MatrixShaper() func(matrix []complex64, fade int64) {
	parts := make([]float32, 2*m.NR*m.NT)
	planes := make([][]float32, len(parts))
	for p := range planes {
		planes[p] = parts[p : p+1]
	}
	place := func(element int) int { return 2*m.NR*(element%m.NT) + element/m.NT }
	return func(matrix []complex64, fade int64) {
		for j, gain := range matrix {
			parts[place(j)], parts[place(j)+m.NR] = real(gain), imag(gain)
		}
		m.Shape(planes, fade)
		for j := range matrix {
			matrix[j] = complex(parts[place(j)], parts[place(j)+m.NR])
		}
	}
}
