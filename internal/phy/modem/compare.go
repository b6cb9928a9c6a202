package modem

import (
	"math/bits"

	"github.com/smflow/smflow/internal/phy/sm"
)

// Differences counts the errors in a run of symbols.
type Differences struct {
	Symbol, Detectable, Level, Bit int64
	// BitSquares sums the square of each symbol's number of bit errors.
	BitSquares int64
}

// Add adds other's counts to d.
func (d *Differences) Add(other Differences) {
	d.Symbol += other.Symbol
	d.Detectable += other.Detectable
	d.Level += other.Level
	d.Bit += other.Bit
	d.BitSquares += other.BitSquares
}

// compareRun keeps the kernel's sums within 32 bits.
const compareRun = 1 << 20

// CompareIn counts how got differs from sent, in any alphabet. A codebook has no
// level errors, and all its errors count as detectable.
func CompareIn(a sm.Alphabet, sent, got []uint16) (d Differences) {
	switch {
	case a.Codebook == nil:
		return Compare(sent, got, a.Points[0] == 0)
	case a.Size() <= sm.MaxPatterns: // its words look like antennas
		return Compare(sent, got, false)
	}
	for k, symbol := range sent {
		wrong := int64(bits.OnesCount16(symbol ^ got[k]))
		d.Symbol, d.Bit, d.BitSquares = d.Symbol+min(wrong, 1), d.Bit+wrong, d.BitSquares+wrong*wrong
	}
	d.Detectable = d.Symbol
	return d
}

// Compare counts how got differs from sent. With silentLevel, level 0 sends
// nothing, so a wrong antenna alone is no detectable error there.
func Compare(sent, got []uint16, silentLevel bool) Differences {
	var d Differences
	for from := 0; from < len(sent); from += compareRun {
		to := min(from+compareRun, len(sent))
		d.Add(compare(sent[from:to], got[from:to]))
	}
	if !silentLevel {
		d.Detectable = d.Symbol
	}
	return d
}

// compare takes level 0 to be silent.
func compare(sent, got []uint16) (d Differences) {
	var sums [5][16]uint32
	done := compareVector(sent, got, &sums)
	if done > 0 {
		for j, total := range [...]*int64{&d.Symbol, &d.Level, &d.Bit, &d.BitSquares, &d.Detectable} {
			for _, n := range &sums[j] {
				*total += int64(n)
			}
		}
	}
	for k := done; k < len(sent); k++ {
		if x := sent[k] ^ got[k]; x != 0 {
			// The Gray code of an XOR is the XOR of the Gray codes.
			wrong := int64(bits.OnesCount16(x ^ x>>1&0x7f00))
			d.Symbol++
			d.Level += int64(min(x>>8, 1))
			d.Bit += wrong
			d.BitSquares += wrong * wrong
			d.Detectable += int64(min((sent[k]|got[k])>>8, 1))
		}
	}
	return d
}
