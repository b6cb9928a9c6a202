package fec

import (
	"crypto/subtle"
	_ "embed"
	"strconv"
	"strings"
)

//go:embed wifi.txt
var wifiTables string

const wifiColumns = 24

// circulant is one block of a base matrix that is not zero.
type circulant struct{ column, shift int }

// wifi is the base matrix of an IEEE 802.11 code, with blocks of size z.
type wifi struct {
	z    int
	rows [][]circulant
}

func newWifi(name string) *LDPC {
	n, _ := strconv.Atoi(strings.Split(name, "-")[1])
	base := wifi{z: n / wifiColumns}
	_, table, _ := strings.Cut(wifiTables, name)
	for line := range strings.Lines(strings.TrimSpace(table)) {
		entries := strings.Fields(line)
		if len(entries) != wifiColumns {
			break
		}
		var row []circulant
		for column, entry := range entries {
			if shift, err := strconv.Atoi(entry); err == nil {
				row = append(row, circulant{column, shift})
			}
		}
		base.rows = append(base.rows, row)
	}
	code := &LDPC{N: n, Checks: base.checks(), addParity: base.encoder()}
	for bit := range n - len(code.Checks) {
		code.Information = append(code.Information, bit)
	}
	code.schedule = newSchedule(n, code.Checks)
	return code
}

func (w wifi) checks() (checks [][]int) {
	for _, row := range w.rows {
		for i := range w.z {
			var check []int
			for _, block := range row {
				check = append(check, block.column*w.z+(i+block.shift)%w.z)
			}
			checks = append(checks, check)
		}
	}
	return checks
}

// The encoder keeps each block twice in a row, so that any rotation of it is one
// run of bytes. A sum takes the room of the largest block, in whole vectors.
const (
	sumBytes     = 96
	doubledBytes = 2 * sumBytes
)

// encoder uses the standard's structure. In the sum of all rows, every parity
// block but the first cancels; then each row gives the next parity block.
func (w wifi) encoder() (addParity func(word []uint8)) {
	first := wifiColumns - len(w.rows)
	terms := make([][]uint32, wifiColumns) // of each parity block
	for r, row := range w.rows {
		for _, c := range row {
			start := uint32(c.column*doubledBytes + c.shift)
			if c.column < first {
				terms[first] = append(terms[first], start)
			}
			if next := first + r + 1; c.column < next && next < wifiColumns {
				terms[next] = append(terms[next], start)
			}
		}
	}
	return func(word []uint8) {
		var doubled [wifiColumns * doubledBytes]uint8
		var sum [sumBytes]uint8
		for column, starts := range terms {
			block := word[column*w.z:][:w.z]
			if column >= first {
				sumBlocks(&sum, doubled[:], starts)
				copy(block, sum[:])
			}
			copy(doubled[column*doubledBytes:], block)
			copy(doubled[column*doubledBytes+w.z:], block)
		}
	}
}

// sumBlocks adds, modulo 2, the runs of bits at these starts.
func sumBlocks(sum *[sumBytes]uint8, bits []uint8, starts []uint32) {
	if sumBlocksVector(sum, bits, starts) > 0 {
		return
	}
	clear(sum[:])
	for _, start := range starts {
		subtle.XORBytes(sum[:], sum[:], bits[start:])
	}
}
