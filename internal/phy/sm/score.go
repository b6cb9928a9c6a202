package sm

import "math"

// Score rates a fade by how far apart it leaves the noiseless received symbols
// of any alphabet. It compares all pairs, and serves one goroutine.
type Score struct {
	table     [][]complex128
	nt, nr    int
	energy    bool
	clean     []complex128 // by label, channel use and receive antenna
	perSymbol int
}

// NewScore returns a score for nr receive antennas. With energy it measures
// between magnitudes, and otherwise between complex values.
func NewScore(a Alphabet, nr int, energy bool) *Score {
	perSymbol := a.Uses() * nr
	return &Score{table: a.Table(), nt: a.NT, nr: nr, energy: energy, clean: make([]complex128, a.Size()*perSymbol), perSymbol: perSymbol}
}

// SetGains takes the fade to rate. gains[i·nt+n] leads from transmit antenna n to
// receive antenna i.
func (s *Score) SetGains(gains []complex128) {
	for label, word := range s.table {
		for at := range s.perSymbol {
			var y complex128
			row := gains[at%s.nr*s.nt:]
			for n, x := range word[at/s.nr*s.nt:][:s.nt] {
				y += row[n] * x
			}
			if s.energy {
				y = complex(math.Sqrt(squared(y)), 0)
			}
			s.clean[label*s.perSymbol+at] = y
		}
	}
}

// SquaredDistance returns that between the symbols of two labels.
func (s *Score) SquaredDistance(a, b int) (sum float64) {
	other := s.clean[b*s.perSymbol:]
	for i, y := range s.clean[a*s.perSymbol:][:s.perSymbol] {
		sum += squared(y - other[i])
	}
	return sum
}

// UnionBound returns the union bound on the symbol error rate, for complex noise
// of this variance. For magnitudes it is the approximation for a high SNR.
func (s *Score) UnionBound(noise float64) (bound float64) {
	for a := range s.table {
		for b := range a {
			bound += math.Erfc(math.Sqrt(s.SquaredDistance(a, b) / (4 * noise)))
		}
	}
	return bound / float64(len(s.table))
}
