package graph

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"time"
)

// node is a block with what the executor knows of it.
type node struct {
	graph  *Graph
	name   string
	block  Block
	ports  []endpoint
	result reporter
	env    Env
	live   liveState

	ctx    context.Context
	cancel context.CancelFunc
	halt   chan struct{} // closed when the block's ports stop waiting
	halted atomic.Bool
	// whileEmpty is work to do in place of waiting for input. It reports whether it did any.
	whileEmpty func() bool
	closesLast bool // see [Out.Defer]

	waitingOn              atomic.Pointer[link]
	sending                atomic.Bool  // the wait is for room, and not for items
	waits                  atomic.Int64 // changes whenever a wait begins or ends
	waitIn, waitOut        atomic.Int64 // nanoseconds
	lent, ownWork, allWork atomic.Int64 // nanoseconds; see reassign
	waitBegan              atomic.Int64 // on the executor's clock, as are began and ended
	began, ended           atomic.Int64
}

// clock returns monotonic nanoseconds, never 0.
func clock() int64 { return int64(time.Since(clockOrigin)) + 1 }

var clockOrigin = time.Now()

func newNode(g *Graph, name string, b Block) *node {
	n := &node{graph: g, name: name, block: b, ports: endpoints(b), halt: make(chan struct{})}
	n.env.node = n
	for _, e := range n.ports {
		e.base().node = n
	}
	for _, r := range fieldsOf[reporter](b) {
		n.result = r
	}
	for _, f := range n.params() {
		if f.Live {
			n.live.params = append(n.live.params, f)
		}
	}
	if i := slices.IndexFunc(n.ports, func(e endpoint) bool { return e.base().Input && !e.base().Backward }); i >= 0 {
		n.ports[i].base().first = true
	}
	return n
}

func (n *node) links(input bool) []*link {
	var links []*link
	for _, e := range n.ports {
		if p := e.base(); p.Input == input {
			links = append(links, p.links...)
		}
	}
	return links
}

func (n *node) incoming() []*link { return n.links(true) }
func (n *node) outgoing() []*link { return n.links(false) }

func (n *node) running() bool { return n.ended.Load() == 0 }

func (n *node) beginWait(l *link, sending bool) {
	n.sending.Store(sending)
	n.waitBegan.Store(clock())
	n.waits.Add(1)
	n.waitingOn.Store(l)
}

func (n *node) endWait(total *atomic.Int64) {
	n.waitingOn.Store(nil)
	n.waits.Add(1)
	total.Add(clock() - n.waitBegan.Load())
}

func (n *node) stop() {
	n.cancel() // first, so that a block whose input ends can tell why
	if !n.halted.Swap(true) {
		close(n.halt)
	}
}

// wanted reports whether a reader needs the block to go on. Those that follow
// or linger count only where there are no others.
func (n *node) wanted() bool {
	readers := n.outgoing()
	if leaders := leading(readers); len(leaders) > 0 {
		readers = leaders
	}
	if slices.ContainsFunc(readers, (*link).pulls) {
		readers = slices.DeleteFunc(readers, func(l *link) bool { return !l.pulls() })
	}
	return slices.ContainsFunc(readers, func(l *link) bool { return !l.abandoned.Load() })
}

func (n *node) haltIfUnwanted() {
	if !n.wanted() {
		n.stop()
	}
}

// guarded turns a panic in a block's code into an error.
func guarded(call func() error) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			err = r.error
		default:
			err = fmt.Errorf("panic: %v\n%s", r, debug.Stack())
		}
	}()
	return call()
}

func (n *node) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("block %s: %w", n.name, err)
}
