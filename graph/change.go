package graph

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/smflow/smflow/internal/config/param"
)

// Now stands, as the time of a [Change], for the earliest time that none of the
// blocks concerned has reached.
const Now = -1

// NominalRate gives a time to the items of a stream that has no rate of its own.
const NominalRate = 1e6

// TagChange marks the first item that a block makes after a [Change] of its
// parameters. The tag's value is the time of the change.
const TagChange = "change"

// answerWithin is how long a change for [Now] waits to hear that it was applied.
// A block that is waiting for input applies it only when some arrives.
const answerWithin = 2 * time.Second

// Change is a new value of a setting, from a time on.
type Change struct {
	Time  float64 // seconds of signal from the start of the run
	Name  string  // a variable, or block.param
	Value string  // as typed on a command line
}

// Item returns the first item of a stream that the change applies to.
func (c Change) Item(f Format) int64 {
	// Without the slack, 0.07 s at 100 items a second would round up to item 8.
	const slack, never = 1e-15, 1 << 62
	return int64(min(math.Ceil(c.Time*cmp.Or(f.Rate, NominalRate)*(1-slack)), never))
}

// MarshalJSON writes a value that is a number or a list as one.
func (c Change) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Time  float64 `json:"time"`
		Name  string  `json:"name"`
		Value any     `json:"value"`
	}{c.Time, c.Name, param.Word(c.Value).Plain()})
}

// Assignment gives a value, written as on a command line, to a block's parameter.
type Assignment struct {
	Block, Param, Value string
}

// scheduled is a change with how far it has got. The graph's changeMu guards it.
type scheduled struct {
	Change
	waiting, applied int // blocks
	refusal          error
	settled          chan struct{} // closed when no block is waiting
}

// adjustment is one block's share of a change.
type adjustment struct {
	*scheduled
	values []newValue
}

type newValue struct {
	field param.Field
	value reflect.Value
}

// Change makes a change to parameters that are tagged live:"true", before or
// during the run, and returns it with its time filled in. The assignments say
// what the change consists of; without any, its name must be block.param. A
// change that is refused leaves the run as it was.
func (g *Graph) Change(c Change, assignments ...Assignment) (Change, error) {
	s, err := g.schedule(c, assignments)
	if err != nil {
		return c, err
	}
	if c.Time == Now && g.started.Load() {
		select {
		case <-s.settled:
		case <-time.After(answerWithin):
		}
	}
	g.changeMu.Lock()
	defer g.changeMu.Unlock()
	return s.Change, s.refusal
}

func (g *Graph) schedule(c Change, assignments []Assignment) (*scheduled, error) {
	if c.Time != Now && !(c.Time >= 0) || math.IsInf(c.Time, 1) {
		return nil, fmt.Errorf("%v is not a time; give the seconds from the start of the run", c.Time)
	}
	if assignments == nil {
		dot := strings.LastIndexByte(c.Name, '.')
		assignments = []Assignment{{Block: c.Name[:max(dot, 0)], Param: c.Name[dot+1:], Value: c.Value}}
	}
	values := map[*node][]newValue{}
	for _, a := range assignments {
		n := g.find(a.Block)
		if n == nil {
			return nil, fmt.Errorf("%s names no block's parameter; write block.param", c.Name)
		}
		value, err := n.parse(a)
		if err != nil {
			return nil, Fault{Block: a.Block, Param: a.Param, Problem: err.Error()}
		}
		values[n] = append(values[n], value)
	}
	g.changeMu.Lock()
	defer g.changeMu.Unlock()
	earliest := 0.0
	for n := range values {
		switch {
		case !n.running():
			return nil, fmt.Errorf("block %s has finished", n.name)
		case n.live.toldFixed && g.started.Load():
			return nil, fmt.Errorf("block %s was set up for a run without changes; set Options.Live", n.name)
		}
		earliest = max(earliest, n.live.reached)
	}
	if c.Time == Now {
		c.Time = earliest
	} else if c.Time < earliest {
		return nil, fmt.Errorf("%g s has passed; the run is at %g s", c.Time, earliest)
	}
	s := &scheduled{Change: c, waiting: len(values), settled: make(chan struct{})}
	for n, own := range values {
		n.live.due = append(n.live.due, adjustment{s, own})
		slices.SortStableFunc(n.live.due, func(a, b adjustment) int { return cmp.Compare(a.Time, b.Time) })
	}
	g.changes = append(g.changes, s)
	slices.SortStableFunc(g.changes, func(a, b *scheduled) int { return cmp.Compare(a.Time, b.Time) })
	return s, nil
}

func (n *node) parse(a Assignment) (newValue, error) {
	field, isLive := n.liveParam(a.Param)
	if !isLive {
		return newValue{}, errors.New("cannot change while the flowgraph runs; start again with the new value")
	}
	if n.graph.endpoint(n.name, a.Param, true) != nil {
		return newValue{}, errors.New("is driven by a connection; remove that to set it by hand")
	}
	value := reflect.New(field.Type).Elem()
	if err := field.Assign(value, param.Word(a.Value)); err != nil {
		return newValue{}, err
	}
	return newValue{field, value}, field.Check(value)
}

// settle records that one block has applied its share, or why it has not.
func (s *scheduled) settle(refusal error) {
	if refusal == nil {
		s.applied++
	}
	s.refusal = cmp.Or(s.refusal, refusal)
	if s.waiting--; s.waiting == 0 {
		close(s.settled)
	}
}

// Changes lists the changes in order of time. During a run it includes those
// that are still to come, and afterwards only those that took effect.
func (g *Graph) Changes() []Change {
	g.changeMu.Lock()
	defer g.changeMu.Unlock()
	var all []Change
	for _, s := range g.changes {
		if s.waiting > 0 || s.applied > 0 {
			all = append(all, s.Change)
		}
	}
	return all
}

// Changes is [Graph.Changes]. A change is listed before any item that it
// affects is made.
func (e *Env) Changes() []Change { return e.node.graph.Changes() }

// Set changes, in Run, one of the block's own live parameters from its next
// items on, as an automatic gain does. It is recorded like any other change.
func (e *Env) Set(name, value string) error {
	_, err := e.node.graph.schedule(Change{Time: Now, Name: e.node.name + "." + name, Value: value}, nil)
	return err
}

// Time returns the seconds of signal that the foremost block with live
// parameters has reached.
func (g *Graph) Time() (seconds float64) {
	g.changeMu.Lock()
	defer g.changeMu.Unlock()
	for _, n := range g.nodes {
		seconds = max(seconds, n.live.reached)
	}
	return seconds
}
