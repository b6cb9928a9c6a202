package graph

import (
	"math/bits"
	"reflect"
	"sync"
	"unsafe"
)

// storages holds the free memory for one item type, by the logarithm of its size.
// All ports share it, and a core gets back what it freed last. So a block writes
// where it has just read, and not where another core has.
type storages [bits.UintSize + 1]sync.Pool

var storagesByType sync.Map

// pool holds the free chunks of one port.
type pool[T any] struct {
	mu        sync.Mutex
	free      []*Chunk[T]
	shared    *storages
	untouched []T
}

func (p *pool[T]) put(c *Chunk[T]) {
	if !c.promised {
		p.shared[bits.Len(uint(len(*c.storage)))].Put(c.storage)
	}
	p.mu.Lock()
	p.free = append(p.free, c)
	p.mu.Unlock()
}

// take returns a chunk that has yet to be given memory.
func (p *pool[T]) take(lanes int) *Chunk[T] {
	var c *Chunk[T]
	p.mu.Lock()
	if last := len(p.free) - 1; last >= 0 {
		c, p.free = p.free[last], p.free[:last]
	}
	p.mu.Unlock()
	if c == nil {
		c = &Chunk[T]{Lanes: make([][]T, lanes), pool: p}
	}
	c.Tags, c.deferred, c.promised = c.Tags[:0], deferral[T]{}, false
	return c
}

// getPromised returns a chunk whose lanes only have a length. They share memory that nobody touches.
func (p *pool[T]) getPromised(lanes, n int) *Chunk[T] {
	c := p.take(lanes)
	if len(p.untouched) < n {
		p.untouched = *p.storage(n)
	}
	c.promised, c.storage = true, nil
	for i := range c.Lanes {
		c.Lanes[i] = p.untouched[:n]
	}
	return c
}

func (p *pool[T]) get(lanes, n int) *Chunk[T] {
	c := p.take(lanes)
	p.house(c, n)
	return c
}

// house gives a chunk memory that the calling core has used last.
func (p *pool[T]) house(c *Chunk[T], n int) {
	c.promised = false
	// An odd number of cache lines between lanes keeps them out of each
	// other's cache sets.
	line := max(1, 64/itemBytes[T]())
	if c.headroom = 0; n >= 4*headroomItems {
		c.headroom = max(headroomItems, n/headroomShare&^(line-1))
	}
	c.headroomTaken.Store(false)
	c.stride = ((c.headroom+n+line-1)/line | 1) * line
	c.storage = p.storage(len(c.Lanes) * c.stride)
	for i := range c.Lanes {
		c.Lanes[i] = (*c.storage)[i*c.stride+c.headroom:][:n:n]
	}
}

func (p *pool[T]) storage(items int) *[]T {
	if p.shared == nil {
		shared, _ := storagesByType.LoadOrStore(reflect.TypeFor[T](), new(storages))
		p.shared = shared.(*storages)
	}
	storage, _ := p.shared[bits.Len(uint(items))].Get().(*[]T)
	if storage == nil || len(*storage) < items {
		return new(make([]T, items))
	}
	return storage
}

func itemBytes[T any]() int {
	var item T
	return max(1, int(unsafe.Sizeof(item)))
}
