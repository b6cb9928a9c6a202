package graph

import "fmt"

// maxNotes stops a block that warns about every chunk from filling memory.
const maxNotes = 200

// Env is a block's view of the graph that it is in. A block may keep it for
// use in Run.
type Env struct {
	node         *node
	needs        Needs
	waitsOutside bool
	derived      map[string]float64
	shared       Format // only for its attributes
}

// Needs is what the blocks of a graph declared in their Setup.
type Needs struct {
	Reads, Writes []string // paths; "-" is standard input or output
	Exclusive     bool     // only one copy of the graph can run at a time
	Trials        bool     // the trial changes what the graph does
}

// Name returns the block's name.
func (e *Env) Name() string { return e.node.name }

// Block returns the whole block, for the Setup of a type that it embeds.
func (e *Env) Block() Block { return e.node.block }

// Trial returns the graph's trial. A block that draws random numbers calls it
// in Setup and mixes the index into its seed.
func (e *Env) Trial() Trial {
	e.needs.Trials = true
	return e.node.graph.options.Trial
}

// Checking reports whether Setup was called by [Graph.Check], with no run to
// follow, so that an input need not exist yet.
func (e *Env) Checking() bool { return e.node.graph.checking }

// Reads declares, in Setup, a file that the block reads.
func (e *Env) Reads(path string) { e.needs.Reads = append(e.needs.Reads, path) }

// Writes declares, in Setup, a file that the block writes. The check refuses
// a file that is also read, or written twice.
func (e *Env) Writes(path string) { e.needs.Writes = append(e.needs.Writes, path) }

// Exclusive declares, in Setup, that the block uses something that two runs
// cannot share, such as a radio or a port number.
func (e *Env) Exclusive() { e.needs.Exclusive = true }

// WaitsOutside declares, in Setup, that the block may wait any length of time
// for a pipe, a peer or a device. Such a wait gets a note instead of failing
// the run as a stall.
func (e *Env) WaitsOutside() { e.waitsOutside = true }

// Drain stops every source and lets the rest finish. Call it during a run.
func (e *Env) Drain() { e.node.graph.drain() }

// Interrupted reports whether the run was cut short, by its caller or by a
// failure.
func (e *Env) Interrupted() bool { return e.node.graph.interrupted.Load() }

// Notef tells the user something that is no error. Repeats are dropped,
// whichever block they come from.
func (e *Env) Notef(format string, args ...any) {
	g, text := e.node.graph, fmt.Sprintf(format, args...)
	g.noteMu.Lock()
	defer g.noteMu.Unlock()
	if g.options.Note == nil || g.noted[text] || len(g.noted) > maxNotes {
		return
	}
	if g.noted[text] = true; len(g.noted) > maxNotes {
		text = "further notes are left out"
	}
	g.options.Note(e.node.name, text)
}

// Share offers a value, in Setup, to blocks that no stream connects this one
// to, such as the far end of a radio link.
func Share[A any](env *Env, value A) { env.shared = WithAttr(env.shared, value) }

// Shared returns, in Run, the value of type A that the first block to share
// one gave.
func Shared[A any](env *Env) (value A, ok bool) {
	for _, n := range env.node.graph.nodes {
		if value, ok = Attr[A](n.env.shared); ok {
			break
		}
	}
	return value, ok
}

// Needs sums up what the blocks declared, once the graph has been checked.
func (g *Graph) Needs() Needs {
	var all Needs
	for _, n := range g.nodes {
		all.Reads = append(all.Reads, n.env.needs.Reads...)
		all.Writes = append(all.Writes, n.env.needs.Writes...)
		all.Exclusive = all.Exclusive || n.env.needs.Exclusive
		all.Trials = all.Trials || n.env.needs.Trials
	}
	return all
}
