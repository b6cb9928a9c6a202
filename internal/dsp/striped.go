package dsp

import "github.com/smflow/smflow/internal/dsp/simd"

// striped is a symmetric filter in the form that internal/dev/asmgen/striped.go describes.
type striped struct {
	taps   []float32
	groups [][2]int
	centre float32
	half   int // steps on each side of the centre
	step   int
	depth  int // taps in a group
	pitch  int
	most   int // outputs of each stretch that the kernel has room for
}

const (
	stripes       = 4
	stripeTile    = 4
	stripeVectors = 672 // with the samples that fill them, they just fit the first-level cache
	stripeBytes   = 8 * stripes
)

// stripe returns nil unless the taps are symmetric and each phase of their
// first half falls into whole groups, as those of a 12-symbol pulse do.
func stripe(taps []float32, step int) *striped {
	centre := len(taps) / 2
	if simd.Active != simd.AVX2 || centre%(6*step) != 0 || !symmetric(taps) {
		return nil
	}
	s := &striped{centre: taps[centre], half: centre / step, step: step, depth: 6}
	if s.half%12 == 0 {
		s.depth = 12
	}
	if s.most = (stripeVectors/step - 2*s.half) / stripeTile * stripeTile; s.most < 2*s.half {
		return nil // the stretches would be mostly overlap
	}
	s.pitch = (s.most + 2*s.half) * stripeBytes
	place := func(tap int) int { return tap%step*s.pitch + tap/step*stripeBytes }
	for phase := range step {
		for first := phase; first < centre; first += s.depth * step {
			s.groups = append(s.groups, [2]int{place(first), place(len(taps) - 1 - first)})
			for j := range s.depth {
				s.taps = append(s.taps, taps[first+j*step])
			}
		}
	}
	return s
}

func (s *striped) filter(dst, src []complex64) {
	for {
		n := min(len(dst), stripes*s.most)
		count := (n + stripes - 1) / stripes
		var starts [stripes]int
		for i := range starts {
			starts[i] = min(i*count, n-count) // the last stretches may overlap
		}
		if s.depth == 12 {
			stripedDepth12Vector(dst, src, &starts, count, s.taps, s.groups, s.centre, s.half, s.step, s.pitch)
		} else {
			stripedDepth6Vector(dst, src, &starts, count, s.taps, s.groups, s.centre, s.half, s.step, s.pitch)
		}
		if n == len(dst) {
			return
		}
		dst, src = dst[n:], src[n*s.step:]
	}
}
