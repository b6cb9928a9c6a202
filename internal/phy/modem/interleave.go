package modem

// widestVector is the most float32 values in a vector of any kernel.
const widestVector = 16

// Interleaver sets the values of several lanes side by side, as a stream has the
// bits of a symbol. Goroutines may share one.
type Interleaver struct {
	// For each value made from one vector of every lane: its item, and its lane.
	items, lanes []uint32
}

// NewInterleaver returns one for so many lanes.
func NewInterleaver(lanes int) *Interleaver {
	v := &Interleaver{}
	for at := range lanes * widestVector {
		v.items, v.lanes = append(v.items, uint32(at/lanes)), append(v.lanes, uint32(at%lanes))
	}
	return v
}

// Interleave fills dst, which may end within the lanes' last item.
func (v *Interleaver) Interleave(dst []float32, lanes [][]float32) {
	width := len(lanes)
	whole := len(dst) / width
	for _, lane := range lanes {
		whole = min(whole, len(lane)) // the kernel checks no bounds
	}
	done := interleaveVector(dst, lanes, whole, v.items[:width*widestVector], v.lanes)
	for bit, lane := range lanes {
		for k, at := done, done*width+bit; at < len(dst); k, at = k+1, at+width {
			dst[at] = lane[k]
		}
	}
}
