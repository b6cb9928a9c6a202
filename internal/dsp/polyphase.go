package dsp

// Polyphase sets dst[k] to the sum over j < taps of
// bank[rows[k]*taps+j]*src[starts[k]+j]. taps is a positive multiple of 16.
func Polyphase(dst, src []complex64, bank []float32, taps int, starts, rows []int32) {
	if taps <= 0 || taps%16 != 0 {
		panic("dsp: a polyphase row needs a multiple of 16 taps")
	}
	starts, rows = first(starts, len(dst)), first(rows, len(dst))
	lastStart, lastRow := len(src)-taps, len(bank)/taps-1
	for k, start := range starts {
		if start|rows[k] < 0 || int(start) > lastStart || int(rows[k]) > lastRow {
			panic("dsp: polyphase index out of range")
		}
	}
	for k := polyphaseVector(dst, src, bank, taps, starts, rows); k < len(dst); k++ {
		dst[k] = dot(bank[int(rows[k])*taps:][:taps], src[starts[k]:])
	}
}
