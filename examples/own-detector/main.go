// Command own-detector is smflow with one more detector, nearest-energy.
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

// nearestEnergy minimises Σ_i (|r_i|^p − |h_in·s|^p)² over antennas n and levels s.
type nearestEnergy struct {
	rx.Detector         // the ports, Setup and Link
	Power       float64 `param:"power" default:"2" min:"0.1" max:"4" help:"p: 2 compares energies, 1 amplitudes"`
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
	for n := range d.Link.NT {
		for level, s := range d.Link.Levels {
			cost := 0.0
			for i := range d.Link.NR {
				r, h := complex128(d.Link.Received(c, k, i)), complex128(d.Link.Gain(c, k, i, n))
				miss := math.Pow(cmplx.Abs(r), d.Power) - math.Pow(cmplx.Abs(h)*s, d.Power)
				cost += miss * miss
			}
			if cost < least {
				least, best = cost, stream.NewSymbol(n, level)
			}
		}
	}
	return best
}

func main() {
	flowfile.Register[nearestEnergy]("nearest-energy", "Picks the symbol whose energies are nearest to those received")
	cli.Main()
}
