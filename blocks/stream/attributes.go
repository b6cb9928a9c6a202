package stream

import "math/bits"

// Constellation is the attribute of a stream that carries SM symbols, or the
// waveform made of them.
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

// Pulse is the attribute of a pulse-shaped waveform.
type Pulse struct {
	SPS     int // samples per symbol in this stream
	Rolloff float64
	Span    int // of the filter, in symbols
}

// Power is the attribute of a stream whose signal level is known, from which a
// channel works out the noise for a given SNR.
type Power struct {
	// SymbolEnergy is the mean of |x|² summed over one payload symbol's samples
	// and over the transmit antennas.
	SymbolEnergy float64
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
