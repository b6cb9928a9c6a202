package dsp

// Packed holds the samples of one or more lanes as a file does: the first
// sample of each lane, then the second of each, and so on.
type Packed struct {
	Lanes  int
	Floats []complex64 // the samples, unless Ints has them
	Ints   []int16     // I and Q in turn
	Scale  float32     // what an integer 1 stands for

	// second, if set, is the second of two lanes, and Floats is the first alone.
	second []complex64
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

func (p Packed) len() int { return (len(p.Floats) + len(p.Ints)/2) / p.Lanes }

// first returns the first n samples of each lane, and panics if there are fewer.
func (p Packed) first(n int) Packed {
	if p.Floats != nil {
		p.Floats = first(p.Floats, n*p.Lanes)
	} else {
		p.Ints = first(p.Ints, 2*n*p.Lanes)
	}
	return p
}

// unpack fills dst with samples that lie stride apart, counting those of all lanes.
func (p Packed) unpack(dst []complex64, from, stride int) {
	for k := range dst {
		if i := from + k*stride; p.Floats != nil {
			dst[k] = p.Floats[i]
		} else {
			dst[k] = complex(p.Scale*float32(p.Ints[2*i]), p.Scale*float32(p.Ints[2*i+1]))
		}
	}
}
