package stream

// Feedback is the attribute of a receiver's choices of precoder, and of the
// waveform that they are applied to. Choice k is the number of the precoder for
// frame k, as a float64.
type Feedback struct {
	Delay   int // frames from the one that was measured to the one that takes the choice
	Choices int // how many precoders there are
	// PhaseBlind says that the choices were made from magnitudes of gains alone.
	PhaseBlind bool
}

// TagBenefit stands on a choice, and says how well the precoder of a frame that has arrived
// suited its gains: 1 if no other gave a greater least distance, and 0 if that
// distance was the mean over all precoders.
const TagBenefit = "benefit"
