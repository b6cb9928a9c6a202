package sm

// AddFaded adds h[antenna]*level, for each symbol sent, to the r lanes of an
// observation.
func AddFaded(lanes [][]float32, sent []uint16, nt, nr int, levels []float32) {
	for k, symbol := range sent {
		h := lanes[2*nr*(1+int(symbol&0xff)):]
		for i, r := range lanes[:2*nr] {
			r[k] += float32(h[i][k] * levels[symbol>>8])
		}
	}
}
