package rx

import (
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/acquire"
)

// frameInput is what a frame finder reads.
type frameInput interface {
	acquire.Samples
	Len() int64
	// takeChange returns the latest change of a setting before a sample, once.
	takeChange(before int64) (graph.Tag, bool)
}

// taggedWindow is a window that remembers where its source reported breaks and changes.
type taggedWindow[T any] struct {
	*graph.Window[T]
	lane func(lane int, from, to int64) []complex64
	// step is how many of the source's samples an item stands for, and rate counts items a second.
	step, rate float64
	// earlier sums up the breaks before those in gaps.
	earlier       acquire.Breaks
	gaps, changes []graph.Tag
}

func newTaggedWindow[T any](in *graph.In[T], b *FrameFinder) *taggedWindow[T] {
	return &taggedWindow[T]{
		Window: graph.NewWindow(in, b.history()), step: b.origin.Step, rate: b.config.SymbolRate * float64(b.config.SPS),
		earlier: acquire.Breaks{Missing: b.skipped.Samples / b.origin.Step},
	}
}

func (w *taggedWindow[T]) Lane(lane int, from, to int64) []complex64 { return w.lane(lane, from, to) }

func (w *taggedWindow[T]) Discard(before int64) {
	w.Window.Discard(before)
	w.earlier = w.BreaksBefore(before)
	w.gaps = slices.DeleteFunc(w.gaps, func(gap graph.Tag) bool { return gap.Offset < before })
	for len(w.changes) > 1 && w.changes[1].Offset < before {
		w.changes = w.changes[1:]
	}
}

func (w *taggedWindow[T]) collect() {
	for _, tag := range w.TakeTags(w.Len()) {
		switch tag.Key {
		case stream.TagGap, stream.TagPause:
			w.gaps = append(w.gaps, tag)
		case graph.TagChange:
			w.changes = append(w.changes, tag)
		}
	}
}

func (w *taggedWindow[T]) BreaksBefore(sample int64) acquire.Breaks {
	w.collect()
	breaks := w.earlier
	for _, gap := range w.gaps {
		if gap.Offset >= sample {
			break
		}
		if gap.Key == stream.TagPause {
			breaks.Paused += gap.Value * w.rate
			continue
		}
		breaks.Count++
		if breaks.Missing += gap.Value / w.step; gap.Value == 0 {
			breaks.Unmeasured++
		}
	}
	return breaks
}

func (w *taggedWindow[T]) takeChange(before int64) (latest graph.Tag, found bool) {
	w.collect()
	for len(w.changes) > 0 && w.changes[0].Offset < before {
		latest, found, w.changes = w.changes[0], true, w.changes[1:]
	}
	return latest, found
}
