package flowfile

import (
	"reflect"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/config/catalog"
)

// Register makes the block B available to flowgraph files as type = name. Call
// it from an init function, or from main before any flowgraph is built.
//
// The first line of help is a summary. The rest is plain text in paragraphs;
// indented lines, such as an equation or an example, are shown as they are.
// Parameters and ports are described by B's own struct tags.
//
// A name that a stock block has too means B, except within the shipped
// flowgraphs. Register panics if it has been given the name before, or B's tags
// are malformed.
func Register[B any, P interface {
	*B
	graph.Block
}](name, help string) {
	var ports []catalog.Port
	for _, p := range graph.Ports(P(graph.Default[B]())) {
		ports = append(ports, catalog.Port(p))
	}
	if err := catalog.Add(name, help, reflect.TypeFor[B](), ports); err != nil {
		panic(err)
	}
}
