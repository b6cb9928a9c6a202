package fec

import (
	"fmt"
	"math/bits"
)

// maxEliminated bounds the memory and time that an encoder takes to prepare.
const maxEliminated = 8192

// bitset holds bit i in word i/64.
type bitset []uint64

func (s bitset) flip(i int) { s[i/64] ^= 1 << (i % 64) }

// trimmed returns s without its highest words that are zero.
func (s bitset) trimmed() bitset {
	for len(s) > 0 && s[len(s)-1] == 0 {
		s = s[:len(s)-1]
	}
	return s
}

// equation gives one parity bit from bits before it. It is a check as the
// matrix has it, or else a dense sum of checks.
type equation struct {
	sparse []int
	dense  bitset
}

func (e equation) exists() bool { return e.sparse != nil || e.dense != nil }

func (e equation) addTo(sum bitset) {
	for _, bit := range e.sparse {
		sum.flip(bit)
	}
	for i, word := range e.dense {
		sum[i] ^= word
	}
}

func (e equation) odd(word bitset) bool {
	var sum uint64
	for _, bit := range e.sparse {
		sum ^= word[bit/64] >> (bit % 64) & 1
	}
	for i, mask := range e.dense {
		sum ^= word[i] & mask
	}
	return bits.OnesCount64(sum)%2 == 1
}

// echelon is a matrix of checks in which no two end at the same bit, indexed by
// that bit. The bits at which none ends are the information, which so stands as
// early in the word as the code allows.
type echelon []equation

func newEchelon(n int, checks [][]int) (echelon, error) {
	rows := make(echelon, n)
	var clashing []equation
	for _, check := range checks {
		if len(check) == 0 {
			continue
		}
		if row := &rows[check[len(check)-1]]; row.exists() {
			clashing = append(clashing, equation{sparse: check})
		} else {
			row.sparse = check
		}
	}
	if len(clashing) > maxEliminated {
		return nil, fmt.Errorf("%d of its checks end in the same column as another, and the encoder can eliminate %d at most; "+
			"use a shorter code, or order the columns so that the parity part is nearly triangular", len(clashing), maxEliminated)
	}
	for _, check := range clashing {
		sum := make(bitset, (n+63)/64)
		check.addTo(sum)
		// A check that the others imply comes to nothing.
		for sum = sum.trimmed(); len(sum) > 0; sum = sum.trimmed() {
			row := &rows[64*(len(sum)-1)+bits.Len64(sum[len(sum)-1])-1]
			if !row.exists() {
				row.dense = sum
				break
			}
			row.addTo(sum)
		}
	}
	return rows, nil
}

func (rows echelon) information() (positions []int) {
	for bit, row := range rows {
		if !row.exists() {
			positions = append(positions, bit)
		}
	}
	return positions
}

func (rows echelon) addParity(word []uint8) {
	var storage [MaxWordBits / 64]uint64
	known := bitset(storage[:])
	for bit, row := range rows {
		if row.exists() {
			if word[bit] = 0; row.odd(known) {
				word[bit] = 1
			}
		}
		known[bit/64] |= uint64(word[bit]&1) << (bit % 64)
	}
}
