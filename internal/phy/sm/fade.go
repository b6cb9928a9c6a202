package sm

import "math/bits"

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

// checkObservations returns the lanes that hold observations from to from+count.
func checkObservations(lanes [][]float32, nt, nr, from, count int) [][]float32 {
	if from < 0 {
		panic("sm: negative position")
	}
	used := 2*nr*(nt+1) + 1
	checkLanes(lanes, used, from+count)
	return lanes[:used]
}

// Fader forms r = Hx for the symbols of one alphabet. Goroutines may share one.
type Fader struct {
	nt, nr int
	levels []float32 // of unipolar PAM, which needs no more
	points [MaxPoints]complex64
	scales [MaxPatterns]float32
	// members has a bit for each antenna of a pattern, 32 antennas to a word and
	// the first in the highest bit.
	members [limit / 32][MaxPatterns]uint32
}

// NewFader returns a fader for nr receive antennas.
func NewFader(a Alphabet, nr int) *Fader {
	checkSizes(a.NT, nr, 1)
	f := &Fader{nt: a.NT, nr: nr}
	levels, _ := a.Levels()
	for _, level := range levels {
		f.levels = append(f.levels, float32(level))
	}
	for i, p := range a.Points {
		f.points[i] = complex64(p)
	}
	for i, antennas := range a.Patterns {
		f.scales[i] = 1 / sqrt(float32(len(antennas)))
		for _, n := range antennas {
			f.members[n/32][i] |= 1 << (31 - n%32)
		}
	}
	return f
}

// Add adds Hx, for each symbol sent, to the r lanes of an observation.
func (f *Fader) Add(lanes [][]float32, sent []uint16) {
	if f.levels != nil {
		AddFaded(lanes, sent, f.nt, f.nr, f.levels)
		return
	}
	checkLanes(lanes, 2*f.nr*(f.nt+1), len(sent))
	const run = 256
	var members [run]uint32
	var re, im [run]float32
	for first := 0; first < f.nt; first += 32 {
		for from := 0; from < len(sent); from += run {
			symbols, table := sent[from:min(from+run, len(sent))], &f.members[first/32]
			for k, symbol := range symbols {
				x, scale := f.points[symbol>>8], f.scales[uint8(symbol)]
				members[k], re[k], im[k] = table[uint8(symbol)], real(x)*scale, imag(x)*scale
			}
			addPatterns(lanes, lanes[2*f.nr*(first+1):], from, min(32, f.nt-first), f.nr, members[:len(symbols)], re[:], im[:])
		}
	}
}

func addPatterns(lanes, gains [][]float32, from, nt, nr int, members []uint32, re, im []float32) {
	for k := addPatternsVector(lanes, gains, from, nt, nr, members, re, im); k < len(members); k++ {
		for i := range nr {
			var hr, hi float32
			for left := bits.Reverse32(members[k]); left != 0; left &= left - 1 {
				lane := 2*nr*bits.TrailingZeros32(left) + i
				hr, hi = hr+gains[lane][from+k], hi+gains[lane+nr][from+k]
			}
			lanes[i][from+k] += mul(hr, re[k]) - mul(hi, im[k])
			lanes[nr+i][from+k] += mul(hr, im[k]) + mul(hi, re[k])
		}
	}
}
