package main

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// pilotFramer makes a frame of its own design. The stock receiver finds it by the layout that the stream carries.
type pilotFramer struct {
	In     graph.In[stream.Symbol] `help:"payload symbols"`
	Out    graph.Out[complex64]    `help:"an amplitude for each symbol and antenna"`
	Pilots int                     `param:"pilots" default:"48" min:"16" max:"1024" help:"symbols in each antenna's chirp"`

	alphabet stream.Alphabet
	layout   stream.Layout
}

func (f *pilotFramer) Setup(*graph.Env) (err error) {
	format := f.In.Format()
	if f.alphabet, err = stream.SymbolAlphabet(format, "in"); err != nil {
		return err
	}
	nt := f.alphabet.NT
	known := make([]complex128, f.Pilots*nt*nt)
	for row := range f.Pilots * nt {
		known[row*nt+row/f.Pilots] = cmplx.Rect(1, math.Pi*float64(row*row)/float64(f.Pilots*nt))
	}
	packets, _ := graph.Attr[stream.Packets](format)
	if f.layout, err = stream.NewLayout(known, nt, 1, packets.SymbolsOf(f.alphabet)); err != nil {
		return graph.BadParam("pilots", "the frame %v", err)
	}
	format.Lanes = nt
	format = graph.WithAttr(stream.WithLayout(format, f.layout), stream.Schedule{Period: f.layout.Len()})
	f.Out.SetFormat(graph.WithAttr(format, stream.Power{SymbolEnergy: 1}))
	return nil
}

func (f *pilotFramer) Run(context.Context) error {
	rows := f.layout.Rows(stream.RolePayload)
	for payload, err := range stream.ReadFrames(&f.In, len(rows)) {
		if err != nil {
			return err
		}
		c := f.Out.Next(f.layout.Len())
		c.Tags = append(c.Tags, graph.Tag{Offset: c.Offset, Key: stream.TagFrame, Value: float64(payload.Sequence)})
		for n, lane := range c.Lanes {
			copy(lane, f.layout.Symbols[n])
		}
		for k, symbol := range payload.Lanes[0] {
			antennas, x := f.alphabet.Sent(symbol.Pattern(), symbol.Point())
			for _, n := range antennas {
				c.Lanes[n][rows[k]] = complex64(x)
			}
		}
		if !f.Out.Send(c) {
			break
		}
	}
	return nil
}
