package graph

import (
	"sync/atomic"
)

// Tag marks one item of a stream.
type Tag struct {
	Offset int64 // of the item, counted from the start of the stream
	Key    string
	Value  float64
}

// Chunk is a run of consecutive items. A received chunk is shared with the
// stream's other readers: do not change it, or keep it past the next receive.
type Chunk[T any] struct {
	Offset int64 // of the first item, counted from the start of the stream
	Lanes  [][]T // all of one length
	Tags   []Tag // on items of this chunk, in order of offset

	storage *[]T
	stride  int // items of storage for each lane
	// A long chunk has spare items before each lane, where one Window may put
	// the items that came before instead of copying the whole chunk behind them.
	headroom      int
	headroomTaken atomic.Bool
	holders       atomic.Int32
	pool          *pool[T]
	deferred      deferral[T]
	// A promised chunk has a length and tags, but its lanes hold nothing. See carry.go.
	promised bool
	promise  promise[T]
}

// Len returns the number of items in each lane.
func (c *Chunk[T]) Len() int { return len(c.Lanes[0]) }

// End returns the offset just past the chunk's last item.
func (c *Chunk[T]) End() int64 { return c.Offset + int64(c.Len()) }

// Truncate keeps the first n items of a chunk that is about to be sent.
func (c *Chunk[T]) Truncate(n int) {
	for i := range c.Lanes {
		c.Lanes[i] = c.Lanes[i][:n]
	}
}

// headroomItems is enough for the history of the usual filters.
const headroomItems = 256

// headroomShare gives a long chunk room for a whole frame of history too.
const headroomShare = 4

// claim reports whether the caller may use the n items before each lane.
func (c *Chunk[T]) claim(n int) bool {
	if c.pool == nil || n > c.headroom {
		return false
	}
	for i, lane := range c.Lanes {
		if &lane[0] != &(*c.storage)[i*c.stride+c.headroom] {
			return false // the writer has put a slice of its own there
		}
	}
	return n == 0 || c.headroomTaken.CompareAndSwap(false, true)
}

// exclusive reports whether nobody but its one holder can see the chunk's items.
func (c *Chunk[T]) exclusive() bool { return c.holders.Load() == 1 && c.claim(0) }

// extended returns a lane with the n claimed items before it.
func (c *Chunk[T]) extended(lane, n int) []T {
	return (*c.storage)[lane*c.stride+c.headroom-n:][:n+c.Len()]
}

func (c *Chunk[T]) release() {
	if c.holders.Add(-1) == 0 {
		if c.promised {
			c.promise.releaseInputs()
		}
		c.pool.put(c)
	}
}
