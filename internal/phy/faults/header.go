package faults

import (
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

// A late antenna spills into the ends of the other one's copy, so those are left out.
const (
	copyMargin = 8
	copyChips  = frame.HeaderBits - 2*copyMargin
)

// headerCopy is one keyed antenna's copy of the header, without its mean, for
// finding it at other places. Its chips are as good as random.
type headerCopy struct {
	start  int
	chips  [copyChips]complex64
	energy float64
}

func newHeaderCopy(head frame.Keying, a int) *headerCopy {
	c := &headerCopy{start: frame.PreambleLength + a*frame.HeaderBits + copyMargin}
	var sum complex64
	for k := range c.chips {
		c.chips[k] = complex(float32(frame.On*vote(head[a][c.start+k])), 0)
		sum += c.chips[k]
	}
	dsp.AddConst(c.chips[:], c.chips[:], -sum/copyChips)
	c.energy = dsp.TotalEnergy(c.chips[:])
	return c
}

// correlate looks for the copy in lane at a lag. power is its squared gain. score is the
// energy that it explains over the lane's variance, which is about 1 by chance. A faint
// path that is clear of the noise thus scores as much as a strong one.
func (c *headerCopy) correlate(lane []complex64, lag int) (score, power float64) {
	lane = lane[c.start+lag:][:copyChips]
	var sum complex64
	for _, x := range lane {
		sum += x
	}
	variance := (dsp.TotalEnergy(lane) - dsp.Norm(complex128(sum))/copyChips) / copyChips
	explained := dsp.Norm(complex128(dsp.DotConj(lane, c.chips[:]))) / c.energy
	if score = explained / variance; !(score > 0 && finite(score)) {
		return 0, 0
	}
	return min(score, copyChips), explained / c.energy
}
