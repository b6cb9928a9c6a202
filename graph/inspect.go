package graph

import "fmt"

// ResultOf returns a block's latest result, which before a run is the zero value
// of its type. It is nil for a block that reports none.
func (g *Graph) ResultOf(block string) (value fmt.Stringer) {
	if n := g.find(block); n != nil && n.result != nil {
		value, _ = n.result.latest()
	}
	return value
}

// NeedsOf is [Graph.Needs] for one block.
func (g *Graph) NeedsOf(block string) (needs Needs) {
	if n := g.find(block); n != nil {
		needs = n.env.needs
	}
	return needs
}
