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

// Linger is for a block that has done its work, while blocks before it may not
// have. It gives up the block's other inputs, and drops this one's items for as
// long as the rest of the graph keeps them coming.
func Linger[T any](in *In[T]) {
	if !in.Connected() {
		return
	}
	in.connection.lingers.Store(true)
	for _, e := range in.port.node.ports {
		if p := e.base(); p.Input && p != &in.port {
			e.finish()
		}
	}
	for _, n := range in.port.node.graph.nodes {
		if len(n.outgoing()) > 0 {
			n.haltIfUnwanted()
		}
	}
	for in.drop(math.MaxInt) > 0 {
	}
}

// pulls reports whether the link leads anywhere but to inputs that linger.
func (l *link) pulls() bool {
	if l.loops {
		return false // a loop must not keep itself running
	}
	next := leading(l.to.node.outgoing())
	return !l.lingers.Load() && (len(next) == 0 || slices.ContainsFunc(next, (*link).pulls))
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
