package dsp

import "github.com/smflow/smflow/internal/dsp/simd"

// folded is a symmetric filter in the form that internal/dev/asmgen/folded.go describes.
type folded struct {
	vectors []float32
	offsets []int
	centre  float32
	half    int // taps on each side of the centre
	step    int
	hop     int
	spacing int
	block   int // outputs that the fast kernel makes at once
}

// fold returns nil unless the taps are symmetric and their first half falls
// into whole groups, as those of a 12-symbol pulse usually do.
func fold(taps []float32, step int) *folded {
	width, groupSize, rows := samplesPerVector(), 2, 8
	if simd.Active == simd.AVX512 {
		groupSize, rows = 3, 16
	}
	common, half := min(step&-step, width), len(taps)/2
	f := &folded{centre: taps[half], half: half, step: step, hop: step / common, spacing: width / common}
	f.block = rows * f.spacing
	stride := f.hop * width
	if half%(groupSize*stride) != 0 || !symmetric(taps) {
		return nil
	}
	for first := 0; first < stride; first += width {
		for offset := first; offset < half; offset += groupSize * stride {
			f.offsets = append(f.offsets, offset)
			for i := range groupSize {
				f.vectors = appendVector(f.vectors, taps[offset+i*stride:])
			}
		}
	}
	return f
}

// symmetric reports whether the taps mirror each other about a centre tap.
func symmetric(taps []float32) bool {
	for i := range len(taps) / 2 {
		if taps[i] != taps[len(taps)-1-i] {
			return false
		}
	}
	return len(taps)%2 == 1 && len(taps) > 1
}

func (f *folded) filter(dst, src []complex64) {
	if len(dst) < f.block {
		foldedSingleVector(dst, src, f.vectors, f.offsets, f.centre, f.half, f.step, f.hop, 1)
		return
	}
	for done := 0; done < len(dst); {
		done = min(done, len(dst)-f.block) // the last block may overlap the one before
		done += foldedRowsVector(dst[done:], src[done*f.step:], f.vectors, f.offsets, f.centre, f.half, f.step, f.hop, f.spacing)
	}
}
