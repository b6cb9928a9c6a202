package sm

// AddFaded adds h[antenna]*level, for each symbol sent, to the r lanes of an
// observation. The symbols must be valid for nt and levels.
func AddFaded(lanes [][]float32, sent []uint16, nt, nr int, levels []float32) {
	checkSizes(nt, nr, len(levels))
	checkLanes(lanes, 2*nr*(nt+1), len(sent))
	var table [limit]float32
	copy(table[:], levels)
	done := addFadedVector(lanes, sent, nt, nr, &table, len(levels))
	for k := done; k < len(sent); k++ {
		h, level := lanes[2*nr*(1+int(sent[k]&0xff)):], levels[sent[k]>>8]
		for i, r := range lanes[:2*nr] {
			r[k] += float32(h[i][k] * level)
		}
	}
}

// limit is the most antennas at either end, and the most levels.
const limit = 64

// checkSizes and checkLanes stand in for the bounds checks that kernels lack.
func checkSizes(nt, nr, levels int) {
	if min(nt, nr, levels) < 1 || max(nt, nr, levels) > limit {
		panic("sm: antennas and levels must number from 1 to 64")
	}
}

func checkLanes(lanes [][]float32, count, length int) {
	for i := range count {
		if len(lanes[i]) < length {
			panic("sm: a lane is too short")
		}
	}
}
