package graph

import (
	"iter"
	"math"
	"slices"
)

// Follow yields the chunks of an input that is tagged follows:"true". Such an
// input watches a stream without keeping its writer running: where the other
// readers stop early, it gets just the items that they used.
func Follow[T any](in *In[T]) iter.Seq[*Chunk[T]] {
	return func(yield func(*Chunk[T]) bool) {
		writer := in.connection.from
		var held []*Chunk[T]
		for in.refill() {
			held = append(held, in.take())
			for used := writer.usedSoFar(); len(held) > 0 && held[0].End() <= used; held = slices.Delete(held, 0, 1) {
				if !yield(held[0]) {
					return
				}
				held[0].release()
			}
		}
		used := writer.usedInTheEnd(in.port.node.halt)
		for _, c := range held {
			if c.Offset >= used || !yield(c.before(used)) {
				return
			}
		}
	}
}

// before returns the part of the chunk that precedes an offset.
func (c *Chunk[T]) before(end int64) *Chunk[T] {
	part := &Chunk[T]{Offset: c.Offset, Lanes: slices.Clone(c.Lanes)}
	part.Truncate(int(min(end, c.End()) - c.Offset))
	part.Tags = slices.DeleteFunc(slices.Clone(c.Tags), func(tag Tag) bool { return tag.Offset >= end })
	return part
}

// leading returns the links whose readers do not follow.
func leading(links []*link) []*link {
	return slices.DeleteFunc(slices.Clone(links), func(l *link) bool { return l.to.follows })
}

// usedSoFar returns how many of the output's items are sure to count as used.
func (p *port) usedSoFar() int64 {
	used, reading, led := int64(0), false, false
	for _, l := range p.links {
		if !l.to.follows {
			used, reading, led = max(used, l.used.Load()), reading || !l.abandoned.Load(), true
		}
	}
	// A writer that goes on without this output's readers is led by another's.
	if !led || !reading && p.node.wanted() {
		return math.MaxInt64
	}
	return used
}

// usedInTheEnd waits for the readers of all the writer's outputs. If one of
// them took its stream whole, nothing was cut short.
func (p *port) usedInTheEnd(halt <-chan struct{}) int64 {
	for _, l := range leading(p.node.outgoing()) {
		select {
		case <-l.left:
		case <-halt:
		}
		if l.sawEnd.Load() {
			return math.MaxInt64
		}
	}
	return p.usedSoFar()
}
