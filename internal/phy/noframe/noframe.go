// Package noframe lets a sync block hand what it saw to a block that knows the
// recording too, so that the user gets one explanation instead of two.
package noframe

// Clue is an attribute, by pointer, of a sync block's list of frames. The sync
// block fills it in before that list ends.
type Clue struct {
	// Wanted is set in Setup by the block that will tell the user.
	Wanted bool
	// Saw is empty if there is nothing to explain, or the user has been told.
	Saw, Try string
	// Decisive marks a cause that the samples' spectrum cannot add to.
	Decisive bool
	// Short marks samples that are too few for one frame.
	Short bool
}
