package dsp

// Packed holds the samples of one or more lanes as a file does: the first
// sample of each lane, then the second of each, and so on.
type Packed struct {
	Lanes  int
	Floats []complex64 // the samples, unless Ints has them
	Ints   []int16     // I and Q in turn
	Scale  float32     // what an integer 1 stands for
}

// Mapped is a recording whose samples can be filtered where they lie.
// Goroutines may share one.
type Mapped interface {
	// Len returns the number of samples in each lane.
	Len() int64
	// View lends use the samples at offsets from up to to, which lie within the
	// recording, as a Packed for each file. They may hold NaN or infinity. It
	// fails if a file has shrunk.
	View(from, to int64, use func(files []Packed)) error
	// Read fills the lanes with the samples from an offset on. It gives zeros
	// outside the recording, and for samples that are not finite.
	Read(lanes [][]complex64, from int64) error
}
