package sample

// Interleave fills the start of dst with a sample of each lane in turn.
func Interleave(dst []complex64, lanes [][]complex64) {
	if len(lanes) == 2 {
		a, b := lanes[0], lanes[1][:len(lanes[0])]
		for i := range a {
			*(*[2]complex64)(dst[2*i:]) = [2]complex64{a[i], b[i]}
		}
		return
	}
	for antenna, lane := range lanes {
		for i, x := range lane {
			dst[i*len(lanes)+antenna] = x
		}
	}
}

// Deinterleave deals all of src out to the starts of the lanes.
func Deinterleave(lanes [][]complex64, src []complex64) {
	switch len(lanes) {
	case 1:
		copy(lanes[0], src)
	case 2:
		a, b := lanes[0][:len(src)/2], lanes[1][:len(src)/2]
		for i := range a {
			pair := (*[2]complex64)(src[2*i:])
			a[i], b[i] = pair[0], pair[1]
		}
	default:
		for antenna, lane := range lanes {
			for i := range lane[:len(src)/len(lanes)] {
				lane[i] = src[i*len(lanes)+antenna]
			}
		}
	}
}
