package flowfile

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/config/param"
)

// Config is what may differ between two builds of one file.
type Config struct {
	// Set overrides variables and parameters. The last setting of a name wins.
	Set []Setting
	// Sinks are added to the flowgraph.
	Sinks []Sink
	// AllowExec admits blocks that are a [Launcher].
	AllowExec bool
	// Options are the graph's. Build adds the flowgraph's files to Protect, and
	// gives Note its own remarks under an empty block name.
	Options graph.Options
}

// Launcher is a block that runs a program of the flowgraph's choosing. Since
// flowgraphs get passed around, it is a fault unless [Config.AllowExec] is set.
type Launcher interface {
	// Launches returns the program and its arguments.
	Launches() []string
}

// Flow is a flowgraph that is ready to be checked and run, once.
type Flow struct {
	Graph *graph.Graph
	// Vars holds the flowgraph's variables, and whatever else was set or
	// suggested, as the blocks understood them. Each is an int64, float64, bool,
	// string or []any; infinities are "inf" and "-inf", for JSON's sake. Check and
	// Run add the values that blocks derive, such as snr_db from ebn0_db.
	Vars map[string]any
	// Blocks lists the blocks, those within parts included, in the file's order.
	Blocks []Block

	built  *builder
	config Config

	changeMu sync.Mutex
	changes  []madeChange
}

// Block names one block of a flow and its type.
type Block struct {
	Name, Type string
}

// Build makes a fresh graph. Its error is [Faults], with all that can be found
// without running. If it succeeds, the blocks have yet to check each other's
// streams, which [Flow.Check] and [Flow.Run] have them do.
func (f *File) Build(config Config) (*Flow, error) {
	b := f.expand(config.Set, config.Sinks, nil)
	if suggested := b.suggestions(); len(suggested) > 0 {
		b = f.expand(config.Set, config.Sinks, suggested)
	}
	return b.flow(config)
}

func (b *builder) flow(config Config) (*Flow, error) {
	if b.abandoned || b.full() {
		return nil, b.err()
	}
	options := config.Options
	options.Protect = slices.Concat(options.Protect, b.paths)
	options.Chosen = slices.Concat(options.Chosen, b.chosen())
	if note := options.Note; note != nil {
		// What blocks remark on a flowgraph that cannot run only hides its faults.
		options.Note = func(block, text string) {
			if len(b.faults) == 0 {
				note(block, text)
			}
		}
	}
	flow := &Flow{Graph: graph.New(options), built: b, config: config}
	for _, block := range b.instances {
		if launcher, ok := block.block.(Launcher); ok && !config.AllowExec {
			b.addf(block.at, block.name, "would run the program %q; if you trust this flowgraph, add --allow-exec", strings.Join(launcher.Launches(), " "))
		}
		if general, ok := block.block.(specialiser); ok {
			block.block = general.Specialise(b.itemsInto(block))
		}
		graph.Add(flow.Graph, block.name, block.block)
		flow.Blocks = append(flow.Blocks, Block{block.name, block.kind.Name})
	}
	b.wireUp(flow.Graph)
	if len(b.faults) > 0 {
		return nil, flow.Check()
	}
	flow.Vars = b.resolvedVars()
	if options.Note != nil {
		for _, remark := range b.remarks() {
			options.Note("", remark)
		}
	}
	return flow, nil
}

func (f *File) expand(settings []Setting, sinks []Sink, suggested map[string]*binding) *builder {
	b := &builder{file: f, suggested: suggested, named: map[string]*unit{},
		used: map[*binding]bool{}, declared: map[string]bool{}, applied: map[string]*binding{}}
	for _, s := range settings {
		b.settings = append(b.settings, s.binding())
	}
	b.expandTop()
	for _, sink := range sinks {
		b.attach(sink)
	}
	return b
}

func (b *builder) resolvedVars() map[string]any {
	vars := map[string]any{}
	for _, bindings := range []map[string]*binding{b.applied, b.top.vars} {
		for name, v := range bindings {
			if b.evaluate(v) {
				vars[name] = v.plain()
			}
		}
	}
	return vars
}

// Check is [graph.Graph.Check], with its faults traced to their lines. The
// ports that a part exposes may dangle.
func (f *Flow) Check() error {
	defer f.noteDerived()
	return f.built.trace(f.Graph.Check())
}

// noteDerived gives a variable the value that a block derived for the parameter
// which it feeds.
func (f *Flow) noteDerived() {
	for _, block := range slices.Backward(f.built.instances) {
		for name, v := range block.given {
			value, derived := f.Graph.Derived(block.name, name)
			if !derived || f.Vars == nil {
				continue
			}
			for name, variable := range f.built.top.vars {
				if variable.source == v.source {
					f.Vars[name] = param.Float(value).Plain()
				}
			}
		}
	}
}

// Run is [graph.Graph.Run], with its faults traced to their lines.
func (f *Flow) Run(ctx context.Context) error {
	if top := f.built.top; top.isPart() {
		return Faults{{File: top.doc.name, Problem: fmt.Sprintf(
			"this flowgraph is a part, with the ports %s, and cannot run alone; use it in another, as a block with type = %q",
			strings.Join(exposedNames(slices.Concat(top.inputs, top.outputs)), ", "), top.doc.name)}}
	}
	defer f.noteDerived()
	return f.built.trace(f.Graph.Run(ctx))
}
