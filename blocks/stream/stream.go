// Package stream defines what smflow's blocks send each other: the item
// types, the attributes that describe a stream, and the keys of tags.
//
// IQ samples are plain complex64, a lane for each antenna, with full scale at
// ±1. Energies are float32, a lane for each antenna.
package stream

// Bit is 0 or 1.
type Bit uint8

// Symbol is one use of the channel: which antennas send, and which point.
type Symbol uint16

// NewSymbol combines indices into the Patterns and the Points of an [Alphabet].
// In a [Constellation] they are the antenna and the level.
func NewSymbol(antenna, level int) Symbol { return Symbol(antenna | level<<8) }

// Pattern returns the index into the Patterns of the [Alphabet].
func (s Symbol) Pattern() int { return int(s & 0xff) }

// Point returns the index into the Points of the [Alphabet].
func (s Symbol) Point() int { return int(s >> 8) }

// Antenna is [Symbol.Pattern] in a [Constellation]: the transmit antenna.
func (s Symbol) Antenna() int { return s.Pattern() }

// Level is [Symbol.Point] in a [Constellation]: the index into its Levels.
func (s Symbol) Level() int { return s.Point() }

// Keys of the tags that the stock blocks write and read.
const (
	// TagFrame marks the first item of a frame. Its value is the frame's
	// sequence number.
	TagFrame = "frame"
	// TagSNR stands beside TagFrame after the estimator. Its value is the
	// frame's estimated SNR in dB.
	TagSNR = "snr_db"
	// TagGap marks the first sample after a break in a stream. Its value is
	// the number of samples missing, or 0 if that is unknown.
	TagGap = "gap"
)

// Frame describes one frame that the receiver found.
type Frame struct {
	Sequence int64
	// Start and Length place the frame, from its preamble to its trailer, in
	// the samples of the receiver's source.
	Start, Length int64
	// CarrierOffset is in cycles per symbol.
	CarrierOffset float64
	// ClockOffsetPPM is positive when the frame took more samples than nominal.
	ClockOffsetPPM float64
}

// FrameErrors is the error counter's verdict on one frame.
type FrameErrors struct {
	Sequence                                             int64
	SNRdB                                                float64 // as estimated
	Symbols, SymbolErrors, DetectableErrors, LevelErrors int64
	Bits, BitErrors                                      int64
	Words, WordErrors                                    int64   // 0 on uncoded frames
	Time                                                 float64 // seconds of signal at the frame's start
	Lost                                                 int64   // frames lost since the previous verdict
}
