package resample

import (
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dsp"
)

// Stream is the Run of a block that resamples. N samples become ⌈N/step⌉, and
// each tag moves to the nearest output. A step of one changes nothing.
func Stream(in *graph.In[complex64], out *graph.Out[complex64], step float64) error {
	if step == 1 {
		return graph.Pass(in, out)
	}
	r := New(step)
	taps := int64(r.taps)
	window := graph.NewWindow(in, r.taps)
	starts, rows := make([]int32, out.Size()), make([]int32, out.Size())
	var tags []graph.Tag
	for {
		k := out.Offset()
		from := r.first(k)
		window.Discard(from)
		// Taking what has arrived, not a full chunk, keeps a live stream prompt.
		more := window.Fill(from + taps)
		ready := r.outputsBefore(window.Len() - taps/2)
		if !more {
			ready = r.outputsBefore(window.Len())
		}
		n := min(len(starts), int(ready-k))
		if n <= 0 {
			return nil
		}
		to := r.first(k+int64(n)-1) + taps
		window.Fill(to)
		c := out.Next(n)
		r.plan(starts[:n], rows, k)
		for i, lane := range c.Lanes {
			dsp.Polyphase(lane, window.Lane(i, from, to), r.bank, r.taps, starts[:n], rows[:n])
		}
		tags = append(tags, window.TakeTags(to)...)
		tags = r.moveTags(c, tags, !more && c.End() == ready)
		if !out.Send(c) {
			return nil
		}
	}
}

// moveTags puts on c the input's tags that belong there, or all of them if c
// is the last chunk, and returns the rest.
func (r *Resampler) moveTags(c *graph.Chunk[complex64], tags []graph.Tag, last bool) []graph.Tag {
	for i, tag := range tags {
		tag.Offset = r.nearestOutput(tag.Offset)
		if tag.Offset >= c.End() && !last {
			return append(tags[:0], tags[i:]...)
		}
		tag.Offset = min(tag.Offset, c.End()-1)
		if tag.Key == stream.TagGap && tag.Value > 0 {
			tag.Value = max(1, math.Round(tag.Value*float64(r.den)/float64(r.num)))
		}
		c.Tags = append(c.Tags, tag)
	}
	return tags[:0]
}
