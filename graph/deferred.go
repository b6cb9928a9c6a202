package graph

import "sync"

// Deferred makes a stream's items on demand. A source that can give any stretch
// at any time sends its chunks unfilled, so that a reader who knows the source's
// own form, as a filter knows a mapped file, need not have them copied.
type Deferred[T any] interface {
	// Read fills the lanes with the items from an offset on.
	Read(lanes [][]T, from int64) error
}

// deferral is the promise of a chunk's items.
type deferral[T any] struct {
	source Deferred[T]
	once   sync.Once
	err    error
}

// failure carries an error through the code of a block that cannot return it.
type failure struct{ error }

// Defer leaves a chunk to be filled by source if anyone needs its items. The
// block is then closed only when all others have finished.
func (out *Out[T]) Defer(c *Chunk[T], source Deferred[T]) {
	c.deferred.source = source
	out.port.node.closesLast = true
}

func (c *Chunk[T]) realise() {
	if d := &c.deferred; d.source != nil {
		d.once.Do(func() { d.err = d.source.Read(c.Lanes, c.Offset) })
		if d.err != nil {
			panic(failure{d.err})
		}
	}
}

// Deferred waits for the next chunk without taking it, and returns its source
// if it was sent unfilled, or else nil.
func (in *In[T]) Deferred() Deferred[T] {
	if !in.arrive() {
		return nil
	}
	return in.current.deferred.source
}

// Skim is [In.Recv] for a reader that wants only a chunk's place and tags.
func (in *In[T]) Skim() (*Chunk[T], bool) {
	if !in.arrive() {
		return nil, false
	}
	in.used = in.current.Len()
	in.connection.used.Store(in.current.End())
	return in.current, true
}

// Fail ends the run with an error, from within a [Fill].
func Fail(err error) { panic(failure{err}) }
