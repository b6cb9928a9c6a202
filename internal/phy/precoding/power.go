package precoding

import "math"

// Powers returns a stock set of power ratios, for an alphabet that has that many
// distinct magnitudes.
func Powers(choices, nt, levels int) Set { return tilts(choices, nt, 0.3) }

func tilts(choices, nt int, spread float64) Set {
	set := Set{Antennas: nt, NT: nt}
	for choice := range choices {
		matrix := make([]complex128, nt*nt)
		tilt := spread * float64(2*choice+1-choices) / float64(choices-1)
		for n := range nt {
			matrix[n*nt+n] = complex(math.Exp(tilt*float64(n)/float64(max(1, nt-1))), 0)
		}
		set.Matrices = append(set.Matrices, matrix)
	}
	return set
}
