package graph

import (
	"math"
	"slices"
)

// Window gives a block any stretch of its input by offset, whatever the
// chunking. Items before the stream's start and past its end read as zeros.
type Window[T any] struct {
	in      *In[T]
	lanes   [][]T
	spare   [][]T // the window's own buffers, while lanes lie in the latest chunk
	inChunk bool
	chunks  []*Chunk[T] // in place of lanes, for a block that is carried
	base    int64       // offset of lanes[i][0]
	keep    int64       // items before this offset may be discarded
	length  int64       // items received
	tags    []Tag
	taken   int // tags already handed out
}

// NewWindow reads from in, with history zeros before the stream's start.
func NewWindow[T any](in *In[T], history int) *Window[T] {
	w := &Window[T]{in: in, lanes: make([][]T, in.Format().Lanes), base: -int64(history), keep: -int64(history)}
	w.spare = make([][]T, len(w.lanes))
	for i := range w.lanes {
		w.lanes[i] = make([]T, history)
	}
	return w
}

// Fill makes the items before offset end available. It returns false if the
// stream stops short of end.
func (w *Window[T]) Fill(end int64) bool {
	if w.in.port.takesPromises.Load() {
		w.collect(end)
	} else {
		w.join(end)
	}
	if c := w.in.connection; c != nil && end > c.used.Load() {
		c.used.Store(min(end, w.length))
	}
	return end <= w.length
}

// collect keeps the chunks as they are, for jobs to read.
func (w *Window[T]) collect(end int64) {
	w.advance(0)
	for len(w.chunks) > 0 && w.chunks[0].End() <= w.keep {
		w.chunks[0].release()
		w.chunks = slices.Delete(w.chunks, 0, 1)
	}
	// Short chunks that are already waiting come too, so that the jobs are long. Not so
	// before a radio, where a fault costs the rest of a chunk, and a chunk ends with its frame.
	bytes, batching := int64(0), !w.in.port.node.graph.exclusive
	for (w.length < end || batching && bytes > 0 && bytes < chunkTargetBytes && w.in.connection.holdsItems()) && w.in.refill() {
		c := w.in.take()
		bytes += chunkBytes(c)
		w.chunks, w.tags, w.length = append(w.chunks, c), append(w.tags, c.Tags...), c.End()
	}
}

// join lays the chunks' items end to end.
func (w *Window[T]) join(end int64) {
	for w.held() < end {
		w.leaveChunk()
		c, ok := w.in.next(math.MaxInt)
		if !ok {
			missing := int(end - w.held())
			for i := range w.lanes {
				w.lanes[i] = append(w.lanes[i], make([]T, missing)...)
			}
			break
		}
		if !w.enterChunk(c) {
			w.compact(c.Len())
			for i, lane := range c.Lanes {
				w.lanes[i] = append(w.lanes[i], lane...)
			}
		}
		w.tags = append(w.tags, c.Tags...)
		w.length = c.End()
	}
}

func (w *Window[T]) held() int64 { return w.base + int64(len(w.lanes[0])) }

// spent is the number of discarded items that the lanes still hold.
func (w *Window[T]) spent() int { return int(min(w.keep, w.held()) - w.base) }

// enterChunk moves the window into c, if what it must keep fits in front.
func (w *Window[T]) enterChunk(c *Chunk[T]) bool {
	spent := w.spent()
	kept := len(w.lanes[0]) - spent
	if !c.claim(kept) {
		return false
	}
	for i, lane := range w.lanes {
		w.spare[i] = c.extended(i, kept)
		copy(w.spare[i], lane[spent:])
	}
	w.lanes, w.spare, w.inChunk = w.spare, w.lanes, true
	w.advance(spent)
	return true
}

// leaveChunk saves what must be kept, since receiving gives the chunk back.
func (w *Window[T]) leaveChunk() {
	if !w.inChunk {
		return
	}
	spent := w.spent()
	for i, lane := range w.lanes {
		w.spare[i] = append(w.spare[i][:0], lane[spent:]...)
	}
	w.lanes, w.spare, w.inChunk = w.spare, w.lanes, false
	w.advance(spent)
}

func (w *Window[T]) advance(spent int) {
	w.base += int64(spent)
	w.tags, w.taken = slices.Delete(w.tags, 0, w.taken), 0
}

// compact reclaims discarded items once that moves no more than it frees, or
// saves growing the buffers.
func (w *Window[T]) compact(incoming int) {
	size, spent := len(w.lanes[0]), w.spent()
	if 2*spent < size && size+incoming <= cap(w.lanes[0]) {
		return
	}
	for i, lane := range w.lanes {
		w.lanes[i] = lane[:copy(lane, lane[spent:])]
	}
	w.advance(spent)
}

// Len returns the number of items received so far, which may be more than
// Fill was asked for.
func (w *Window[T]) Len() int64 { return w.length }

// Lane returns the items of one lane from offset from up to offset to. They
// stay valid until the next Fill, and must not be changed.
func (w *Window[T]) Lane(lane int, from, to int64) []T {
	return w.lanes[lane][from-w.base : to-w.base : len(w.lanes[lane])]
}

// Discard gives up the items before an offset.
func (w *Window[T]) Discard(before int64) { w.keep = max(w.keep, before) }

// TakeTags returns the tags before an offset that it has not yet returned.
// They stay valid until the next Fill. The window keeps tags until they are
// taken, so a block that has no use for them takes them too.
func (w *Window[T]) TakeTags(before int64) []Tag {
	first := w.taken
	for w.taken < len(w.tags) && w.tags[w.taken].Offset < before {
		w.taken++
	}
	return w.tags[first:w.taken]
}
