package resample

// polyphase sets dst[k] to the sum over j < taps of
// bank[rows[k]*taps+j]*src[starts[k]+j].
func polyphase(dst, src []complex64, bank []float32, taps int, starts, rows []int32) {
	for k := range dst {
		row, x := bank[int(rows[k])*taps:][:taps], src[starts[k]:][:taps]
		var re0, im0, re1, im1 float32
		for j := 1; j < len(row); j += 2 {
			re0 += row[j-1] * real(x[j-1])
			im0 += row[j-1] * imag(x[j-1])
			re1 += row[j] * real(x[j])
			im1 += row[j] * imag(x[j])
		}
		dst[k] = complex(re0+re1, im0+im1)
	}
}
