package graph

import "slices"

// Neighbour is a block that [Env.Nearest] found.
type Neighbour struct {
	Name     string
	Block    Block
	Upstream bool
	// On the way between the two blocks, another stream Merges into theirs, or it
	// Branches to more than sinks.
	Merges, Branches bool
}

// Nearest finds, in Setup, the first block that matches on each path upstream
// and downstream, the closest first. One upstream has been set up, and wins a tie.
func (e *Env) Nearest(matches func(Block) bool) (found []Neighbour) {
	queue := []Neighbour{{Name: e.node.name, Upstream: true}, {Name: e.node.name}}
	reached := map[string]*node{e.node.name: e.node}
	for ; len(queue) > 0; queue = queue[1:] {
		from := queue[0]
		for _, l := range forward(reached[from.Name].links(from.Upstream)) {
			n := l.to.node
			if from.Upstream {
				n = l.from.node
			}
			if n == nil || reached[n.name] != nil {
				continue
			}
			next := Neighbour{Name: n.name, Block: n.block, Upstream: from.Upstream,
				Merges: from.Merges || len(forward(l.to.node.incoming())) > 1, Branches: from.Branches || l.branches()}
			if reached[n.name] = n; matches(n.block) {
				found = append(found, next)
			} else {
				queue = append(queue, next)
			}
		}
	}
	return found
}

func (l *link) branches() bool {
	return slices.ContainsFunc(l.from.links, func(other *link) bool {
		return other != l && other.to.node != nil && len(forward(other.to.node.outgoing())) > 0
	})
}
