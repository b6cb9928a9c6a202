// Package frame defines the frame format, which docs/frame-format.md
// describes. Recordings depend on every constant here.
package frame

import "math"

// Version is the format version that the header carries.
const Version = 1

// Lengths and places of a frame's parts, in symbols. Places count from the
// preamble's first symbol.
const (
	LeadSilence = 48
	// Burst is how long one antenna keeps the air in the preamble and trailer.
	Burst          = 16
	HalfPreamble   = 2 * Burst
	PreambleLength = 2 * HalfPreamble
	// HeadLength covers the preamble and both copies of the header.
	HeadLength    = PreambleLength + 2*HeaderBits
	TrailerLength = 2 * Burst
	TailSilence   = 16

	// minTraining is the fewest training symbols for one antenna.
	minTraining = 8
)

// On is the amplitude of a known symbol that is not silent. On-off keying then
// has the payload's mean energy.
const On = math.Sqrt2

// Keying is on-off keying by the two antennas that carry a frame's known
// parts: the first and the last. Keying[a][k] tells whether a sends symbol k.
type Keying [2][]bool

// The fixed patterns were picked for low correlation with their own shifts,
// whichever antenna is faded.
var (
	Preamble = keying("0110111010000110", "0010111000110110", 2)
	Trailer  = keying("0110100001100111", "1101100010001110", 1)
)

func keying(first, last string, repeats int) Keying {
	var k Keying
	for range repeats {
		for a, pattern := range []string{first, last} {
			for _, chip := range pattern {
				k[a] = append(k[a], chip == '1')
				k[1-a] = append(k[1-a], false)
			}
		}
	}
	return k
}

// Len returns the number of symbols.
func (k Keying) Len() int { return len(k[0]) }

// Silent reports whether neither antenna sends symbol i.
func (k Keying) Silent(i int) bool { return !k[0][i] && !k[1][i] }

// Layout fixes the length of every part of a frame.
type Layout struct {
	NT          int
	Levels      []float64
	PayloadBits int
	// PayloadSymbols holds PayloadBits, padded.
	PayloadSymbols int
	// Training is the number of training symbols asked for, over all antennas.
	Training int
}

// Antenna returns the transmit antenna behind row a of a [Keying].
func (l Layout) Antenna(a int) int { return a * (l.NT - 1) }

// TrainingEach returns the number of training symbols from each antenna.
func (l Layout) TrainingEach() int { return max(minTraining, (l.Training+l.NT-1)/l.NT) }

// TrainingStart returns where an antenna's training symbols begin.
func (l Layout) TrainingStart(antenna int) int { return HeadLength + antenna*l.TrainingEach() }

// PayloadStart returns where the payload begins.
func (l Layout) PayloadStart() int { return l.TrainingStart(l.NT) }

// TrailerStart returns where the trailer begins.
func (l Layout) TrailerStart() int { return l.PayloadStart() + l.PayloadSymbols }

// Length returns the number of symbols from preamble to trailer.
func (l Layout) Length() int { return l.TrailerStart() + TrailerLength }

// NewHead returns the keying of a preamble followed by room for a header.
func NewHead() Keying {
	var k Keying
	for a := range k {
		k[a] = make([]bool, HeadLength)
		copy(k[a], Preamble[a])
	}
	return k
}

// SetHeader writes h into a keying from [NewHead]. The last antenna sends the
// inverse of the first one's chips, so half of all chips are on.
func (k Keying) SetHeader(h Header) {
	word := h.encode()
	for i := range HeaderBits {
		on := word[i/8]>>(7-i%8)&1 == 1
		k[0][PreambleLength+i] = on
		k[1][PreambleLength+HeaderBits+i] = !on
	}
}
