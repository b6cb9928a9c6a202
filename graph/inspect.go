package graph

import "fmt"

// ResultOf returns a block's latest result, which before a run is the zero value
// of its type. It is nil for a block that reports none.
func (g *Graph) ResultOf(block string) (value fmt.Stringer) {
	for _, n := range g.nodes {
		if n.name == block && n.result != nil {
			value, _ = n.result.latest()
		}
	}
	return value
}

// NeedsOf is [Graph.Needs] for one block.
func (g *Graph) NeedsOf(block string) (needs Needs) {
	for _, n := range g.nodes {
		if n.name == block {
			needs = n.env.needs
		}
	}
	return needs
}
