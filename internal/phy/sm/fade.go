package sm

import (
	"fmt"
	"math/bits"

	"github.com/smflow/smflow/internal/dsp"
)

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

// The most antennas at each end, and the most gains or received values of a symbol.
const (
	MaxTransmit = 64
	MaxReceive  = 1024
	MaxGains    = 4096
)

// limit is the most antennas at either end, and the most levels, that the slicing
// kernels take.
const limit = 64

// CheckReceive reports why nr antennas cannot receive an alphabet. The error reads
// on from "nr".
func CheckReceive(a Alphabet, nr int) error {
	most := min(MaxReceive, MaxGains/max(a.NT, a.Uses()))
	if nr < 1 || nr > most {
		return fmt.Errorf("is %d, but %s allows 1 to %d, since a symbol has at most %d gains and as many received values; lower nr or nt",
			nr, a, most, MaxGains)
	}
	return nil
}

// ReceivedLane returns the first lane of r for a channel use.
func ReceivedLane(nt, nr, use int) int {
	if use == 0 {
		return 0
	}
	return 2 * nr * (nt + use)
}

// checkSizes and checkLanes stand in for the bounds checks that kernels lack.
func checkSizes(nt, nr, levels int) {
	if min(nt, nr, levels) < 1 || max(nt, levels) > limit || nr > MaxReceive {
		panic("sm: too few or too many antennas or levels")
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
func checkObservations(lanes [][]float32, nt, uses, nr, from, count int) [][]float32 {
	if from < 0 {
		panic("sm: negative position")
	}
	used := 2*nr*(nt+uses) + 1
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
	// columns holds what a codebook's words send, for each use and antenna.
	columns [][]complex64
}

// NewFader returns a fader for nr receive antennas.
func NewFader(a Alphabet, nr int) *Fader {
	checkSizes(a.NT, nr, 1)
	f := &Fader{nt: a.NT, nr: nr}
	if a.Codebook != nil {
		f.columns = dsp.Lanes[complex64](a.Uses()*a.NT, a.Size())
		for label, word := range a.Table() {
			for at, x := range word {
				f.columns[at][label] = complex64(x)
			}
		}
	}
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
	if f.columns != nil {
		f.addWords(lanes, sent)
		return
	}
	checkLanes(lanes, 2*f.nr*(f.nt+1), len(sent))
	var members [fadeRun]uint32
	var re, im [fadeRun]float32
	for first := 0; first < f.nt; first += 32 {
		for from := 0; from < len(sent); from += fadeRun {
			symbols, table := sent[from:min(from+fadeRun, len(sent))], &f.members[first/32]
			for k, symbol := range symbols {
				x, scale := f.points[symbol>>8], f.scales[uint8(symbol)]
				members[k], re[k], im[k] = table[uint8(symbol)], real(x)*scale, imag(x)*scale
			}
			addPatterns(lanes, lanes[2*f.nr*(first+1):], from, min(32, f.nt-first), f.nr, members[:len(symbols)], re[:], im[:])
		}
	}
}

// fadeRun is how many symbols are looked up at a time.
const fadeRun = 256

// addWords adds one antenna's share of one use at a time, as a pattern of that antenna alone.
func (f *Fader) addWords(lanes [][]float32, sent []uint16) {
	checkLanes(lanes, 2*f.nr*(f.nt+len(f.columns)/f.nt), len(sent))
	var members [fadeRun]uint32
	var re, im [fadeRun]float32
	for k := range members {
		members[k] = 1 << 31
	}
	for from := 0; from < len(sent); from += fadeRun {
		symbols := sent[from:min(from+fadeRun, len(sent))]
		for at, column := range f.columns {
			for k, symbol := range symbols {
				re[k], im[k] = real(column[symbol]), imag(column[symbol])
			}
			received, gains := lanes[ReceivedLane(f.nt, f.nr, at/f.nt):], lanes[2*f.nr*(at%f.nt+1):]
			addPatterns(received, gains, from, 1, f.nr, members[:len(symbols)], re[:], im[:])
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
