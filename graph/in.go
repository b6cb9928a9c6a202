package graph

import (
	"math"
	"reflect"
)

// In is an input port. Only its block's own goroutine may receive from it.
type In[T any] struct {
	port       port
	connection *connection[T]
	current    *Chunk[T]
	used       int // items of current already handed out
	usedTags   int
	view       Chunk[T]
}

// Connected reports whether anything feeds the port.
func (in *In[T]) Connected() bool { return in.connection != nil }

// Format returns the format of the stream, from the block's Setup on.
func (in *In[T]) Format() Format {
	if in.connection == nil {
		return Format{}
	}
	return in.connection.from.format
}

// Recv waits for the next items. It returns false at the end of the stream,
// and when the run has no more use for this block.
func (in *In[T]) Recv() (*Chunk[T], bool) { return in.RecvUpTo(math.MaxInt) }

// RecvUpTo is Recv for at least one item and at most n.
func (in *In[T]) RecvUpTo(n int) (*Chunk[T], bool) {
	if node := in.port.node; in.port.first && len(node.live.params) > 0 && in.refill() {
		n = node.steady(byItemsReceived, in.Format(), in.current.Offset+int64(in.used), min(max(n, 1), in.current.Len()-in.used))
	}
	c, ok := in.next(n)
	if ok {
		in.connection.used.Store(c.End())
	}
	return c, ok
}

func (in *In[T]) next(n int) (*Chunk[T], bool) {
	if !in.refill() {
		return nil, false
	}
	c := in.current
	if in.used == 0 && n >= c.Len() {
		in.used = c.Len()
		return c, true
	}
	n = min(max(n, 1), c.Len()-in.used)
	in.view.Offset = c.Offset + int64(in.used)
	in.view.Lanes = in.view.Lanes[:0]
	for _, lane := range c.Lanes {
		in.view.Lanes = append(in.view.Lanes, lane[in.used:in.used+n])
	}
	first := in.usedTags
	for in.usedTags < len(c.Tags) && c.Tags[in.usedTags].Offset < in.view.End() {
		in.usedTags++
	}
	in.view.Tags = c.Tags[first:in.usedTags]
	in.used += n
	return &in.view, true
}

// take gives the caller the port's hold on the chunk that it received last.
func (in *In[T]) take() *Chunk[T] {
	c := in.current
	in.current = nil
	return c
}

func (in *In[T]) releaseIfUsed() {
	if in.current != nil && in.used == in.current.Len() {
		in.take().release()
	}
}

func (in *In[T]) refill() bool {
	if !in.arrive() {
		return false
	}
	in.current.realise()
	return true
}

// arrive waits until the port holds a chunk that is not used up.
func (in *In[T]) arrive() bool {
	if in.releaseIfUsed(); in.current != nil {
		return true
	}
	if in.connection == nil {
		return false
	}
	for n := in.port.node; n.whileEmpty != nil && !in.connection.holdsItems() && n.whileEmpty(); {
	}
	in.current, in.used, in.usedTags = in.connection.receive(), 0, 0
	if in.current == nil {
		return false
	}
	in.port.items.Add(int64(in.current.Len()))
	return true
}

func (in *In[T]) base() *port { return &in.port }

func (in *In[T]) describe() (reflect.Type, bool) { return reflect.TypeFor[T](), true }

func (in *In[T]) accept(e endpoint) bool {
	out, ok := e.(*Out[T])
	if ok {
		Connect(out, in)
	}
	return ok
}

func (in *In[T]) finish() {
	if c := in.connection; c != nil && !c.abandoned.Swap(true) {
		close(c.left)
		c.nudgeWriter()
		c.from.node.haltIfUnwanted()
	}
}
