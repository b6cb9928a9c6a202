package flowfile

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/config/param"
)

// Idler is a block that may be set to do nothing. While it is, the flowgraph has
// the [Flow.Fingerprint] that it would have without the block, so a flowgraph can
// gain one and still resume its checkpoints.
type Idler interface {
	// Idle is called once the block has its parameters, before Setup.
	Idle() bool
}

// PartlyIdler is to some of a block's parameters what [Idler] is to a whole block. It
// lets a block take a variable that its flowgraph already had.
type PartlyIdler interface {
	// IdleParams is called once the block has its parameters, and names those that do nothing.
	IdleParams() []string
}

// Fingerprint is a hash of the blocks, with their names, types and parameters,
// and of the connections. Comments, layout and the way in which a value came
// about do not change it. Parameters at their defaults are left out, so that it
// also outlasts a release that gives a block a new one.
func (f *Flow) Fingerprint() string {
	var lines []string
	for _, block := range f.built.instances {
		if block.idle {
			continue
		}
		lines = append(lines, fmt.Sprintf("%q is %s", block.name, block.kind.Name))
		var idle []string
		if partly, ok := block.block.(PartlyIdler); ok {
			idle = partly.IdleParams()
		}
		defaults := block.kind.New().Elem()
		for i, p := range block.kind.Params {
			if value := block.values[i].String(); value != param.ValueOf(defaults.FieldByIndex(p.Index)).String() && !slices.Contains(idle, p.Name) {
				lines = append(lines, fmt.Sprintf("%q.%s = %s", block.name, p.Name, value))
			}
		}
	}
	for _, w := range f.built.wires {
		if from := f.built.pastIdle(w.from); from != nil && !w.to.block.idle {
			lines = append(lines, fmt.Sprintf("%q.%s -> %q.%s", from.block.name, from.Name, w.to.block.name, w.to.Name))
		}
	}
	slices.Sort(lines)
	return fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(lines, "\n"))))
}

// pastIdle follows an output upstream through idle blocks. It returns nil at one
// that has no input to hand on.
func (b *builder) pastIdle(out *socket) *socket {
	for range b.wires { // a bound, in case of a cycle
		if !out.block.idle {
			return out
		}
		i := slices.IndexFunc(b.wires, func(w wire) bool { return w.to.block == out.block && w.to.Item == out.Item })
		if i < 0 {
			break
		}
		out = b.wires[i].from
	}
	return nil
}
