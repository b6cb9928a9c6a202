package dsp

// short is a filter of small step in the form that internal/dev/asmgen/short.go describes.
type short struct {
	vectors []float32
	offsets []int
	step    int
	depth   int
	width   int
}

const (
	widest      = 8  // samples in a vector
	longestTaps = 64 // of a short filter
)

// shorten returns nil unless the taps fill whole groups of vectors.
func shorten(taps []float32, step int) *short {
	width, depth := samplesPerVector(), 2
	if len(taps)%3 == 0 {
		depth = 3
	}
	if len(taps) == width && step == 1 {
		depth = 1
	}
	if step > 2 || len(taps) > longestTaps || len(taps)%(depth*width) != 0 {
		return nil
	}
	s := &short{step: step, depth: depth, width: width, vectors: make([]float32, 0, 2*width*len(taps)/step)}
	for first := 0; first < len(taps); first += depth * width {
		for offset := first; offset < first+width; offset += step {
			s.offsets = append(s.offsets, offset)
			for i := range depth * width {
				tap := taps[offset+i/width*width+i%step]
				s.vectors = append(s.vectors, tap, tap)
			}
		}
	}
	return s
}

func (s *short) filter(dst, src []complex64) {
	if len(dst) < s.width {
		var in [2*widest + longestTaps]complex64
		var out [widest]complex64
		copy(in[:], src)
		s.kernel(out[:s.width], in[:])
		copy(dst, out[:])
	} else if s.kernel(dst, src) < len(dst) {
		last := len(dst) - s.width // overlaps the vector before
		s.kernel(dst[last:], src[last*s.step:])
	}
}

func (s *short) kernel(dst, src []complex64) int {
	switch {
	case s.depth == 1:
		return shortStep1Depth1Vector(dst, src, s.vectors, s.offsets)
	case s.step == 1 && s.depth == 2:
		return shortStep1Depth2Vector(dst, src, s.vectors, s.offsets)
	case s.step == 1:
		return shortStep1Depth3Vector(dst, src, s.vectors, s.offsets)
	case s.depth == 2:
		return shortStep2Depth2Vector(dst, src, s.vectors, s.offsets)
	}
	return shortStep2Depth3Vector(dst, src, s.vectors, s.offsets)
}
