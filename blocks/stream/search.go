package stream

// Search is the attribute of a sync block's list of frames. Through it, a block that
// knows the recording adds to what the search saw, once the list has ended.
type Search interface {
	// Miss says why no frame was found. It is false if frames were found, or if the
	// sync block has itself named the cause.
	Miss() (Miss, bool)
}

// Miss is what a search without a frame saw, and what to try next.
type Miss struct {
	Saw, Try string
	// Decisive marks a cause that the samples' spectrum cannot add to.
	Decisive bool
	// Short marks samples that are too few for one frame.
	Short bool
}
