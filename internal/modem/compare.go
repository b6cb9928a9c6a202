package modem

import (
	"math/bits"
	"sync"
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

// A verdict packs one symbol's four counts into a word, in fields wide enough
// for the sum of verdictRun verdicts.
const (
	verdictRun   = 2048
	levelShift   = 12
	bitShift     = 24
	squaresShift = 44
)

// verdicts is indexed by sent XOR got. That is enough, since the Gray code of
// an XOR is the XOR of the Gray codes.
var verdicts = sync.OnceValue(func() *[1 << 16]uint64 {
	table := new([1 << 16]uint64)
	for x := 1; x < len(table); x++ {
		level := x >> 8
		wrongBits := uint64(bits.OnesCount(uint(x&0xff)) + bits.OnesCount(uint(level^level>>1)))
		table[x] = 1 | uint64(min(level, 1))<<levelShift | wrongBits<<bitShift | wrongBits*wrongBits<<squaresShift
	}
	return table
})

// Compare counts how got differs from sent. With silentLevel, level 0 sends
// nothing, so a wrong antenna alone is no detectable error there.
func Compare(sent, got []uint16, silentLevel bool) Differences {
	var d Differences
	table := verdicts()
	for from := 0; from < len(sent); from += verdictRun {
		run := sent[from:min(from+verdictRun, len(sent))]
		decided := got[from:][:len(run)]
		var sum uint64
		for k, symbol := range run {
			sum += table[symbol^decided[k]]
		}
		d.Symbol += int64(sum & (1<<levelShift - 1))
		d.Level += int64(sum & (1<<bitShift - 1) >> levelShift)
		d.Bit += int64(sum & (1<<squaresShift - 1) >> bitShift)
		d.BitSquares += int64(sum >> squaresShift)
	}
	d.Detectable = d.Symbol
	if silentLevel {
		d.Detectable -= hiddenErrors(sent, got[:len(sent)])
	}
	return d
}

// hiddenErrors counts symbols with level 0 on both sides but another antenna.
// It does not branch, since these are frequent and unpredictable.
func hiddenErrors(sent, got []uint16) (hidden int64) {
	for k, symbol := range sent {
		a, b := int64(symbol), int64(got[k])
		hidden -= ((a | b - 256) & -(a ^ b)) >> 63
	}
	return hidden
}
