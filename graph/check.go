package graph

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/config/param"
)

// Check sets up every block that it can, and opens nothing. Its error is
// [Faults], with all that it found.
func (g *Graph) Check() error {
	g.checking = true
	defer func() { g.checking = false }()
	_, err := g.check()
	return err
}

// check also returns the blocks in an order where writers precede readers.
func (g *Graph) check() ([]*node, error) {
	faults := slices.Clone(g.faults)
	ready := map[*node]bool{}
	sound := map[*node]bool{}
	for _, n := range g.nodes {
		params := n.paramFaults()
		ports, inputsSound := n.portFaults()
		faults = append(append(faults, params...), ports...)
		sound[n] = len(params) == 0 && inputsSound
	}
	g.findLoops()
	order, cycles := g.sort()
	faults = append(faults, cycles...)
	for _, n := range order {
		// Without its inputs' formats a block could only report echoes.
		if sound[n] && !slices.ContainsFunc(forward(n.incoming()), func(l *link) bool { return !ready[l.from.node] }) {
			n.guessLoopFormats()
			found := n.setup()
			faults = append(faults, found...)
			ready[n] = len(found) == 0
		}
	}
	if len(faults) == 0 {
		faults = closeLoops(order)
	}
	if faults = append(faults, g.fileFaults()...); len(faults) > 0 {
		return nil, faults
	}
	return order, nil
}

func (n *node) setup() Faults {
	n.env = Env{node: n}
	faults := faultsOf(n.name, guarded(func() error {
		err := n.block.Setup(&n.env)
		if err == nil {
			n.noteUnused()
		}
		return err
	}))
	faults = append(faults, n.controlFaults()...)
	for _, e := range n.ports {
		if p := e.base(); len(faults) == 0 && !p.Input && len(p.links) > 0 && p.format.Lanes < 1 {
			faults = append(faults, Fault{Block: n.name, Port: p.Name,
				Problem: "has no format; the block's Setup must call SetFormat with at least one lane"})
		}
	}
	return faults
}

func (n *node) paramFaults() Faults {
	v := reflect.Indirect(reflect.ValueOf(n.block))
	var faults Faults
	for _, f := range n.params() {
		value := v.FieldByIndex(f.Index)
		// A struct literal leaves out the parameters that came after it was written.
		if f.Default != "" && value.CanSet() && value.IsZero() && f.Check(value) != nil {
			_ = f.Assign(value, param.Word(f.Default)) // if it fails, so does the check
		}
		if err := f.Check(value); err != nil {
			faults = append(faults, Fault{Block: n.name, Param: f.Name, Problem: err.Error()})
		}
	}
	return faults
}

func (n *node) portFaults() (faults Faults, inputsSound bool) {
	inputsSound = true
	for _, e := range n.ports {
		if problem := e.base().problem(); problem != "" {
			faults = append(faults, Fault{Block: n.name, Port: e.base().Name, Problem: problem})
			inputsSound = inputsSound && !e.base().Input
		}
	}
	return faults, inputsSound
}

func (p *port) problem() string {
	for _, l := range p.links {
		if l.from.node == nil || l.to.node == nil || l.from.node.graph != l.to.node.graph {
			return "is connected to a block that is not in this graph; Add that block"
		}
	}
	switch {
	case p.Input && len(p.links) > 1:
		return fmt.Sprintf("is fed by both %s and %s; an input takes one connection, so remove the other",
			p.links[0].from, p.links[1].from)
	case len(p.links) > 0 || p.Optional:
		return ""
	case p.Input:
		return fmt.Sprintf("this input is not connected; feed it from a block that gives %s", p.Item)
	}
	return fmt.Sprintf("this output is not connected; lead it to a block that takes %s, or remove the block", p.Item)
}

// sort returns the blocks that no cycle feeds, sources first.
func (g *Graph) sort() (order []*node, cycles Faults) {
	unmet := map[*node]int{}
	for _, n := range g.nodes {
		for _, l := range forward(n.outgoing()) {
			unmet[l.to.node]++
		}
	}
	for _, n := range g.nodes {
		if unmet[n] == 0 {
			order = append(order, n)
		}
	}
	for i := 0; i < len(order); i++ {
		for _, l := range forward(order[i].outgoing()) {
			reader := l.to.node
			if unmet[reader]--; unmet[reader] == 0 && reader != nil && reader.graph == g {
				order = append(order, reader)
			}
		}
	}
	visited := map[*node]bool{}
	for _, n := range g.nodes {
		// Walking upstream from a block that was left over must reach a cycle.
		var path []*node
		for unmet[n] > 0 && !visited[n] {
			visited[n] = true
			path = append(path, n)
			in := forward(n.incoming())
			n = in[slices.IndexFunc(in, func(l *link) bool { return unmet[l.from.node] > 0 })].from.node
		}
		if start := slices.Index(path, n); start >= 0 {
			names := []string{n.name}
			for _, member := range slices.Backward(path[start:]) {
				names = append(names, member.name)
			}
			cycles = append(cycles, Fault{Block: n.name, Problem: fmt.Sprintf(
				"is in a cycle, %s; streams run one way, so remove one of these connections, or put a block of type prime in the loop", strings.Join(names, " -> "))})
		}
	}
	return order, cycles
}
