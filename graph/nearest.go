package graph

import "slices"

// Neighbour is a block that [Env.Nearest] found.
type Neighbour struct {
	Name     string
	Block    Block
	Upstream bool
	// Direct is set if one stream alone joins the two blocks: nothing is merged
	// into it on the way, and nothing but sinks branches off.
	Direct bool
}

// Nearest finds, in Setup, the block that matches and is the fewest connections
// upstream or downstream. One upstream has been set up, and wins a tie.
func (e *Env) Nearest(matches func(Block) bool) (Neighbour, bool) {
	queue := []Neighbour{{Name: e.node.name, Upstream: true, Direct: true}, {Name: e.node.name, Direct: true}}
	reached := map[string]*node{e.node.name: e.node}
	for ; len(queue) > 0; queue = queue[1:] {
		from := queue[0]
		for _, l := range reached[from.Name].links(from.Upstream) {
			n := l.to.node
			if from.Upstream {
				n = l.from.node
			}
			if n == nil || reached[n.name] != nil {
				continue
			}
			next := Neighbour{Name: n.name, Block: n.block, Upstream: from.Upstream, Direct: from.Direct && l.unbranched()}
			if matches(n.block) {
				return next, true
			}
			reached[n.name], queue = n, append(queue, next)
		}
	}
	return Neighbour{}, false
}

func (l *link) unbranched() bool {
	return len(l.to.node.incoming()) == 1 && !slices.ContainsFunc(l.from.links, func(other *link) bool {
		return other != l && other.to.node != nil && len(other.to.node.outgoing()) > 0
	})
}
