package graph

import "sync/atomic"

// queueDepth is how many chunks a connection holds before its writer waits.
const queueDepth = 4

// loopDepth lets a connection that closes a loop hold all that is in flight. On a
// radio nothing else would enlarge it, since the samples never stop coming.
const loopDepth = 4096

// link is the part of a connection that does not depend on its item type.
type link struct {
	from *port
	to   *port
	// loops marks a connection that runs backwards, to a block that feeds its writer.
	loops bool

	sent, received atomic.Int64 // chunks
	queuedBytes    atomic.Int64
	capacity       atomic.Int64 // of the channel being written
	sentEarlier    atomic.Int64 // chunks sent on earlier channels
	closed         atomic.Bool
	abandoned      atomic.Bool   // the reader has finished
	left           chan struct{} // closed when it has
	lingers        atomic.Bool   // see [Linger]
	used           atomic.Int64  // items that the reader has asked for
	sawEnd         atomic.Bool   // the reader has come to the end of the stream
	wake           chan struct{}
	growRequested  atomic.Bool
}

// full and empty go by the counters, which both ends update before they wait
// for anything else; a channel's length can lag behind a hand-over.
func (l *link) full() bool {
	unread := l.sent.Load() - max(l.received.Load(), l.sentEarlier.Load())
	return unread >= l.capacity.Load() && !l.abandoned.Load() && !l.growRequested.Load()
}

func (l *link) empty() bool { return l.sent.Load() == l.received.Load() && !l.closed.Load() }

// holdsItems reports that the reader would not have to wait. It is not the opposite
// of empty, since the reader may count a chunk before the writer has.
func (l *link) holdsItems() bool { return l.sent.Load() > l.received.Load() }

func (l *link) nudgeWriter() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// segment is one channel of a connection. A channel cannot be resized, so a
// connection grows by closing its channel and continuing in a larger one.
type segment[T any] struct {
	chunks chan *Chunk[T]
	next   *segment[T]
}

// connection carries chunks from one Out to one In.
type connection[T any] struct {
	link
	writing, reading *segment[T]
}

func newConnection[T any](from, to *port) *connection[T] {
	s := &segment[T]{chunks: make(chan *Chunk[T], queueDepth)}
	c := &connection[T]{writing: s, reading: s}
	c.from, c.to, c.wake, c.left = from, to, make(chan struct{}, 1), make(chan struct{})
	c.capacity.Store(queueDepth)
	return c
}

// send reports whether the reader will get the chunk.
func (c *connection[T]) send(chunk *Chunk[T]) bool {
	if c.abandoned.Load() {
		return false
	}
	size := chunkBytes(chunk)
	select {
	case c.writing.chunks <- chunk:
	default:
		if !c.waitToSend(chunk) {
			return false
		}
	}
	c.queuedBytes.Add(size)
	c.sent.Add(1)
	return true
}

// waitToSend outlasts a halt of the writer, so that a branch that lingers gets
// every chunk that the others got.
func (c *connection[T]) waitToSend(chunk *Chunk[T]) bool {
	writer, reader := c.from.node, c.to.node
	for !c.abandoned.Load() && !reader.halted.Load() {
		if c.mayGrow() {
			c.grow()
		}
		delivered := false
		writer.beginWait(&c.link, true)
		select {
		case c.writing.chunks <- chunk:
			delivered = true
		case <-reader.halt:
		case <-c.wake:
		}
		writer.endWait(&writer.waitOut)
		if delivered {
			return true
		}
		if c.growRequested.Swap(false) {
			c.grow()
		}
	}
	return false
}

// mayGrow reports whether a full connection is to be enlarged at once. Short chunks,
// such as single frames, then pass in batches, and not with a wake-up for each.
func (l *link) mayGrow() bool {
	short := l.from.node.graph.unhurried && l.queuedBytes.Load() < chunkTargetBytes
	return (l.loops || short) && l.capacity.Load() < loopDepth
}

func (c *connection[T]) grow() {
	old := c.writing
	c.writing = &segment[T]{chunks: make(chan *Chunk[T], 2*cap(old.chunks))}
	c.capacity.Store(int64(cap(c.writing.chunks)))
	c.sentEarlier.Store(c.sent.Load())
	old.next = c.writing
	close(old.chunks)
}

func (c *connection[T]) close() {
	c.closed.Store(true)
	close(c.writing.chunks)
}

// receive returns nil at the end of the stream.
func (c *connection[T]) receive() *Chunk[T] {
	for !c.to.node.halted.Load() {
		var chunk *Chunk[T]
		select {
		case chunk = <-c.reading.chunks:
		default:
			chunk = c.waitToReceive()
		}
		if chunk != nil {
			c.queuedBytes.Add(-chunkBytes(chunk))
			c.received.Add(1)
			return chunk
		}
		if halted := c.to.node.halted.Load(); halted || c.reading.next == nil {
			c.sawEnd.Store(!halted)
			break
		}
		c.reading = c.reading.next
	}
	return nil
}

func (c *connection[T]) waitToReceive() *Chunk[T] {
	reader := c.to.node
	reader.beginWait(&c.link, false)
	defer reader.endWait(&reader.waitIn)
	select {
	case chunk := <-c.reading.chunks:
		return chunk
	case <-reader.halt:
		return nil
	}
}

func chunkBytes[T any](c *Chunk[T]) int64 {
	const bookkeeping = 128
	if c.promised {
		return int64(c.Len() * len(c.Lanes) * itemBytes[T]()) // a guess at the input that it holds on to
	}
	return int64(len(*c.storage)*itemBytes[T]() + bookkeeping)
}
