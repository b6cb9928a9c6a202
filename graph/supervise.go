package graph

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	// inspectEvery is the pause before a deadlock is noticed and undone.
	inspectEvery = 10 * time.Millisecond
	// abortGrace is the longest that a failed run waits for its blocks.
	abortGrace = 10 * time.Second
)

// supervise waits for every block, and watches for a run that cannot go on.
func (g *Graph) supervise(finished <-chan error) error {
	ticker := time.NewTicker(inspectEvery)
	defer ticker.Stop()
	var failure error
	var lastMoved int64
	// Counted in ticks, so that a suspended process does not look stalled.
	var idle time.Duration
	fail := func(err error) {
		if err != nil && failure == nil {
			failure, idle = err, 0
			g.abort()
		}
	}
	for left := len(g.nodes); left > 0; {
		select {
		case err := <-finished:
			left--
			idle = 0
			fail(err)
			continue
		case <-ticker.C:
			idle += inspectEvery
		}
		if failure != nil {
			if idle >= min(abortGrace, g.options.StallAfter) {
				return errors.Join(failure, fmt.Errorf("did not stop: %s", g.whoWaits()))
			}
			continue
		}
		if moved := g.itemsMoved(); moved != lastMoved {
			lastMoved, idle = moved, 0
		}
		fail(g.undoDeadlock())
		if idle >= g.options.StallAfter {
			idle = 0
			fail(g.stall())
		}
	}
	return failure
}

func (g *Graph) itemsMoved() (total int64) {
	for _, n := range g.nodes {
		for _, e := range n.ports {
			total += e.base().items.Load()
		}
	}
	return total
}

// wait is one block held up by a connection.
type wait struct {
	node   *node
	link   *link
	serial int64
}

func (w wait) writing() bool { return w.link.from.node == w.node && w.node.sending.Load() }

func (w wait) peer() *node {
	if w.writing() {
		return w.link.to.node
	}
	return w.link.from.node
}

func (w wait) String() string {
	if w.writing() {
		return fmt.Sprintf("%s waits for %s to read", w.node.name, w.link.to)
	}
	return fmt.Sprintf("%s waits for items from %s", w.node.name, w.link.from)
}

// blocked returns the wait that only the block's peer can end, if there is one.
func (n *node) blocked() (wait, bool) {
	w := wait{node: n, serial: n.waits.Load()}
	if w.link = n.waitingOn.Load(); w.link == nil || w.link.to.node.halted.Load() {
		return w, false
	}
	if w.writing() {
		return w, w.link.full()
	}
	return w, w.link.empty()
}

// deadlock returns a ring of blocks that wait on each other, if n leads to one.
func (n *node) deadlock() []wait {
	var chain []wait
	for {
		if start := slices.IndexFunc(chain, func(w wait) bool { return w.node == n }); start >= 0 {
			chain = chain[start:]
			break
		}
		w, ok := n.blocked()
		if !ok {
			return nil
		}
		chain, n = append(chain, w), w.peer()
	}
	// The blocks were looked at one by one; the ring is real only if none has
	// moved since.
	for _, w := range chain {
		if again, ok := w.node.blocked(); !ok || again != w {
			return nil
		}
	}
	return chain
}

// undoDeadlock is Parks' algorithm. Unless it is a loop that has run dry, a ring
// of waits includes a full connection, and enlarging the smallest such one breaks
// the ring with the least memory.
func (g *Graph) undoDeadlock() error {
	for _, n := range g.nodes {
		ring := n.deadlock()
		var smallest *link
		for _, w := range ring {
			if w.writing() && (smallest == nil || w.link.queuedBytes.Load() < smallest.queuedBytes.Load()) {
				smallest = w.link
			}
		}
		if ring == nil {
			continue
		}
		if smallest == nil {
			return starved(ring)
		}
		if smallest.queuedBytes.Load() >= g.options.QueueBytes {
			return fmt.Errorf("stalled: %s; the connection %s -> %s is at its limit of %.4g MiB, "+
				"so make the branches that rejoin here keep the same pace",
				g.whoWaits(), smallest.from, smallest.to, float64(g.options.QueueBytes)/(1<<20))
		}
		smallest.growRequested.Store(true)
		smallest.nudgeWriter()
		return nil
	}
	return nil
}

// stall judges a run in which nothing has moved for a long time.
func (g *Graph) stall() error {
	for _, n := range g.nodes {
		if n.running() && n.waitingOn.Load() == nil && n.env.waitsOutside {
			n.env.Notef("nothing has moved for %v while this block waits for the outside world", g.options.StallAfter)
			return nil
		}
	}
	return fmt.Errorf("stalled for %v: %s", g.options.StallAfter, g.whoWaits())
}

func (g *Graph) whoWaits() string {
	var states []string
	for _, n := range g.nodes {
		if l := n.waitingOn.Load(); l != nil {
			states = append(states, wait{node: n, link: l}.String())
		} else if n.running() {
			states = append(states, n.name+" is held up in its own code")
		}
	}
	return strings.Join(states, "; ")
}
