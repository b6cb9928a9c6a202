package stream

// LLR is the log-likelihood ratio of one bit, ln P(0)/P(1), so that a positive
// value speaks for 0. A stream has one lane, with the bits in the order in
// which the mapper took them, and without its padding.
type LLR float32

// TagCode stands beside [TagFrame] on a frame that holds codewords, from the
// encoder or the sync block up to the decoder. Its value is the [Coding.ID].
const TagCode = "code"

// Coding is the attribute of a stream that an encoder made. Its [Packets]
// count the coded bits.
type Coding struct {
	// ID is the number by which a frame's header names the code: 1 to 65535.
	ID   int
	Name string
	// Rate is the share of a codeword's bits that are information.
	Rate float64
	// Unframed is set when the data had no frames, so that the packets are only
	// the encoder's way to mark codewords, and none can be lost.
	Unframed bool
}

// TagAirtime stands beside [TagFrame] after a sync block that knows the symbol
// rate. Its value is the seconds that the frame takes, with the silence that
// every frame has.
const TagAirtime = "airtime"
