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

// Fader forms r = Hx for the symbols of one alphabet. Goroutines may share one.
type Fader struct {
	alphabet Alphabet
	nr       int
	levels   []float32 // of unipolar PAM
}

// NewFader returns a fader for nr receive antennas.
func NewFader(a Alphabet, nr int) *Fader {
	f := &Fader{alphabet: a, nr: nr}
	levels, _ := a.Levels()
	for _, level := range levels {
		f.levels = append(f.levels, float32(level))
	}
	return f
}

// Add adds Hx, for each symbol sent, to the r lanes of an observation.
func (f *Fader) Add(lanes [][]float32, sent []uint16) {
	if f.levels != nil {
		AddFaded(lanes, sent, f.alphabet.NT, f.nr, f.levels)
		return
	}
	for k, symbol := range sent {
		antennas, x := f.alphabet.Sent(int(symbol&0xff), int(symbol>>8))
		for i := range f.nr {
			var h complex64
			for _, n := range antennas {
				h += complex(lanes[2*f.nr*(n+1)+i][k], lanes[2*f.nr*(n+1)+f.nr+i][k])
			}
			h *= complex64(x)
			lanes[i][k] += real(h)
			lanes[f.nr+i][k] += imag(h)
		}
	}
}
