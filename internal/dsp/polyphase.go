package dsp

import (
	"math"
	"slices"
)

// Polyphase sets dst[i][k] to the sum over j < taps of
// bank[rows[k]*taps+j]*src[i][starts[k]+j], for two lanes, which may be the same.
// taps is a positive multiple of 16.
func Polyphase(dst, src [2][]complex64, bank []float32, taps int, starts, rows []int32) {
	if taps <= 0 || taps%16 != 0 {
		panic("dsp: a polyphase row needs a multiple of 16 taps")
	}
	n := len(dst[0])
	starts, rows = first(starts, n), first(rows, n)
	if !allBelow(starts, min(len(src[0]), len(src[1]))-taps+1) || !allBelow(rows, len(bank)/taps) {
		panic("dsp: polyphase index out of range")
	}
	lanes, done := 2, 0
	if n > 0 && &dst[0][0] == &dst[1][0] {
		lanes, done = 1, polyphaseVector(dst[0], src[0], bank, taps, starts, rows)
	} else {
		done = polyphasePairVector(dst[0], src[0], bank, taps, starts, rows, first(dst[1], n), src[1])
	}
	for i := range lanes {
		for k := done; k < n; k++ {
			dst[i][k] = dot(bank[int(rows[k])*taps:][:taps], src[i][starts[k]:])
		}
	}
}

// allBelow reports whether every index lies from 0 to limit-1.
func allBelow(indices []int32, limit int) bool {
	bound := uint32(max(0, min(limit, math.MaxInt32)))
	var largest [16]uint32
	for _, index := range indices[largestVector(indices, &largest):] {
		largest[0] = max(largest[0], uint32(index))
	}
	return len(indices) == 0 || slices.Max(largest[:]) < bound
}
