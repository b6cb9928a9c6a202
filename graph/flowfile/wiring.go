package flowfile

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/config/catalog"
)

var anyItem = reflect.TypeFor[any]()

// specialiser is a block for several types of item that has a Go type of its own for some.
type specialiser interface {
	// Specialise returns the block to use, with the same ports and parameters in the same fields.
	Specialise(item reflect.Type) graph.Block
}

// itemsInto returns the type of a block's input, looking upstream past blocks that take any.
func (b *builder) itemsInto(block *instance) reflect.Type {
	for range b.wires { // a bound, in case of a cycle
		i := slices.IndexFunc(b.wires, func(w wire) bool { return w.to.block == block && w.to.Item == anyItem })
		if i < 0 {
			break
		}
		from := b.wires[i].from
		if from.Item != anyItem {
			return from.Item
		}
		block = from.block
	}
	return anyItem
}

// wireUp makes the connections. A block for items of any type learns its type
// from its input, so its outputs wait for that.
func (b *builder) wireUp(g *graph.Graph) {
	for _, w := range b.wires {
		w.from.block.learnItems()
	}
	for left := slices.Clone(b.wires); len(left) > 0; {
		i := max(0, slices.IndexFunc(left, func(w wire) bool { return w.from.Item != anyItem }))
		w := left[i]
		left = slices.Delete(left, i, i+1)
		var mismatch graph.Fault
		err := g.Wire(graph.Connection{From: w.from.block.name, FromPort: w.from.Name, To: w.to.block.name, ToPort: w.to.Name})
		if errors.As(err, &mismatch) {
			if w.at.doc == nil {
				b.addf(w.at, "", "%s gives %s, but this kind of output takes %s; choose another kind", w.from.shownAs, w.from.Item, w.to.Item)
			} else if w.from.Item != anyItem {
				b.addf(w.to.block.scope.shown(w.at), w.to.shownAs, "takes %s, but %s gives %s; %s", w.to.Item, w.from.shownAs, w.from.Item, b.bridge(w.from.Item, w.to.Item))
			}
			excuse(terminal{sockets: []*socket{w.from, w.to}})
			w.from.wires--
			w.to.wires--
		}
		w.from.block.learnItems()
		w.to.block.learnItems()
	}
}

func (block *instance) learnItems() {
	if slices.ContainsFunc(block.ports, func(s *socket) bool { return s.Item == anyItem }) {
		for i, p := range graph.Ports(block.block) {
			block.ports[i].Item = p.Item
		}
	}
}

// bridge names the blocks and shipped parts that turn one item into another.
func (b *builder) bridge(from, to reflect.Type) string {
	const mostListed = 6
	var names []string
	for _, t := range catalog.All() {
		if t.Turns(from, to) {
			names = append(names, t.Name)
		}
	}
	for _, name := range b.file.libraryNames() {
		if part, _ := b.file.part(nil, name); part != nil && len(part.inputs) > 0 && len(part.outputs) > 0 {
			u := (&File{top: part, library: b.file.library, parts: map[string]loadedPart{}}).expand(nil, nil, nil).exposed
			if in, out := u.inputs[0].sockets, u.outputs[0].sockets; len(in) > 0 && len(out) > 0 && in[0].Item == from && out[0].Item == to {
				names = append(names, name)
			}
		}
	}
	if names == nil {
		return "no one block turns the one into the other, so connect other ports (smflow blocks NAME lists a block's)"
	}
	return fmt.Sprintf("put a block between them, of type %s", strings.Join(names[:min(len(names), mostListed)], " or "))
}
