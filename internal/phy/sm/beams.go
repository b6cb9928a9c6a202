package sm

import (
	"math/cmplx"
	"slices"
)

// A beam is a group of symbols that are multiples of one word, so that a search
// takes that word through the channel once for them all. The points of a pattern
// make a beam, and so do the four rotations of a word of QPSK.
type beam struct {
	// The word is 1 on a pattern's antennas. For a codebook, it is a mix for each use.
	pattern []int
	uses    []mix
	factors []complex64
	symbols []uint32
}

// mix is what the antennas that are on send in one channel use.
type mix struct {
	antennas []uint32
	weights  []complex64
}

func (b *beam) add(rule Rule, symbol int, factor complex128) {
	if rule.energy() {
		factor = complex(cmplx.Abs(factor), 0)
	}
	b.factors, b.symbols = append(b.factors, complex64(factor)), append(b.symbols, uint32(symbol))
}

// patternBeams lists, for each pattern in turn, the points that listed gives.
func patternBeams(rule Rule, a Alphabet, listed func(pattern int) []int) []beam {
	beams := make([]beam, len(a.Patterns))
	for pattern, antennas := range a.Patterns {
		beams[pattern].pattern = antennas
		for _, point := range listed(pattern) {
			_, x := a.Sent(pattern, point)
			beams[pattern].add(rule, pattern|point<<8, x)
		}
	}
	return beams
}

// codebookBeams groups the words with these labels.
func codebookBeams(rule Rule, a Alphabet, labels []int) (beams []beam) {
	places := map[string]int{}
	for _, label := range labels {
		word := slices.Clone(a.Word(uint16(label)))
		factor := leading(word)
		if factor != 0 {
			divide(word, factor)
		}
		key := keyOf(word)
		if _, seen := places[key]; !seen {
			places[key], beams = len(beams), append(beams, beam{uses: mixesOf(word, a.NT)})
		}
		beams[places[key]].add(rule, label, factor)
	}
	for i := range beams {
		if b := &beams[i]; len(b.symbols) == 1 { // for distances, which knows no factor
			b.uses, b.factors[0] = mixesOf(a.Word(uint16(b.symbols[0])), a.NT), 1
		}
	}
	return beams
}

func mixesOf(word []complex128, nt int) (uses []mix) {
	for use := range slices.Chunk(word, nt) {
		var m mix
		for n, x := range use {
			// A silent use keeps one antenna, since the kernel takes no empty list.
			if x != 0 || n == nt-1 && m.antennas == nil {
				m.antennas, m.weights = append(m.antennas, uint32(n)), append(m.weights, complex64(x))
			}
		}
		uses = append(uses, m)
	}
	return uses
}

// mixGains fills re and im with Σ weight·h. gains has, for each transmit antenna,
// as many real parts as re and then as many imaginary ones.
func mixGains(re, im, gains []float32, m mix) {
	for k := mixGainsVector(re, im, gains, m.antennas, m.weights); k < len(re); k++ {
		var x, y float32
		for j, n := range m.antennas {
			hr, hi, w := gains[2*int(n)*len(re)+k], gains[(2*int(n)+1)*len(re)+k], m.weights[j]
			x, y = fused(-hi, imag(w), fused(hr, real(w), x)), fused(hi, real(w), fused(hr, imag(w), y))
		}
		re[k], im[k] = x, y
	}
}

// distances fills a row of costs with Σ(r − y)²/σ² over the rows of two tables. It
// is the quicker way to price a beam of one word.
func distances(costs, r, y, noise []float32) {
	for k := distancesVector(costs, r, y[:len(r)], noise); k < len(noise); k++ {
		var sum float32
		for i := k; i < len(r); i += len(noise) {
			sum += mul(r[i]-y[i], r[i]-y[i])
		}
		costs[k] = overNoise(sum, noise[k])
	}
}
