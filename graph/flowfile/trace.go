package flowfile

import (
	"errors"
	"slices"

	"github.com/smflow/smflow/graph"
)

// trace joins the graph's faults to the builder's, at their lines, and leaves
// out those that only echo another. Other errors pass through.
func (b *builder) trace(err error) error {
	var found graph.Faults
	if err != nil && !errors.As(err, &found) {
		return err
	}
	var suspects []*instance
	for _, block := range b.instances {
		if block.suspect {
			suspects = append(suspects, block)
		}
	}
	tainted := b.downstream(suspects...)
	list := faultList{slices.Clone(b.faults)}
	for _, f := range found {
		i := slices.IndexFunc(b.instances, func(block *instance) bool { return block.name == f.Block })
		if i < 0 {
			list.add(Fault{File: b.top.doc.name, Problem: f.Error()})
		} else if block := b.instances[i]; !list.full() {
			b.traceOne(&list, block, f, block.suspect || tainted[block])
		}
	}
	if len(list.faults) == 0 && !b.top.isPart() {
		return err
	}
	return list.err()
}

// traceOne adds one fault. Of a tainted block it believes only what concerns
// the wiring.
func (b *builder) traceOne(list *faultList, block *instance, f graph.Fault, tainted bool) {
	i := slices.IndexFunc(block.ports, func(s *socket) bool { return s.Name == f.Port })
	shown := block.scope.shown
	switch v := block.given[f.Param]; {
	case i >= 0:
		s := block.ports[i]
		dangles := s.wires == 0 && !s.Optional
		if dangles && !s.excused || s.Input && s.wires > 1 || !dangles && !tainted {
			list.addf(shown(b.lastWire(func(w wire) bool { return w.to == s }, s.at)), s.shownAs, "%s", f.Problem)
		}
	case f.Param+f.Port == "" && b.downstream(block)[block]:
		onCycle := b.downstream(block)
		list.addf(shown(b.lastWire(func(w wire) bool { return w.to.block == block && onCycle[w.from.block] }, block.at)), block.name, "%s", f.Problem)
	case tainted:
	case v != nil:
		at := v.faultPlace(block.scope, block.at.child(f.Param))
		list.addf(at, block.name+"."+f.Param, "%s%s", f.Problem, v.origin(at))
	case f.Param+f.Port != "":
		list.addf(shown(block.at), block.name+"."+f.Param+f.Port, "%s", f.Problem)
	default:
		list.addf(shown(block.at), block.name, "%s", f.Problem)
	}
}

func (b *builder) lastWire(matches func(wire) bool, otherwise place) place {
	for _, w := range slices.Backward(b.wires) {
		if matches(w) {
			return w.at
		}
	}
	return otherwise
}

// downstream returns the blocks that the given ones feed, however indirectly.
func (b *builder) downstream(from ...*instance) map[*instance]bool {
	if len(from) == 0 {
		return nil
	}
	readers := map[*instance][]*instance{}
	for _, w := range b.wires {
		if w.from.Item == w.to.Item && !w.from.Backward && !w.to.Backward {
			readers[w.from.block] = append(readers[w.from.block], w.to.block)
		}
	}
	reached := map[*instance]bool{}
	for queue := slices.Clone(from); len(queue) > 0; queue = queue[1:] {
		for _, reader := range readers[queue[0]] {
			if !reached[reader] {
				reached[reader], queue = true, append(queue, reader)
			}
		}
	}
	return reached
}
