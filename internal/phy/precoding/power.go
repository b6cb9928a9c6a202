package precoding

import (
	"math"
	"math/bits"
)

// spreadsDB holds the largest power ratio of each stock set. TestSearchForSpreads
// finds them. The best ratios fall between those of the levels, so they do not
// vary smoothly.
var spreadsDB = [2][5][4]float64{
	// For each of 1, 2, 4, 8 and 16 or more levels, those of 2, 4, 8 and 16 choices.
	{{7, 7, 7, 7}, {4.8, 7, 7, 7}, {2.2, 3, 3.6, 5.8}, {2, 2.8, 3.8, 3.8}, {2.2, 3, 3.2, 4}},         // two antennas
	{{7, 7, 7, 7}, {5.6, 5.6, 6.8, 7}, {2.2, 5.2, 5.2, 7}, {3.4, 5.8, 6.8, 6.4}, {2.2, 5.8, 7, 6.8}}, // more
}

// Powers returns the stock set of 2, 4, 8 or 16 power ratios, for an alphabet whose
// antennas send that many different amplitudes.
func Powers(choices, nt, levels int) Set {
	bySize := spreadsDB[min(nt-2, 1)]
	return tilts(choices, nt, bySize[min(bits.Len(uint(levels-1)), len(bySize)-1)][bits.Len(uint(choices))-2])
}

// tilts returns precoders whose powers rise evenly in dB from one antenna to the
// next. The rise over all antennas goes in even steps from −spreadDB to spreadDB.
// Larger sets also take the antennas in several orders, so that neighbours are
// not always close in power.
func tilts(choices, nt int, spreadDB float64) Set {
	const fewestToReorder = 8
	set := Set{Antennas: nt, NT: nt}
	for choice := range choices {
		stride := 1
		if choices >= fewestToReorder {
			for stride = 2*min(choice, choices-1-choice) + 1; !coprime(stride, nt); {
				stride++
			}
		}
		matrix, riseDB := make([]complex128, nt*nt), spreadDB*float64(2*choice+1-choices)/float64(choices-1)
		for n := range nt {
			place := float64(n*stride%nt) / float64(nt-1)
			matrix[n*nt+n] = complex(math.Pow(10, riseDB*place/20), 0)
		}
		set.Matrices = append(set.Matrices, matrix)
	}
	return set
}

func coprime(a, b int) bool {
	for b != 0 {
		a, b = b, a%b
	}
	return a == 1
}
