// Package resampling runs a resampler between two ports, for the blocks that
// change a stream's sample rate.
package resampling

import (
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dsp/resample"
)

// Stream is the Run of a block that resamples. N samples become ⌈N/step⌉, and
// each tag moves to the nearest output. A step of one changes nothing.
func Stream(in *graph.In[complex64], out *graph.Out[complex64], step float64) error {
	if step == 1 {
		return graph.Pass(in, out)
	}
	r := resample.New(step)
	taps := int64(r.Taps())
	window := graph.NewWindow(in, r.Taps())
	scratch := make([]int32, 2*out.Size())
	var tags []graph.Tag
	for {
		k := out.Offset()
		from := r.First(k)
		window.Discard(from)
		// Taking what has arrived, not a full chunk, keeps a live stream prompt.
		more := window.Fill(from + taps)
		ready := r.OutputsBefore(window.Len() - taps/2)
		if !more {
			ready = r.OutputsBefore(window.Len())
		}
		n := min(out.Size(), int(ready-k))
		if n <= 0 {
			return nil
		}
		to := r.First(k+int64(n)-1) + taps
		window.Fill(to)
		c := out.Next(n)
		r.Filter(c.Lanes, func(lane int) []complex64 { return window.Lane(lane, from, to) }, k, scratch)
		tags = append(tags, window.TakeTags(to)...)
		tags = moveTags(r, step, c, tags, !more && c.End() == ready)
		if !out.Send(c) {
			return nil
		}
	}
}

// moveTags puts on c the input's tags that belong there, or all of them if c
// is the last chunk, and returns the rest.
func moveTags(r *resample.Resampler, step float64, c *graph.Chunk[complex64], tags []graph.Tag, last bool) []graph.Tag {
	for i, tag := range tags {
		tag.Offset = r.NearestOutput(tag.Offset)
		if tag.Offset >= c.End() && !last {
			return append(tags[:0], tags[i:]...)
		}
		tag.Offset = min(tag.Offset, c.End()-1)
		if tag.Key == stream.TagGap && tag.Value > 0 {
			tag.Value = max(1, math.Round(tag.Value/step))
		}
		c.Tags = append(c.Tags, tag)
	}
	return tags[:0]
}
