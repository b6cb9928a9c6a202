package dsp

import (
	"math"
	"slices"
	"unsafe"
)

// The figures of internal/dev/asmgen/striped.go, which describes the layout.
const (
	stripes    = 4
	stripeTile = 8
	rowBytes   = int(unsafe.Sizeof(row{}))
	// batchRows of input, with what the stages make of them, fit the first-level cache.
	batchRows = 384
)

// row holds a sample from each of four stretches of a stream.
type row = [stripes]complex64

// tapPair is two taps a step apart from the first half of a filter. It holds the
// byte offsets of the first tap's row and of the second's mirror image, and then
// the bits of each tap.
type tapPair = [4]uint32

// striped is a [Decimator] in the form that the kernels take.
type striped struct {
	lanes  int
	stages []stripedStage
	step   int
	batch  int // outputs of each stretch that are made at once
	out    []row
}

type stripedStage struct {
	pairs   []tapPair
	step    int
	history int   // input samples that one batch shares with the next
	in      []row // with the lanes in turn, as in a file
}

func newStriped(stages []Stage, lanes int) *striped {
	s := &striped{lanes: lanes, step: 1, stages: make([]stripedStage, len(stages))}
	for _, stage := range stages {
		s.step *= stage.Step
	}
	s.batch = max(1, batchRows/(s.step*lanes*stripeTile)) * stripeTile
	most := s.batch
	for i, stage := range slices.Backward(stages) {
		history := len(stage.Taps) - stage.Step
		most = (most+stripeTile)*stage.Step + history // since a kernel makes whole tiles
		s.stages[i] = stripedStage{pairTaps(stage, lanes*rowBytes), stage.Step, history, alignedRows((most + stripeTile) * lanes)}
	}
	s.out = alignedRows(s.batch * lanes)
	return s
}

// alignedRows keeps each pair of rows within one cache line.
func alignedRows(n int) []row {
	samples := make([]complex64, (n+2)*stripes)
	skip := -int(uintptr(unsafe.Pointer(&samples[0]))) & (2*rowBytes - 1) / 8
	return unsafe.Slice((*row)(samples[skip:]), n)
}

func pairTaps(stage Stage, sampleBytes int) (pairs []tapPair) {
	centre := len(stage.Taps) / 2
	weight := func(j int) float32 {
		switch {
		case j > centre:
			return 0
		case j == centre: // it is its own mirror image
			return stage.Taps[j] / 2
		}
		return stage.Taps[j]
	}
	for j := 0; j <= centre; j++ {
		if next := j + stage.Step; j/stage.Step%2 == 0 {
			pairs = append(pairs, tapPair{
				uint32(j * sampleBytes), uint32((2*centre - next) * sampleBytes), math.Float32bits(weight(j)), math.Float32bits(weight(next)),
			})
		}
	}
	return pairs
}

// filter makes at least stripeTile outputs in each lane.
func (s *striped) filter(dst [][]complex64, src Packed) {
	n := len(dst[0])
	each := (n + stripes*stripeTile - 1) / (stripes * stripeTile) * stripeTile
	var outputAt, inputAt [stripes]int
	for i := range stripes {
		outputAt[i] = min(i*each, n-each) // the last stretches may overlap
		inputAt[i] = outputAt[i] * s.step * src.Lanes
	}
	for done := 0; done < each; done += s.batch {
		count := min(s.batch, each-done)
		s.fill(len(s.stages), s.out, count, src, &inputAt, done == 0)
		for lane, out := range dst {
			unstripeVector(first(out, n)[done:], s.out[lane:], &outputAt, count, s.lanes*rowBytes)
		}
	}
}

// fill puts the next n outputs of so many stages into rows. With none, those are
// the samples themselves. The first batch has to make each stage's history too.
func (s *striped) fill(depth int, rows []row, n int, src Packed, inputAt *[stripes]int, isFirst bool) {
	if depth == 0 {
		src.stripe(rows[:n*s.lanes], inputAt)
		return
	}
	stage, kept := &s.stages[depth-1], 0
	if !isFirst {
		kept = stage.history
	}
	s.fill(depth-1, stage.in[kept*s.lanes:], n*stage.step+stage.history-kept, src, inputAt, isFirst)
	ahead := lookahead{from: uintptr(unsafe.Pointer(&stage.in[0]))}
	// The longest stage hides the wait for the next batch's samples, and the first for those of a second lane.
	switch last := depth == len(s.stages); {
	case last && src.second == nil:
		ahead = src.lookahead(inputAt, s.step*stripeTile, len(stage.pairs))
	case last:
		ahead = src.lookahead(inputAt, s.step*stripeTile/2, len(stage.pairs))
	case depth == 1 && src.second != nil:
		ahead = Packed{Floats: src.second}.lookahead(inputAt, stage.step*stripeTile/2, len(stage.pairs))
	}
	srcStride, dstStride := stage.step*s.lanes*rowBytes, s.lanes*rowBytes
	for lane, done := 0, 0; lane < s.lanes; lane += done {
		done = 2
		if lane+1 == s.lanes ||
			stripedFilterPairVector(rows[lane:], stage.in[lane:], stage.pairs, n, srcStride, dstStride, ahead.from, ahead.apart, 2*ahead.pace) == 0 {
			done = 1
			stripedFilterVector(rows[lane:], stage.in[lane:], stage.pairs, n, srcStride, dstStride, ahead.from, ahead.apart, ahead.pace)
		}
		ahead.from += uintptr(done * ahead.pace * len(stage.pairs) * n / stripeTile)
	}
	copy(stage.in[:stage.history*s.lanes], stage.in[n*stage.step*s.lanes:])
}

// stripe fills rows from four places among the samples of all lanes, and moves those on.
func (p Packed) stripe(rows []row, at *[stripes]int) {
	if p.second != nil {
		stripePairVector(rows, p.Floats, p.second, at)
		for i := range at {
			at[i] += len(rows) / 2
		}
		return
	}
	if p.Floats != nil {
		stripeFloatsVector(rows, p.Floats, at)
	} else {
		stripeIntsVector(rows, p.Ints, at, p.Scale/(1<<16))
	}
	for i := range at {
		at[i] += len(rows)
	}
}

// lookahead tells a kernel which memory to prefetch: four places, so many bytes
// apart, that move on by pace bytes with each pair of taps.
type lookahead struct {
	from        uintptr
	apart, pace int
}

func (p Packed) lookahead(at *[stripes]int, samplesForTile, pairs int) lookahead {
	start, size := unsafe.Pointer(unsafe.SliceData(p.Floats)), 8
	if p.Floats == nil {
		start, size = unsafe.Pointer(unsafe.SliceData(p.Ints)), 4
	}
	return lookahead{uintptr(start) + uintptr(at[0]*size), (at[1] - at[0]) * size, (samplesForTile*size + pairs - 1) / pairs}
}
