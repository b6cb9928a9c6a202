package graph

import "time"

// Stats tells how one block has spent a run so far.
type Stats struct {
	Block string
	// Items read and written, summed over the block's ports. Items side by
	// side in several lanes count as one.
	In, Out int64
	// Elapsed is the block's running time. What is not spent waiting for input
	// or for room in an output, it spent working or waiting for a processor.
	Elapsed, WaitIn, WaitOut time.Duration
}

// Stats returns each block's figures, in the order in which the blocks were
// added. It may be called during a run.
func (g *Graph) Stats() []Stats {
	all := make([]Stats, len(g.nodes))
	for i, n := range g.nodes {
		s := Stats{Block: n.name, WaitIn: time.Duration(n.waitIn.Load()), WaitOut: time.Duration(n.waitOut.Load())}
		for _, e := range n.ports {
			if p := e.base(); p.Input {
				s.In += p.items.Load()
			} else {
				s.Out += p.items.Load()
			}
		}
		if l := n.waitingOn.Load(); l != nil {
			began := n.waitBegan.Load()
			if l.from.node == n {
				s.WaitOut += time.Duration(clock() - began)
			} else {
				s.WaitIn += time.Duration(clock() - began)
			}
		}
		if began, ended := n.began.Load(), n.ended.Load(); ended != 0 {
			s.Elapsed = time.Duration(ended - began)
		} else if began != 0 {
			s.Elapsed = time.Duration(clock() - began)
		}
		n.reassign(&s)
		all[i] = s
	}
	return all
}
