package graph

import (
	"reflect"
	"slices"
)

// AnyIn is an input for items of any type. All of a block's AnyIn and [AnyOut]
// ports take the item type of the first port that [Graph.Wire] joins to one.
type AnyIn struct{ anyPort }

// AnyOut is an output for items of the type that the block's [AnyIn] takes.
type AnyOut struct{ anyPort }

// anyPort stands in for an In or Out until the item type is known.
type anyPort struct {
	port  port
	typed typedEndpoint
}

// typedEndpoint is an In or an Out.
type typedEndpoint interface {
	endpoint
	// sibling returns a new port with the same item type.
	sibling(input bool) typedEndpoint
}

func (in *In[T]) sibling(input bool) typedEndpoint {
	if input {
		return new(In[T])
	}
	return new(Out[T])
}

func (out *Out[T]) sibling(input bool) typedEndpoint { return new(In[T]).sibling(input) }

func (p *anyPort) open() *anyPort       { return p }
func (p *anyPort) accept(endpoint) bool { return false }
func (p *anyPort) finish()              {}

func (p *anyPort) base() *port {
	if p.typed != nil {
		return p.typed.base()
	}
	return &p.port
}

func (in *AnyIn) describe() (reflect.Type, bool)   { return in.item(), true }
func (out *AnyOut) describe() (reflect.Type, bool) { return out.item(), false }

func (p *anyPort) item() reflect.Type {
	if p.typed != nil {
		return p.typed.base().Item
	}
	return reflect.TypeFor[any]()
}

// adopt gives the node's open ports the item type of model.
func (n *node) adopt(model typedEndpoint) {
	for i, e := range n.ports {
		if untyped, ok := e.(interface{ open() *anyPort }); ok {
			p := untyped.open()
			p.typed = model.sibling(p.port.Input)
			typed := p.typed.base()
			typed.Port, typed.node, typed.follows, typed.first = p.port.Port, n, p.port.follows, p.port.first
			typed.Item = model.base().Item
			n.ports[i] = p.typed
		}
	}
}

// Item returns the type of the items, from the block's Setup on.
func (in *AnyIn) Item() reflect.Type { return in.item() }

// Format is [In.Format].
func (in *AnyIn) Format() Format {
	if links := in.base().links; len(links) > 0 {
		return links[0].from.format
	}
	return Format{}
}

// SetFormat is [Out.SetFormat].
func (out *AnyOut) SetFormat(f Format) { out.base().setFormat(f) }

// Typed returns the port as an input of T, or nil if it has other items.
func Typed[T any](in *AnyIn) *In[T] {
	typed, _ := in.typed.(*In[T])
	return typed
}

// TypedOut is [Typed] for an output.
func TypedOut[T any](out *AnyOut) *Out[T] {
	typed, _ := out.typed.(*Out[T])
	return typed
}

// Drop receives at least one item and at most n, and returns how many, or 0 at
// the end of the stream.
func (in *AnyIn) Drop(n int) int { return in.typed.(interface{ drop(int) int }).drop(n) }

func (in *In[T]) drop(n int) int {
	if c, ok := in.RecvUpTo(n); ok {
		return c.Len()
	}
	return 0
}

// Zeros sends n items that are the zero of their type, and reports as [Out.Send] does.
func (out *AnyOut) Zeros(n int64) bool { return out.typed.(interface{ zeros(int64) bool }).zeros(n) }

func (out *Out[T]) zeros(left int64) bool {
	for left > 0 {
		c := out.Next(int(min(left, int64(out.Size()))))
		for _, lane := range c.Lanes {
			clear(lane)
		}
		if left -= int64(c.Len()); !out.Send(c) {
			return false
		}
	}
	return true
}

// Lane names one lane of an input.
type Lane struct {
	In    *AnyIn
	Index int
}

// Copy sends the next items of the given lanes, one for each of its own, with
// the tags of their inputs. It stops after n items, or where an input ends.
func (out *AnyOut) Copy(n int64, lanes []Lane) {
	out.typed.(interface{ copyLanes(int64, []Lane) }).copyLanes(n, lanes)
}

func (out *Out[T]) copyLanes(left int64, lanes []Lane) {
	var inputs []*AnyIn
	for _, lane := range lanes {
		if !slices.Contains(inputs, lane.In) {
			inputs = append(inputs, lane.In)
		}
	}
	for left > 0 {
		n := int(min(left, int64(out.Size())))
		for _, input := range inputs {
			in := Typed[T](input)
			if !in.refill() {
				return
			}
			n = min(n, in.current.Len()-in.used)
		}
		dst := out.Next(n)
		for _, input := range inputs {
			src, _ := Typed[T](input).RecvUpTo(n)
			for i, lane := range lanes {
				if lane.In == input {
					copy(dst.Lanes[i], src.Lanes[lane.Index])
				}
			}
			dst.mergeTags(src.Tags, dst.Offset-src.Offset)
		}
		if left -= int64(n); !out.Send(dst) {
			return
		}
	}
}

// mergeTags adds those of another stream's tags that the chunk lacks.
func (c *Chunk[T]) mergeTags(tags []Tag, shift int64) {
	own := len(c.Tags)
	for _, tag := range tags {
		if tag.Offset += shift; !slices.Contains(c.Tags[:own], tag) {
			c.Tags = append(c.Tags, tag)
		}
	}
	if own > 0 {
		slices.SortStableFunc(c.Tags, func(a, b Tag) int { return int(a.Offset - b.Offset) })
	}
}
