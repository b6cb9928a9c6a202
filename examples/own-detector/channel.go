package main

import (
	"context"
	"math/rand/v2"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/graph/flowfile"
)

// keyhole is a channel of rank one: every path passes through one small gap.
type keyhole struct {
	channel.SymbolChannel // the ports, nr, snr_db, ebn0_db, coherence, seed and Setup
}

func (c *keyhole) Run(context.Context) error {
	toGap := make([]complex128, c.Reception.NT)
	return c.Propagate(func(h [][]complex128, random *rand.Rand) {
		for n := range toGap {
			toGap[n] = channel.Gaussian(random)
		}
		for i := range h {
			fromGap := channel.Gaussian(random)
			for n := range toGap {
				h[i][n] = fromGap * toGap[n]
			}
		}
	}, nil)
}

// Memoryless tells a sweep that one fade says nothing of the next.
func (c *keyhole) Memoryless() bool { return true }

func init() {
	flowfile.Register[keyhole]("keyhole", "Symbol-level fading through a keyhole, and noise")
}
