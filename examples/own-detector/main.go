// Command own-detector is smflow with four more blocks: the detector in this
// file, a mapper, a symbol-level channel and an amplifier. Each of the other
// files can be copied or deleted alone.
package main

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/cli"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

// nearestEnergy minimises Σ_i (|r_i|^p − |(Hx)_i|^p)² over all symbols x.
type nearestEnergy struct {
	rx.AlphabetDetector         // the ports, Setup and Reception
	Power               float64 `param:"power" default:"2" min:"0.1" max:"4" help:"p: 2 compares energies, 1 amplitudes"`
}

func (d *nearestEnergy) Run(context.Context) error {
	return graph.Map(&d.In, &d.Out, func(dst *graph.Chunk[stream.Symbol], src *graph.Chunk[stream.Observation]) {
		for k := range src.Len() {
			dst.Lanes[0][k] = d.decide(src, k)
		}
	})
}

func (d *nearestEnergy) decide(c *graph.Chunk[stream.Observation], k int) (best stream.Symbol) {
	least := math.Inf(1)
	for pattern := range d.Reception.Patterns {
		for point := range d.Reception.Points {
			symbol, cost := stream.NewSymbol(pattern, point), 0.0
			for i := range d.Reception.NR {
				r, expected := d.Reception.Received(c, k, i), d.Reception.Expected(c, k, i, symbol)
				miss := math.Pow(cmplx.Abs(complex128(r)), d.Power) - math.Pow(cmplx.Abs(complex128(expected)), d.Power)
				cost += miss * miss
			}
			if cost < least {
				least, best = cost, symbol
			}
		}
	}
	return best
}

func main() {
	flowfile.Register[nearestEnergy]("nearest-energy", "Picks the symbol whose energies are nearest to those received")
	cli.Main()
}
