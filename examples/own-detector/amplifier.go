package main

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

// amplifier compresses each antenna's samples as a·tanh(|x|/a), and keeps their phase.
type amplifier struct {
	In         graph.In[complex64]  `help:"samples"`
	Out        graph.Out[complex64] `help:"compressed samples"`
	Saturation float64              `param:"saturation" default:"1" min:"1e-6" max:"1e6" help:"a, the largest amplitude"`
}

func (a *amplifier) Setup(*graph.Env) error {
	a.Out.SetFormat(a.In.Format())
	return nil
}

func (a *amplifier) Run(context.Context) error {
	return graph.Update(&a.In, &a.Out, func(dst, src *graph.Chunk[complex64]) {
		for antenna, lane := range src.Lanes {
			for k, x := range lane {
				amplitude, phase := cmplx.Polar(complex128(x))
				dst.Lanes[antenna][k] = complex64(cmplx.Rect(a.Saturation*math.Tanh(amplitude/a.Saturation), phase))
			}
		}
	})
}

func init() { flowfile.Register[amplifier]("amplifier", "A power amplifier that saturates softly") }
