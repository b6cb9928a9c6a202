package dsp

import (
	"slices"

	"github.com/smflow/smflow/internal/dsp/simd"
)

// Decimator runs filter stages one after the other, on samples as a file or a
// chunk holds them. It keeps scratch space, so each goroutine needs its own.
type Decimator struct {
	stages []Stage
	step   int
	length int

	striped *striped
	pair    *striped // for FilterLanes
	plain   []*FIR   // the stages, if there are no kernels
	scratch [2][]complex64
}

// NewDecimator needs each stage to have at least 2·Step+1 taps.
func NewDecimator(stages []Stage) *Decimator {
	d := &Decimator{stages: stages, step: 1, length: 1}
	for _, stage := range stages {
		if len(stage.Taps)%2 == 0 || len(stage.Taps) <= 2*stage.Step {
			panic("dsp: a stage needs an odd number of taps, and more than two steps of them")
		}
		d.length += (len(stage.Taps) - 1) * d.step
		d.step *= stage.Step
		if simd.Active == simd.Go {
			d.plain = append(d.plain, NewFIR(stage.Taps, stage.Step))
		}
	}
	return d
}

// Reach returns how many samples on each side of its centre an output takes.
func (d *Decimator) Reach() int { return d.length / 2 }

// Filter fills a lane of dst for each of src. Output k is centred on sample
// k·step + Reach(), and is NaN or infinite if a sample within its reach is.
func (d *Decimator) Filter(dst [][]complex64, src Packed) {
	n := len(first(dst, src.Lanes)[0])
	if n == 0 {
		return
	}
	src = src.first((n-1)*d.step + d.length)
	if d.plain != nil {
		for lane := range src.Lanes {
			d.filterGo(dst[lane], src, lane)
		}
		return
	}
	if d.striped == nil || d.striped.lanes != src.Lanes {
		d.striped = newStriped(d.stages, src.Lanes)
	}
	if n >= stripeTile {
		d.striped.filter(dst[:src.Lanes], src)
		return
	}
	// The kernels make no fewer, and any other way would round differently.
	padded, whole := d.grow(0, (stripeTile*d.step+d.length)*src.Lanes), make([][]complex64, src.Lanes)
	clear(padded)
	src.unpack(padded[:src.len()*src.Lanes], 0, 1)
	for lane := range whole {
		whole[lane] = d.grow(1, stripeTile*src.Lanes)[lane*stripeTile:][:stripeTile]
	}
	d.striped.filter(whole, Packed{Lanes: src.Lanes, Floats: padded})
	for lane := range whole {
		copy(dst[lane], whole[lane])
	}
}

// FilterLanes is Filter for lanes that lie apart, as a chunk's do.
func (d *Decimator) FilterLanes(dst, src [][]complex64) {
	n := len(dst[0])
	// AVX-512 takes two lanes at once.
	for ; len(src) >= 2 && n >= stripeTile && simd.Active == simd.AVX512; dst, src = dst[2:], src[2:] {
		if d.pair == nil {
			d.pair = newStriped(d.stages, 2)
		}
		length := (n-1)*d.step + d.length
		d.pair.filter(dst[:2], Packed{Lanes: 1, Floats: first(src[0], length), second: first(src[1], length)})
	}
	for i, lane := range src {
		d.Filter(dst[i:], Packed{Lanes: 1, Floats: lane})
	}
}

func (d *Decimator) grow(i, n int) []complex64 {
	d.scratch[i] = slices.Grow(d.scratch[i][:0], n)[:n]
	return d.scratch[i]
}

// filterGo is the twin of the striped kernels.
func (d *Decimator) filterGo(dst []complex64, src Packed, lane int) {
	in := src.Floats
	if src.Lanes > 1 || in == nil {
		in = d.grow(1, src.len())
		src.unpack(in, lane, src.Lanes)
	}
	for i, stage := range d.stages {
		out := dst
		if i+1 < len(d.stages) {
			out = d.grow(i%2, (len(in)-len(stage.Taps))/stage.Step+1)
		}
		d.plain[i].Filter(out, in)
		in = out
	}
}
