package graph

import (
	"fmt"
	"os"
	"path/filepath"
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
				if sameFile(path, other.path) {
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

// sameFile sees through links and relative paths. Devices such as /dev/null
// hold nothing to overwrite.
func sameFile(a, b string) bool {
	if a == "-" || b == "-" {
		return a == b
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB) && infoA.Mode()&os.ModeCharDevice == 0
	}
	return canonical(a) == canonical(b)
}

func canonical(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
		return filepath.Join(dir, filepath.Base(path))
	}
	return path
}
