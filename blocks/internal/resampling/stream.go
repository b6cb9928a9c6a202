// Package resampling runs a resampler between two ports, for the blocks that
// change a stream's sample rate.
package resampling

import (
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dsp/resample"
)

// slip is the most samples by which a chunk's input and output may differ in length,
// for one core to carry the chunk as if their rates were equal.
const slip = 32

// worthCarrying is the shortest chunk for which that pays.
const worthCarrying = 8192

// Stream is the Run of a block that resamples. N samples become ⌈N/step⌉, and
// each tag moves to the nearest output. A step of one changes nothing.
func Stream(in *graph.In[complex64], out *graph.Out[complex64], step float64) (err error) {
	if step == 1 {
		return graph.Pass(in, out)
	}
	r := resample.New(step)
	filter := func(dst, src *graph.Chunk[complex64]) { r.Filter(dst.Lanes, src.Lanes, src.Offset, dst.Offset) }
	parallel := graph.NewParallel(in, out, func() graph.Fill[complex64, complex64] { return filter })
	defer func() { err = parallel.Close() }()
	// A margin at both ends of a chunk's input covers any part of it.
	longest, margin := int64(math.MaxInt32), int64(0)
	if span := slip / math.Abs(step-1); span >= worthCarrying {
		longest, margin = int64(min(span, math.MaxInt32)), slip+1
		parallel.Carry(1, 1)
	}
	taps := int64(r.Taps())
	window := graph.NewWindow(in, int(taps+margin))
	var tags []graph.Tag
	for {
		k := parallel.Offset()
		from := r.First(k) - margin
		window.Discard(from)
		// Taking what has arrived, not a full chunk, keeps a live stream prompt.
		more := window.Fill(from + taps + 2*margin)
		ready := r.OutputsBefore(window.Len() - taps/2 - margin)
		if !more {
			ready = r.OutputsBefore(window.Len())
		}
		n := min(int64(out.Size()), longest, ready-k)
		if n <= 0 {
			return nil
		}
		to := r.First(k+n-1) + taps + margin
		window.Fill(to)
		c := parallel.Next(int(n))
		tags = append(tags, window.TakeTags(to)...)
		tags = moveTags(r, step, c, tags, !more && c.End() == ready)
		if !parallel.Start(c, window, from, to, nil) {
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
