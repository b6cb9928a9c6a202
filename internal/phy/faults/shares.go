package faults

import "math"

// Shares splits what was measured on each path into a share for each antenna:
// Paths[n][i] ≈ TX[n] + RX[i]. What all paths have in common goes to TX.
type Shares struct {
	Paths, PathWeights [][]float64
	TX, RX             []float64
	// These weigh a share against those of the other antennas at its end.
	TXWeights, RXWeights []float64

	prior float64
}

// NewShares returns room for nt × nr paths. Where the paths cannot tell the ends
// apart, the transmit antennas are taken to agree within about ±size.
func NewShares(nt, nr int, size float64) *Shares {
	row := func(n int) []float64 { return make([]float64, n) }
	s := &Shares{TX: row(nt), RX: row(nr), TXWeights: row(nt), RXWeights: row(nr), prior: 1 / (size * size)}
	for range nt {
		s.Paths, s.PathWeights = append(s.Paths, row(nr)), append(s.PathWeights, row(nr))
	}
	return s
}

// Set stores a path's value and weight, unless they are no numbers.
func (s *Shares) Set(n, i int, value, weight float64) {
	if !finite(value * weight) {
		value, weight = 0, 0
	}
	s.Paths[n][i], s.PathWeights[n][i] = value, weight
}

// Split fits the shares by weighted least squares.
func (s *Shares) Split() {
	const mostSweeps, settled = 60, 1e-3
	clear(s.TX)
	s.fitReceivers(s.TX)
	for sweep, moved := 0, math.Inf(1); sweep < mostSweeps && moved > settled; sweep++ {
		moved = 0
		for n := range s.TX {
			moved += s.refit(n)
		}
	}
	common := s.centreReceivers()
	for n, weights := range s.PathWeights {
		s.TX[n], s.TXWeights[n] = s.TX[n]+common, sum(weights)
	}
	s.discount()
}

// fitReceivers gives each receive antenna the mean of its paths, with a value for
// each transmit antenna added, and all of their weight.
func (s *Shares) fitReceivers(added []float64) {
	for i := range s.RX {
		var total, weight float64
		for n, weights := range s.PathWeights {
			total, weight = total+weights[i]*(added[n]+s.Paths[n][i]), weight+weights[i]
		}
		s.RX[i], s.RXWeights[i] = ratio(total, weight), weight
	}
}

// centreReceivers takes out of RX what all have in common, and returns that.
func (s *Shares) centreReceivers() (common float64) {
	common = weightedMean(s.RX, s.RXWeights)
	for i := range s.RX {
		s.RX[i] -= common
	}
	return common
}

// refit moves one transmit antenna's share together with all receive antennas',
// and returns what that explains. Fitting each end in turn would hardly move where
// the cross paths are weak.
func (s *Shares) refit(n int) float64 {
	slope, curvature := -s.prior*s.TX[n], s.prior
	for i, w := range s.PathWeights[n] {
		slope, curvature = slope+w*(s.Paths[n][i]-s.TX[n]-s.RX[i]), curvature+inSeries(w, s.RXWeights[i]-w)
	}
	step := slope / curvature
	s.TX[n] += step
	for i, w := range s.PathWeights[n] {
		s.RX[i] -= step * ratio(w, s.RXWeights[i])
	}
	return step * slope
}

// discount lowers the weights where a path is an antenna's only strong one, and
// so cannot tell which end it measures.
func (s *Shares) discount() {
	const mostAntennas = 64
	var tx, rx [mostAntennas]float64
	nt, nr := float64(len(s.TX)), float64(len(s.RX))
	for n, weights := range s.PathWeights {
		for i, w := range weights {
			tx[n] += inSeries(w, s.RXWeights[i]-w) * nt / max(1, nt-1)
			rx[i] += inSeries(w, s.TXWeights[n]-w) * nr / max(1, nr-1)
		}
	}
	copy(s.TXWeights, tx[:])
	copy(s.RXWeights, rx[:])
}

// ratio is 0 for a sum that has no weight.
func ratio(total, weight float64) float64 { return total / max(weight, math.SmallestNonzeroFloat64) }

func weightedMean(values, weights []float64) float64 {
	return ratio(dot(values, weights), sum(weights))
}
