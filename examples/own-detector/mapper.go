package main

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

// starMapper sends star QAM: eight phases on each of two rings.
type starMapper struct {
	tx.AlphabetMapper         // the ports and Run
	NT                int     `param:"nt" default:"2" min:"1" max:"64" pow2:"true" help:"transmit antennas"`
	Ratio             float64 `param:"ratio" default:"2" min:"1.01" max:"10" help:"radius of the outer ring over that of the inner"`
}

func (m *starMapper) Setup(env *graph.Env) error {
	// Point i carries the Gray code of i. Going round one ring and back round
	// the other gives one bit to the ring and three to the phase.
	points := make([]complex128, 16)
	for i := range 8 {
		points[i] = cmplx.Rect(1, math.Pi/4*float64(i))
		points[15-i] = cmplx.Rect(m.Ratio, math.Pi/4*float64(i))
	}
	return m.SetAlphabet(env, stream.Alphabet{NT: m.NT, Points: points})
}

func init() {
	flowfile.Register[starMapper]("star", "Maps bits to an antenna and a point of star 16-QAM")
}
