// Package frame defines the frame format, which docs/frame-format.md
// describes. Recordings depend on every constant here.
package frame

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/phy/sm"
)

// Lengths and places of a frame's parts, in symbols. Places count from the
// preamble's first symbol.
const (
	LeadSilence = 48
	// Burst is how long one antenna keeps the air in the preamble and trailer.
	Burst          = 16
	HalfPreamble   = 2 * Burst
	PreambleLength = 2 * HalfPreamble
	// HeadLength covers the preamble and both copies of the header.
	HeadLength = PreambleLength + 2*HeaderBits
	// ExtensionLength covers both copies of the header's extension.
	ExtensionLength = 2 * ExtensionBits
	TrailerLength   = 2 * Burst
	TailSilence     = 16
)

const (
	// MinTraining is the fewest training symbols for one antenna.
	MinTraining = 8
	// MaxTrainedPatterns is the most patterns that get training of their own.
	MaxTrainedPatterns = 16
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

// Sender returns the row of a head's keying whose turn it is at symbol k.
func Sender(k int) int {
	switch {
	case k < PreambleLength:
		return k / Burst % 2
	case k < HeadLength:
		return (k - PreambleLength) / HeaderBits
	}
	return (k - HeadLength) / ExtensionBits
}

// Layout fixes the length and the known content of every part of a frame.
type Layout struct {
	sm.Alphabet
	PayloadBits int
	// PayloadSymbols holds PayloadBits, padded.
	PayloadSymbols int
	// Training is what an antenna sends to have its gains measured, and Trained
	// lists who sends it in turn: each antenna, then perhaps each pattern.
	Training []complex64
	Trained  [][]int
	// Extension is the room between header and training. It is 0 in a frame that
	// the sync block has passed on, whatever the version.
	Extension int

	// The headers of frame 0 without a code. The first is zero if version 1
	// cannot describe the alphabet.
	version1, version2 Header
}

// NewLayout returns the layout with no room for an extension. training is the
// number of symbols asked for, over all antennas.
func NewLayout(a sm.Alphabet, payloadBits, training int) Layout {
	l := Layout{Alphabet: a, PayloadBits: payloadBits, PayloadSymbols: (payloadBits + a.BitsPerSymbol() - 1) / a.BitsPerSymbol()}
	l.Training = slices.Repeat([]complex64{On}, max(MinTraining, (training+a.NT-1)/a.NT))
	if l.Complex() { // real symbols would not show the image that IQ imbalance makes
		for k := range l.Training {
			l.Training[k] = complex64(cmplx.Rect(On, math.Pi/3*float64((k+1)%3-1)))
		}
	}
	for n := range a.NT {
		l.Trained = append(l.Trained, []int{n})
	}
	// The magnitude of a sum of gains does not follow from their magnitudes.
	if l.Generalised() && len(a.Patterns) <= MaxTrainedPatterns {
		l.Trained = append(l.Trained, a.Patterns...)
	}
	l.version1, l.version2 = l.describe()
	return l
}

// Complex reports whether any point lies off the real axis.
func (l *Layout) Complex() bool {
	return slices.ContainsFunc(l.values(), func(p complex128) bool { return imag(p) != 0 })
}

// values returns the points, or all of a codebook's table.
func (l *Layout) values() []complex128 {
	if l.Codebook != nil {
		return slices.Concat(l.Table()...)
	}
	return l.Points
}

// Generalised reports whether any pattern has several antennas. A codebook has no patterns.
func (l *Layout) Generalised() bool {
	return slices.ContainsFunc(l.Patterns, func(antennas []int) bool { return len(antennas) > 1 })
}

// PatternTraining returns the entry of Trained that shows a pattern's gains by
// itself, if there is one.
func (l *Layout) PatternTraining(pattern int) (entry int, ok bool) {
	if len(l.Trained) > l.NT {
		return l.NT + pattern, true
	}
	return l.Patterns[pattern][0], len(l.Patterns[pattern]) == 1
}

// Antenna returns the transmit antenna behind row a of a [Keying].
func (l *Layout) Antenna(a int) int { return a * (l.NT - 1) }

// TrainingStart returns where an entry of Trained begins to send.
func (l *Layout) TrainingStart(entry int) int {
	return HeadLength + l.Extension + entry*len(l.Training)
}

// PayloadStart returns where the payload begins.
func (l *Layout) PayloadStart() int { return l.TrainingStart(len(l.Trained)) }

// TrailerStart returns where the trailer begins.
func (l *Layout) TrailerStart() int { return l.PayloadStart() + l.PayloadSymbols }

// Length returns the number of symbols from preamble to trailer.
func (l *Layout) Length() int { return l.TrailerStart() + TrailerLength }

// NewHead returns the keying of a preamble, with room to set a header after it.
func NewHead() Keying {
	var k Keying
	for a := range k {
		k[a] = make([]bool, HeadLength, HeadLength+ExtensionLength)
		copy(k[a], Preamble[a])
	}
	return k
}

// SetHeader writes h into a keying from [NewHead], which then ends where the
// training begins.
func (k *Keying) SetHeader(h Header) {
	k[0], k[1] = k[0][:HeadLength+h.Extension()], k[1][:HeadLength+h.Extension()]
	header, extension := h.encode()
	k.setCopies(PreambleLength, HeaderBits, header)
	if h.Extension() > 0 {
		k.setCopies(HeadLength, ExtensionBits, extension)
	}
}

// setCopies has the last antenna send the inverse of the first one's chips, so
// that half of all chips are on.
func (k *Keying) setCopies(start, bits int, word codeword) {
	first, last := k[0][start:start+bits], k[1][start+bits:start+2*bits]
	for i := range first {
		on := word[i/8]>>(7-i%8)&1 == 1
		first[i], last[i] = on, !on
	}
}

// WriteKnown writes all but the payload into silent lanes, one for each transmit
// antenna, in which the preamble begins at start.
func (l *Layout) WriteKnown(lanes [][]complex64, start int, head Keying) {
	key := func(keying Keying, start int) {
		for a, chips := range keying {
			lane := lanes[l.Antenna(a)][start:]
			for k, on := range chips {
				if on {
					lane[k] = On
				}
			}
		}
	}
	key(head, start)
	for entry, antennas := range l.Trained {
		share := complex(float32(1/math.Sqrt(float64(len(antennas)))), 0)
		for _, n := range antennas {
			for k, x := range l.Training {
				lanes[n][start+l.TrainingStart(entry)+k] = share * x
			}
		}
	}
	key(Trailer, start+l.TrailerStart())
}
