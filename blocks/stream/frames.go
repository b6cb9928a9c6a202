package stream

import (
	"fmt"
	"iter"

	"github.com/smflow/smflow/graph"
)

// FrameItems is one whole frame of a stream. It is valid until the next frame
// is read, and must not be changed.
type FrameItems[T any] struct {
	graph.Chunk[T]
	Sequence int64
}

// Tag returns the value of the frame's first tag with this key.
func (f *FrameItems[T]) Tag(key string) (float64, bool) {
	for _, tag := range f.Tags {
		if tag.Key == key {
			return tag.Value, true
		}
	}
	return 0, false
}

// ReadFrames yields the frames of a stream in which each has length items and
// begins with a [TagFrame]. It ends with an error at a frame that lacks the
// tag, and leaves out one that the end of the stream cuts short.
func ReadFrames[T any](in *graph.In[T], length int) iter.Seq2[*FrameItems[T], error] {
	return func(yield func(*FrameItems[T], error) bool) {
		window := graph.NewWindow(in, 0)
		frame := &FrameItems[T]{}
		frame.Lanes = make([][]T, in.Format().Lanes)
		for from, to := int64(0), int64(length); window.Fill(to); from, to = to, to+int64(length) {
			frame.Offset, frame.Tags = from, window.TakeTags(to)
			sequence, starts := sequenceAt(frame.Tags, from)
			if !starts {
				yield(nil, fmt.Errorf("no frame starts at item %d; the blocks before this one must keep frames whole and "+
					"pass their tags on, and a detector must give one decision for each symbol", from))
				return
			}
			frame.Sequence = sequence
			for i := range frame.Lanes {
				frame.Lanes[i] = window.Lane(i, from, to)
			}
			if !yield(frame, nil) {
				return
			}
			window.Discard(to)
		}
	}
}

func sequenceAt(tags []graph.Tag, offset int64) (int64, bool) {
	for _, tag := range tags {
		if tag.Key == TagFrame && tag.Offset == offset {
			return int64(tag.Value), true
		}
	}
	return 0, false
}
