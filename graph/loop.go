package graph

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/config/param"
)

// findLoops marks the connections that run backwards: those with a port that is
// tagged backward:"true" at one end, and whose reader feeds their writer.
func (g *Graph) findLoops() {
	var candidates []*link
	for _, n := range g.nodes {
		for _, l := range n.incoming() {
			if l.loops = false; l.from.Backward || l.to.Backward {
				candidates = append(candidates, l)
			}
		}
	}
	// Where a loop has both kinds, it is cut at the input, which expects that.
	for _, atInput := range []bool{true, false} {
		for _, l := range candidates {
			if l.to.Backward == atInput {
				l.loops = l.to.node.feeds(l.from.node, map[*node]bool{})
			}
		}
	}
}

// Loops reports whether a connection runs backwards. Call it before the run.
func (g *Graph) Loops(c Connection) bool {
	g.findLoops()
	in := g.endpoint(c.To, c.ToPort, true)
	return in != nil && slices.ContainsFunc(in.base().links, func(l *link) bool { return l.loops })
}

func (n *node) feeds(other *node, seen map[*node]bool) bool {
	if n == other || n == nil || seen[n] {
		return n == other
	}
	seen[n] = true
	return slices.ContainsFunc(forward(n.outgoing()), func(l *link) bool { return l.to.node.feeds(other, seen) })
}

// forward returns the links that do not close a loop.
func forward(links []*link) []*link {
	return slices.DeleteFunc(links, func(l *link) bool { return l.loops })
}

// isSource reports whether all that the block receives is feedback or control.
func (n *node) isSource() bool {
	return !slices.ContainsFunc(n.incoming(), func(l *link) bool { return !l.loops && !l.to.Backward })
}

// guessLoopFormats lets an ordinary input, such as an adder's, close a loop.
// Until its writer is set up, the stream is taken to be like the block's other input.
func (n *node) guessLoopFormats() {
	others := forward(n.incoming())
	for _, l := range n.incoming() {
		if l.loops && !l.to.Backward && len(others) > 0 {
			l.from.format = others[0].from.format
		}
	}
}

// closeLoops sets up again the blocks that were set up before their feedback's
// format was known, and those whose inputs change by that.
func closeLoops(order []*node) Faults {
	changed := map[*node]bool{}
	for _, n := range order {
		if slices.ContainsFunc(n.incoming(), func(l *link) bool { return l.loops || changed[l.from.node] }) {
			before := n.outputFormats()
			if faults := n.setup(); len(faults) > 0 {
				return faults
			}
			changed[n] = !reflect.DeepEqual(before, n.outputFormats())
		}
	}
	return nil
}

// starved explains a loop in which every block waits for the one before it.
func starved(ring []wait) error {
	closing := slices.IndexFunc(ring, func(w wait) bool { return w.link.loops })
	var names []string
	for _, w := range slices.Backward(ring) {
		names = append(names, w.node.name)
	}
	l := ring[max(closing, 0)].link
	return fmt.Errorf("the loop %s -> %s cannot go on: each block waits for the one before it, after %d items from %s to %s; "+
		"prime the loop with more items, or a longer delay, than its blocks hold back",
		strings.Join(names, " -> "), names[0], l.from.items.Load(), l.from, l.to)
}

// control is an input that drives a live parameter. Its item k sets the value
// from k/Rate seconds on. When it ends, the last value stays.
type control struct {
	In[float64]
	field param.Field
	read  int64
	last  float64
}

// newControl returns nil unless the block has such a parameter.
func (g *Graph) newControl(block, name string) endpoint {
	n := g.find(block)
	if n == nil {
		return nil
	}
	field, _ := n.liveParam(name)
	if !field.Drivable() {
		return nil
	}
	c := &control{field: field, last: math.NaN()}
	c.port.Port = Port{Name: name, Help: field.Help, Item: reflect.TypeFor[float64](), Input: true, Optional: true, Backward: true}
	c.port.node = n
	n.ports, n.live.controls = append(n.ports, &c.In), append(n.live.controls, c)
	return &c.In
}

// catchUp applies the value for an offset, and returns where the next one is due.
func (c *control) catchUp(format Format, offset int64) int64 {
	n := c.port.node
	for {
		due := Change{Time: c.Format().seconds(c.read)}
		if item := due.Item(format); item > offset {
			return item
		}
		chunk, ok := c.RecvUpTo(1)
		if !ok {
			return math.MaxInt64
		}
		c.read++
		if value := c.limited(chunk.Lanes[0][0]); value != c.last {
			c.last = value
			if err := n.adjust([]newValue{{c.field, reflect.ValueOf(value).Convert(c.field.Type)}}, due.Time, offset); err != nil {
				Fail(fmt.Errorf("cannot take %s = %g from %s: %w", c.field.Name, value, c.connection.from, err))
			}
		}
	}
}

// limited saturates, as a real gain control does.
func (c *control) limited(asked float64) float64 {
	value := asked
	if low, err := strconv.ParseFloat(c.field.Min, 64); err == nil {
		value = max(value, low)
	}
	if high, err := strconv.ParseFloat(c.field.Max, 64); err == nil {
		value = min(value, high)
	}
	if err := c.field.Check(reflect.ValueOf(value)); err != nil {
		Fail(fmt.Errorf("%s, from %s: %w", c.field.Name, c.connection.from, err))
	}
	if value != asked {
		c.port.node.env.Notef("%s drives %s past its limit, and it was held at %g", c.connection.from, c.field.Name, value)
	}
	return value
}

// controlFaults checks the streams that drive the block's parameters.
func (n *node) controlFaults() (faults Faults) {
	for _, c := range n.live.controls {
		if lanes := c.Format().Lanes; lanes > 1 {
			faults = append(faults, Fault{Block: n.name, Param: c.field.Name,
				Problem: fmt.Sprintf("is one number, but %s gives %d side by side; select one of them", c.connection.from, lanes)})
		}
	}
	return faults
}
