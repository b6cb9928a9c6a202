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
	code := &LDPC{N: n, Checks: base.checks(), addParity: base.addParity}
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

// addParity uses the standard's structure. In the sum of all rows, every parity
// block but the first cancels; then each row gives the next parity block.
func (w wifi) addParity(word []uint8) {
	z, first := w.z, wifiColumns-len(w.rows)
	block := func(column int) []uint8 { return word[column*z:][:z] }
	add := func(sum []uint8, c circulant) {
		subtle.XORBytes(sum, sum, block(c.column)[c.shift:])
		subtle.XORBytes(sum[z-c.shift:], sum[z-c.shift:], block(c.column)[:c.shift])
	}
	clear(word[first*z:])
	for r, row := range w.rows {
		// The last row's sum is needed only in the total.
		sum := block(first + (r+1)%len(w.rows))
		for _, c := range row {
			if c.column < first {
				add(sum, c)
			}
		}
		if r+1 < len(w.rows) {
			subtle.XORBytes(block(first), block(first), sum)
		}
	}
	for r, row := range w.rows[:len(w.rows)-1] {
		for _, c := range row {
			if first <= c.column && c.column <= first+r {
				add(block(first+r+1), c)
			}
		}
	}
}
