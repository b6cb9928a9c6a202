package stream

// Tuning is the attribute of a stream that a radio received. Its values are
// those that the radio read back, not those that were asked for.
type Tuning struct {
	Frequency float64 // of the stream's centre, in hertz
	Hardware  string  // the radio and its other settings, in words
}

// TagFrequency marks the first sample after a radio was retuned. Its value takes
// the place of the Frequency in [Tuning].
const TagFrequency = "frequency"

// Continuous is shared, with graph.Share, by a sink that must be fed without a pause,
// as a radio must. A source that has nothing to send then sends filler.
type Continuous struct{}

// TagPause marks a sample from a pause of the transmitter, before its first frame or
// between two. Its value is the seconds by which all later frames are behind the
// [Schedule], on top of earlier pauses.
const TagPause = "pause"
