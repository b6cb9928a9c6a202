package stream

// Sender is the attribute of a stream whose transmitter is part of the same run.
// A counter asks it how many frames to expect of a run that is cut short, or
// still going. A block that holds frames back, as a radio's queue does, puts a
// Sender of its own in its place, with graph.WithAttr[stream.Sender].
type Sender interface {
	// FramesSent may be called from any goroutine.
	FramesSent() int64
}

// Unseeded is the attribute of a stream whose data cannot be taken for the seeded
// bit source's. A counter then needs to be told what was sent.
type Unseeded struct{}

// TagStart stands beside [TagFrame] after a sync block. Its value is the [Frame]'s Start.
const TagStart = "start"
