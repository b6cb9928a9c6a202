package stream

import (
	"math/bits"

	"github.com/smflow/smflow/graph"
)

// Constellation is the attribute of a stream that carries SM symbols, or the
// waveform made of them, if they are unipolar PAM from one antenna at a time.
// [AlphabetOf] describes any symbols.
type Constellation struct {
	NT     int       // transmit antennas
	Levels []float64 // ascending amplitudes with unit mean energy
}

// BitsPerSymbol returns log2(N_t·M).
func (c Constellation) BitsPerSymbol() int { return bits.Len(uint(c.NT*len(c.Levels))) - 1 }

// Packets is the attribute of a stream whose data comes in frames. A stream of
// symbols holds each frame's bits padded to whole symbols.
type Packets struct {
	Bits int // payload bits in each frame
}

// Symbols returns the number of symbols that hold one frame's payload.
func (p Packets) Symbols(c Constellation) int {
	return (p.Bits + c.BitsPerSymbol() - 1) / c.BitsPerSymbol()
}

// SymbolsOf is [Packets.Symbols] for any alphabet.
func (p Packets) SymbolsOf(a Alphabet) int {
	return (p.Bits + a.BitsPerSymbol() - 1) / a.BitsPerSymbol()
}

// Seeded is the attribute of a stream whose data is the seeded bit source's.
type Seeded struct {
	Seed   int64
	Frames int64 // how many are sent; 0 for no end
}

// Framing is the attribute of a stream that holds whole frames, with preamble,
// header and training.
type Framing struct {
	Training int // the framer's parameter of that name
}

// Pulse is the attribute of a pulse-shaped waveform. Blocks also embed it, as
// the parameters that choose the pulse.
type Pulse struct {
	SPS     int     `param:"sps" default:"12" min:"2" max:"64" help:"samples per symbol"`
	Rolloff float64 `param:"rolloff" default:"0.5" min:"0.1" max:"1" help:"excess bandwidth of the root-raised-cosine pulse"`
	Span    int     `param:"span" default:"12" min:"4" max:"64" help:"length of the pulse in symbols, an even number"`
}

// Check is for the Setup of a block that embeds the pulse.
func (p Pulse) Check() error {
	if p.Span%2 != 0 {
		return graph.BadParam("span", "%d is odd, which leaves the pulse no middle symbol; use %d", p.Span, p.Span+1)
	}
	return nil
}

// Power is the attribute of a stream whose signal level is known, from which a
// channel works out the noise for a given SNR.
type Power struct {
	// SymbolEnergy is the mean of |x|² summed over one payload symbol's samples
	// and over the transmit antennas.
	SymbolEnergy float64
}

// Level is the attribute of a simulated stream behind a matched filter, where it
// stands in for [Power]. It is for blocks that model hardware, such as a converter.
// A receiver must measure the level for itself.
type Level struct {
	MeanSquare float64 // of the signal at one antenna, at the middle of a payload symbol
}

// Shift is the attribute of a waveform that was moved in frequency.
type Shift struct {
	Hz float64 // in all, since the transmitter
}

// Origin is the attribute of a stream that was decimated or resampled. Its
// item k stands at sample k·Step of the source.
type Origin struct {
	Step float64
}

// Fading is the attribute of a stream of symbols, or observations of them,
// that went through a symbol-level channel.
type Fading struct {
	Symbols int // how many consecutive symbols share one fade
}

// PhaseBlind is the attribute of a stream that was made from energies alone,
// and is of no use to a coherent detector.
type PhaseBlind struct{}
