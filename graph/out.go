package graph

import (
	"fmt"
	"reflect"
	"slices"
	"sync/atomic"
)

const (
	// chunkTargetBytes keeps a few chunks within a core's own cache.
	chunkTargetBytes = 256 << 10
	// minChunkItems keeps vector kernels busy on streams with many lanes.
	minChunkItems = 128
	maxChunkItems = 32 << 10
	// maxUnhurriedItems lets streams of small items keep up with long promises.
	maxUnhurriedItems = 256 << 10
)

// Out is an output port. Only its block's own goroutine may send on it.
type Out[T any] struct {
	port        port
	connections []*connection[T]
	pool        pool[T]
	tap         atomic.Pointer[func(*Chunk[T])]
}

// Connected reports whether the port feeds anything.
func (out *Out[T]) Connected() bool { return len(out.connections) > 0 }

// Readers returns the number of inputs that the port feeds.
func (out *Out[T]) Readers() int { return len(out.connections) }

// SetFormat describes the stream. Setup must call it for each output.
func (out *Out[T]) SetFormat(f Format) { out.port.setFormat(f) }

// Format returns what SetFormat was given.
func (out *Out[T]) Format() Format { return out.port.format }

// Size returns the number of items that a chunk should hold for speed.
func (out *Out[T]) Size() int {
	if out.port.promising() {
		return out.fitting(promiseBytes)
	}
	return out.fitting(chunkTargetBytes)
}

func (out *Out[T]) fitting(bytes int) int {
	if n := out.port.node.graph.options.ChunkItems; n > 0 {
		return n
	}
	items, most := bytes/(itemBytes[T]()*max(1, out.port.format.Lanes)), maxChunkItems
	if out.port.node.graph.unhurried {
		most = maxUnhurriedItems
	}
	return min(most, max(minChunkItems, items&^(minChunkItems-1)))
}

// Offset returns the number of items sent so far.
func (out *Out[T]) Offset() int64 { return out.port.items.Load() }

// Next returns a chunk of n items to fill and send. It holds stale items,
// not zeros.
func (out *Out[T]) Next(n int) *Chunk[T] {
	return out.nextAt(out.Offset(), n, false)
}

func (out *Out[T]) nextAt(offset int64, n int, promised bool) (c *Chunk[T]) {
	out.port.node.steady(byChunksMade, out.port.format, offset, n)
	if lanes := max(1, out.port.format.Lanes); promised {
		c = out.pool.getPromised(lanes, n)
	} else {
		c = out.pool.get(lanes, n)
	}
	c.Offset = offset
	return c
}

// Send passes on the chunk from the last call of Next, and waits while a
// reader is behind. The chunk is then the readers', who may change it. Send
// returns false when more items would be of no use: no reader is left, the run
// has failed, or the block is a source and the run is draining. The block
// should then return nil.
func (out *Out[T]) Send(c *Chunk[T]) bool {
	out.verify(c)
	c.holders.Store(1)
	return out.give(c)
}

// give turns the caller's hold on a chunk into one for each reader.
func (out *Out[T]) give(c *Chunk[T]) bool {
	n := out.port.node
	if c.Len() == 0 {
		c.release()
		return out.Connected() && n.ctx.Err() == nil
	}
	if tag := out.port.changeTag; tag != nil && c.holders.Load() == 1 {
		tag.Offset, out.port.changeTag = c.Offset, nil
		c.Tags = slices.Insert(c.Tags, 0, *tag)
	}
	if tap := out.tap.Load(); tap != nil && c.promised {
		out.showPromise(c)
	} else if tap != nil {
		c.realise()
		(*tap)(c)
	}
	out.port.items.Add(int64(c.Len()))
	if !out.Connected() {
		c.release()
		return false
	}
	wanted := false
	c.holders.Add(int32(len(out.connections) - 1))
	for _, connection := range out.connections {
		if connection.send(c) {
			wanted = true
		} else {
			c.release()
		}
	}
	return wanted && n.ctx.Err() == nil
}

// verify panics, which fails the run in the block's name, on a chunk that
// would mislead the readers.
func (out *Out[T]) verify(c *Chunk[T]) {
	if c.pool != &out.pool || c.Offset != out.Offset() {
		panic(fmt.Sprintf("port %s was sent a chunk that is not the latest from its Next", out.port.Name))
	}
	out.verifyTags(c)
}

func (out *Out[T]) verifyTags(c *Chunk[T]) {
	previous := c.Offset
	for _, tag := range c.Tags {
		if tag.Offset < previous || tag.Offset >= c.End() {
			panic(fmt.Sprintf("port %s: tag %q at %d is out of order or outside its chunk, items %d to %d",
				out.port.Name, tag.Key, tag.Offset, c.Offset, c.End()-1))
		}
		previous = tag.Offset
	}
}

// Tap shows observe each chunk as it is sent, on the sender's goroutine, so it
// must be quick. It may be called during a run; nil removes the tap.
func (out *Out[T]) Tap(observe func(*Chunk[T])) {
	if observe == nil {
		out.tap.Store(nil)
		return
	}
	out.tap.Store(&observe)
}

func (out *Out[T]) base() *port { return &out.port }

func (out *Out[T]) describe() (reflect.Type, bool) { return reflect.TypeFor[T](), false }

func (out *Out[T]) accept(endpoint) bool { return false }

func (out *Out[T]) finish() {
	for _, c := range out.connections {
		c.close()
	}
}
