package fec

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// LooksQuasiCyclic reports whether a text that is no alist is likely to be the
// base matrix of a quasi-cyclic code.
func LooksQuasiCyclic(text string) bool {
	_, err := ExpandQuasiCyclic(text)
	return err == nil || slices.Contains(strings.Fields(text[:min(len(text), 1<<12)]), "-1")
}

// ExpandQuasiCyclic returns the alist of a base matrix. The text has the numbers
// of block columns and block rows and the block size z, then the rows. An entry
// of −1 is a block of zeros, and s is the identity turned s places to the right.
func ExpandQuasiCyclic(text string) (alist string, err error) {
	r := &alistReader{rest: text}
	columns := r.number(r.word(), 2, MaxWordBits, "the number of block columns")
	rows := r.number(r.word(), 1, maxChecks, "the number of block rows")
	base := wifi{z: r.number(r.word(), 1, MaxWordBits, "the block size")}
	if r.err != nil || rows >= columns || columns*base.z > MaxWordBits {
		return "", errors.New("its first line must hold the block columns, the block rows, which are fewer, and the block size, as in \"24 12 81\", " +
			"for words of up to " + strconv.Itoa(MaxWordBits) + " bits")
	}
	ones := 0
	for row := 0; row < rows && r.err == nil; row++ {
		base.rows = append(base.rows, nil)
		for column := range columns {
			if shift := r.number(r.word(), -1, MaxWordBits, "entry %d of block row %d", column+1, row+1); shift >= 0 {
				base.rows[row], ones = append(base.rows[row], circulant{column, shift}), ones+base.z
			}
		}
	}
	switch extra := r.word(); {
	case r.err != nil:
		return "", r.err
	case extra != "":
		return "", fmt.Errorf("line %d: %.20q follows the last block row; correct the first line, or remove it, since no bits can be punctured", r.line, extra)
	case ones > maxOnes:
		return "", fmt.Errorf("the matrix has %d ones, and the limit is %d; use a shorter or sparser code", ones, maxOnes)
	}
	return (&LDPC{N: columns * base.z, Checks: base.checks()}).Alist(), nil
}
