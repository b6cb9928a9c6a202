package propagation

import (
	"math"
	"slices"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/interp"
)

type (
	chunk = graph.Chunk[complex64]
	fill  = graph.Fill[complex64, complex64]
)

// DelayLine shows a stream at several delays, which need not be whole.
type DelayLine struct {
	// InOrder is for fills that cannot go back in the stream.
	InOrder bool

	in       *graph.In[complex64]
	taps     []tap
	span     // of all taps
	tagShift int64
}

// span says that output k is made from the inputs k-oldest to k-newest.
type span struct{ newest, oldest int64 }

type tap struct {
	span
	filter *dsp.FIR // nil for a whole delay
}

// newTap takes an even number of weights, which read between their middle two.
func newTap(whole int64, weights []float32) tap {
	half := int64(len(weights) / 2)
	return tap{span{whole - half, whole + half - 1}, dsp.NewFIR(weights, 1)}
}

// NewDelayLine takes delays in samples, none negative. Tags follow the shortest.
// A stream that is [Narrow] gets a shorter filter.
func NewDelayLine(in *graph.In[complex64], delays []float64, narrow bool) *DelayLine {
	d := &DelayLine{in: in, span: span{newest: math.MaxInt64}, tagShift: int64(math.Round(slices.Min(delays)))}
	for _, delay := range delays {
		whole := int64(math.Ceil(delay))
		t := tap{span: span{whole, whole}}
		advance := float64(whole) - delay
		if advance > 0 {
			t = newTap(whole, interp.Taps(advance))
		}
		// The longer filter sets the span, so that the stream is as long with either.
		d.newest, d.oldest = min(d.newest, t.newest), max(d.oldest, t.oldest)
		if advance > 0 && narrow {
			t = newTap(whole, narrowTaps(advance))
		}
		d.taps = append(d.taps, t)
	}
	return d
}

// Stream is the Run of a block, which goes on until the longest delay has run
// out. The fills take their input through [DelayLine.Read]. prepare, unless nil,
// sees each chunk in order before that: it may change the chunk's tags, and
// returns those that the fill finds in src.
func (d *DelayLine) Stream(out *graph.Out[complex64], prepare func(*chunk) []graph.Tag, newFill func() fill) (err error) {
	input := graph.NewWindow(d.in, int(d.oldest-d.newest))
	parallel := graph.NewParallel(d.in, out, newFill)
	if !d.InOrder {
		parallel.Carry(1, 1)
	}
	defer func() { err = parallel.Close() }()
	for {
		from, source := parallel.Offset(), input
		to := from + int64(out.Size())
		switch {
		case from < d.newest:
			to, source = min(to, d.newest), nil
		case input.Fill(from - d.newest + 1):
			to = min(to, input.Len()+d.newest)
		default:
			if to = min(to, input.Len()+d.oldest); to <= from {
				return nil
			}
			input.Fill(to - d.newest)
		}
		c := parallel.Next(int(to - from))
		for _, tag := range input.TakeTags(to - d.tagShift) {
			tag.Offset += d.tagShift
			c.Tags = append(c.Tags, tag)
		}
		var tags []graph.Tag
		if prepare != nil {
			tags = prepare(c)
		}
		if !parallel.Start(c, source, from-d.oldest, to-d.newest, tags) {
			return nil
		}
		input.Discard(to - d.oldest)
	}
}

// Read returns len(buffer) samples of one lane at one of the delays, from an
// offset within the chunk that src is for. They are in buffer only if they had
// to be computed.
func (d *DelayLine) Read(buffer []complex64, src *chunk, delay, lane int, from int64) []complex64 {
	if from < d.newest {
		clear(buffer)
		return buffer
	}
	t := d.taps[delay]
	samples := src.Lanes[lane][from-t.oldest-src.Offset:]
	if t.filter == nil {
		return samples[:len(buffer)]
	}
	t.filter.Filter(buffer, samples)
	return buffer
}
