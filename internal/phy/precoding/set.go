// Package precoding lets a receiver choose, for each fade, the matrix P by which
// the transmitter multiplies its symbols. Power allocation, antenna selection
// and phase feedback differ only in the matrices on offer.
package precoding

import (
	"fmt"
	"math"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
)

// MostChoices is the largest number of matrices in a set.
const MostChoices = 4096

// Set is the precoders to choose among.
type Set struct {
	// Antennas is the number that the transmitter has, and NT that of the alphabet.
	Antennas, NT int
	// Matrices holds each Antennas × NT precoder, row by row.
	Matrices [][]complex128
}

// Selections returns every way to take nt of the antennas, in lexicographic
// order, or false if there are more than [MostChoices].
func Selections(antennas, nt int) (Set, bool) {
	set := Set{Antennas: antennas, NT: nt}
	var extend func(taken []int, next int)
	extend = func(taken []int, next int) {
		if len(taken) == nt {
			matrix := make([]complex128, antennas*nt)
			for n, antenna := range taken {
				matrix[antenna*nt+n] = 1
			}
			set.Matrices = append(set.Matrices, matrix)
			return
		}
		for ; next+nt-len(taken) <= antennas && len(set.Matrices) <= MostChoices; next++ {
			extend(append(taken, next), next+1)
		}
	}
	extend(nil, 0)
	return set, len(set.Matrices) <= MostChoices
}

// Scaled returns the set with each matrix scaled so that the antennas send a
// mean energy of 1 in each channel use. A word holds the NT values of each use.
func (s Set) Scaled(words [][]complex128) (Set, error) {
	scaled := Set{Antennas: s.Antennas, NT: s.NT}
	for choice, matrix := range s.Matrices {
		var energy float64
		for _, word := range words {
			for _, x := range s.send(choice, word) {
				energy += dsp.Norm(x) / float64(len(words)*len(word)/s.NT)
			}
		}
		if energy == 0 {
			return s, fmt.Errorf("precoder %d, counted from 0, sends nothing; leave it out", choice)
		}
		matrix = slices.Clone(matrix)
		for j := range matrix {
			matrix[j] /= complex(math.Sqrt(energy), 0)
		}
		scaled.Matrices = append(scaled.Matrices, matrix)
	}
	return scaled, nil
}

// send returns what each antenna sends for a word, one use after another.
func (s Set) send(choice int, word []complex128) []complex128 {
	sent := make([]complex128, len(word)/s.NT*s.Antennas)
	for j, x := range word {
		if x == 0 {
			continue
		}
		use, n := j/s.NT, j%s.NT
		for antenna := range s.Antennas {
			sent[use*s.Antennas+antenna] += s.Matrices[choice][antenna*s.NT+n] * x
		}
	}
	return sent
}

// Diagonals returns the gain that each precoder gives each antenna, or false
// unless every precoder leaves each antenna its own signal and silences none.
func (s Set) Diagonals() (gains [][]complex128, ok bool) {
	if s.Antennas != s.NT {
		return nil, false
	}
	for _, matrix := range s.Matrices {
		var diagonal []complex128
		for j, weight := range matrix {
			if onDiagonal := j/s.NT == j%s.NT; onDiagonal != (weight != 0) {
				return nil, false
			} else if onDiagonal {
				diagonal = append(diagonal, weight)
			}
		}
		gains = append(gains, diagonal)
	}
	return gains, true
}
