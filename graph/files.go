package graph

import (
	"fmt"

	"github.com/smflow/smflow/internal/io/files"
)

// fileFaults refuses outputs that would destroy an input or each other.
func (g *Graph) fileFaults() Faults {
	type use struct{ path, role string }
	var faults Faults
	var inUse []use
	stdinReader := ""
	for _, path := range g.options.Protect {
		inUse = append(inUse, use{path, "an input of this run"})
	}
	for _, n := range g.nodes {
		for _, path := range n.env.needs.Reads {
			switch {
			case path != "-":
				inUse = append(inUse, use{path, "read by " + n.name})
			case stdinReader != "":
				faults = append(faults, Fault{Block: n.name, Problem: fmt.Sprintf(
					"standard input is already read by %s; name a file instead of \"-\"", stdinReader)})
			default:
				stdinReader = n.name
				// The shell may have connected it to a file that is also an output.
				inUse = append(inUse, use{"/dev/stdin", "read by " + n.name})
			}
		}
	}
	for _, n := range g.nodes {
		for _, path := range n.env.needs.Writes {
			for _, other := range inUse {
				if files.Same(path, other.path) {
					faults = append(faults, Fault{Block: n.name, Problem: fmt.Sprintf(
						"would overwrite %s, which is %s; choose another name for the output", path, other.role)})
					break
				}
			}
			inUse = append(inUse, use{path, "also written by " + n.name})
		}
	}
	return faults
}
