package graph

import (
	"context"
	"fmt"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/smflow/smflow/internal/config/param"
)

// Block is one step of a graph.
type Block interface {
	// Setup checks the parameters against the inputs' formats and sets the
	// outputs' formats. It may be called more than once, and must not change
	// anything outside the block.
	Setup(env *Env) error
	// Run streams until the inputs end or Send returns false; its return ends
	// the block's outputs. ctx is cancelled when the block should stop waiting
	// for anything but its ports.
	Run(ctx context.Context) error
}

// Opener is a block that holds a file, a socket or a device.
type Opener interface {
	// Open is called once the whole graph has passed its check, sources first,
	// and before any block runs. If it changes an output's format, the blocks
	// downstream are set up again.
	Open(ctx context.Context) error
	// Close is called once for each successful Open, after Run if that was
	// called, however the run ends.
	Close() error
}

// Trial tells apart the runs of one graph that make up a statistical study.
type Trial struct {
	// Index is mixed into every seed, so that trials are independent.
	Index uint64
	// Length, unless 0, replaces the graph's own length: it is the number of
	// items that the trial should put to the test.
	Length int64
}

// Options are the settings of a whole graph. The zero value suits most uses.
type Options struct {
	Trial Trial
	// Note receives the blocks' warnings, each once, one call at a time.
	Note func(block, text string)
	// Chosen lists, as "block.param", the parameters that the user set by name, so
	// that [Env.Unused] speaks up even if the value is the default.
	Chosen []string
	// Protect lists files that no block may write, beside those that blocks read.
	Protect []string
	// ChunkItems, unless 0, is what every [Out.Size] returns.
	ChunkItems int
	// Cores is how many cores one block may use, through [Parallel]. The default is
	// as many as pay, but one in a trial of given length, since trials run side by side.
	Cores int
	// QueueBytes limits how far a connection grows to let a fan-out rejoin
	// after a delay. The default is 256 MiB.
	QueueBytes int64
	// StallAfter is how long nothing may move before that is reported. The
	// default is 30 seconds.
	StallAfter time.Duration
	// Live says that parameters may be changed once the run has begun. See [Env.Live].
	Live bool
}

// Graph is a set of connected blocks. It runs once.
type Graph struct {
	options Options
	nodes   []*node
	faults  Faults // found while the graph was put together

	checking    bool
	exclusive   bool // a block uses a radio or a port
	unhurried   bool // nobody waits for single items, so chunks may be long
	started     atomic.Bool
	interrupted atomic.Bool
	drain       context.CancelFunc

	noteMu sync.Mutex
	noted  map[string]bool

	changeMu sync.Mutex
	changes  []*scheduled // in order of time
}

// New returns an empty graph.
func New(options Options) *Graph {
	if options.QueueBytes == 0 {
		options.QueueBytes = 256 << 20
	}
	if options.StallAfter == 0 {
		options.StallAfter = 30 * time.Second
	}
	return &Graph{options: options, noted: map[string]bool{}}
}

// Default returns a block of type B with each parameter at its declared
// default. It panics on a default that does not fit its field.
func Default[B any]() *B {
	b := new(B)
	if err := param.SetDefaults(reflect.ValueOf(b).Elem()); err != nil {
		panic(err)
	}
	return b
}

// Add puts a block in the graph under a name of its own, and returns it.
func Add[B Block](g *Graph, name string, block B) B {
	if g.find(name) != nil {
		g.faults = append(g.faults, Fault{Block: name, Problem: "two blocks have this name; rename one"})
		return block
	}
	g.nodes = append(g.nodes, newNode(g, name, block))
	if source, ok := Block(block).(ItemChooser); ok {
		source.ChooseItem()
	}
	return block
}

// Block returns the block of that name, or nil.
func (g *Graph) Block(name string) Block {
	if n := g.find(name); n != nil {
		return n.block
	}
	return nil
}

// Connection names the two ends of a connection.
type Connection struct {
	From, FromPort string
	To, ToPort     string
}

// Wire is [Connect] for callers that know ports only by name. Its error is a
// [Fault]. ToPort may also name a live parameter, for a stream of float64 to
// drive: item k sets its value from k/Rate seconds on.
func (g *Graph) Wire(c Connection) error {
	out, in := g.endpoint(c.From, c.FromPort, false), g.endpoint(c.To, c.ToPort, true)
	if in == nil {
		in = g.newControl(c.To, c.ToPort)
	}
	typedOut, outKnown := out.(typedEndpoint)
	typedIn, inKnown := in.(typedEndpoint)
	switch {
	case out == nil:
		return Fault{Block: c.From, Port: c.FromPort, Problem: "there is no such output"}
	case in == nil:
		return Fault{Block: c.To, Port: c.ToPort, Problem: "there is no such input"}
	case !outKnown && !inKnown:
		return Fault{Block: c.From, Port: c.FromPort, Problem: "has no item type yet; connect the block's input first"}
	case !inKnown:
		in.base().node.adopt(typedOut)
		return g.Wire(c)
	case !outKnown:
		out.base().node.adopt(typedIn)
		return g.Wire(c)
	case !in.accept(out):
		return Fault{Block: c.To, Port: c.ToPort, Problem: fmt.Sprintf(
			"takes %s, but %s gives %s; connect ports with the same type of item",
			in.base().Item, out.base(), out.base().Item)}
	}
	return nil
}

// Connections lists the graph's connections.
func (g *Graph) Connections() []Connection {
	var all []Connection
	for _, n := range g.nodes {
		for _, l := range n.outgoing() {
			if l.to.node != nil {
				all = append(all, Connection{n.name, l.from.Name, l.to.node.name, l.to.Name})
			}
		}
	}
	return all
}

// Output returns the named output if its items are of type T, or else nil.
func Output[T any](g *Graph, block, port string) *Out[T] {
	out, _ := g.endpoint(block, port, false).(*Out[T])
	return out
}

func (g *Graph) find(name string) *node {
	for _, n := range g.nodes {
		if n.name == name {
			return n
		}
	}
	return nil
}

func (g *Graph) endpoint(block, name string, input bool) endpoint {
	if n := g.find(block); n != nil {
		for _, e := range n.ports {
			if p := e.base(); p.Name == name && p.Input == input {
				return e
			}
		}
	}
	return nil
}
