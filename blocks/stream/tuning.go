package stream

// Tuning is the attribute of a stream that a radio received. Its values are
// those that the radio read back, not those that were asked for.
type Tuning struct {
	Frequency float64 // of the stream's centre, in hertz
	Hardware  string  // the radio and its other settings, in words
}
