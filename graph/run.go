package graph

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"
)

// Run checks the graph, opens its blocks and streams until all of them have
// finished and closed. Cancelling ctx stops the sources and lets the rest
// drain, which is no error. A failed check gives [Faults]; any other error
// names the block that failed first.
func (g *Graph) Run(ctx context.Context) error {
	if g.started.Swap(true) {
		return errors.New("this graph has already run; build a new one")
	}
	order, err := g.check()
	if err != nil {
		return err
	}
	draining, drain := context.WithCancel(context.WithoutCancel(ctx))
	defer drain()
	g.drain = drain
	interrupt := func() {
		g.interrupted.Store(true)
		drain()
	}
	defer context.AfterFunc(ctx, interrupt)()
	if ctx.Err() != nil {
		interrupt()
	}
	for _, n := range order {
		parent := context.WithoutCancel(ctx)
		if n.isSource() {
			parent = draining
		}
		n.ctx, n.cancel = context.WithCancel(parent)
		defer n.cancel()
	}
	if err := open(ctx, order); err != nil {
		return err
	}
	g.exclusive = g.Needs().Exclusive
	g.unhurried = g.isUnhurried()
	finished := make(chan error, len(order))
	for _, n := range order {
		n.began.Store(clock())
		go n.run(finished)
	}
	err = g.supervise(finished)
	for _, n := range order {
		if !n.running() && n.closesLast {
			err = cmp.Or(err, n.blame(n.close()))
		}
	}
	return err
}

// isUnhurried reports whether only the whole run's time matters: it is no short
// trial, and no person, radio or peer waits for its items.
func (g *Graph) isUnhurried() bool {
	return g.options.Trial.Length == 0 && g.options.ChunkItems == 0 && !g.options.Live && !g.exclusive &&
		!slices.ContainsFunc(g.nodes, func(n *node) bool { return n.env.waitsOutside })
}

// open opens every block, or none.
func open(ctx context.Context, order []*node) error {
	changed := map[*node]bool{}
	for i, n := range order {
		before := n.outputFormats()
		var err error
		if slices.ContainsFunc(n.incoming(), func(l *link) bool { return changed[l.from.node] }) {
			if faults := n.setup(); len(faults) > 0 {
				err = faults
			}
		}
		if opener, ok := n.block.(Opener); ok && err == nil {
			err = n.blame(guarded(func() error { return opener.Open(ctx) }))
		}
		if err != nil {
			for _, opened := range slices.Backward(order[:i]) {
				err = errors.Join(err, opened.blame(opened.close()))
			}
			return err
		}
		changed[n] = !reflect.DeepEqual(before, n.outputFormats())
	}
	return nil
}

func (n *node) outputFormats() []Format {
	var formats []Format
	for _, e := range n.ports {
		formats = append(formats, e.base().format)
	}
	return formats
}

func (n *node) close() error {
	if opener, ok := n.block.(Opener); ok {
		return guarded(opener.Close)
	}
	return nil
}

func (n *node) run(finished chan<- error) {
	err := errors.New("its goroutine exited without returning from Run")
	defer func() {
		if n.ctx.Err() != nil && errors.Is(err, context.Canceled) {
			err = nil
		}
		if err != nil {
			// First, so that no reader takes this for a proper end of stream.
			n.graph.abort()
		}
		for _, e := range n.ports {
			e.finish()
		}
		if !n.closesLast {
			err = cmp.Or(err, n.close())
		}
		n.ended.Store(clock())
		n.dropChanges()
		finished <- n.blame(err)
	}()
	err = guarded(func() error { return n.block.Run(n.ctx) })
}

// abort stops every block without draining.
func (g *Graph) abort() {
	g.interrupted.Store(true)
	for _, n := range g.nodes {
		n.stop()
	}
}
