package main

import (
	"context"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// frameCounter reports rx.Errors, so a sweep takes it for a counter, and one measure of its own.
type frameCounter struct {
	In           graph.In[stream.Symbol] `help:"decisions"`
	Decoded      graph.In[stream.Bit]    `optional:"true" help:"only for the wiring of the shipped links"`
	rx.Reference                         // the parameters seed and sent
	Result       graph.Result[rx.Errors]

	clean *graph.Measure
}

func (c *frameCounter) Setup(env *graph.Env) error {
	if _, coded := graph.Attr[stream.Coding](c.In.Format()); coded {
		return graph.BadPort("in", "is coded, and this block counts no words; use the stock counter")
	}
	c.clean = env.Mean("clean_frames")
	return c.Prepare(env, c.In.Format())
}

func (c *frameCounter) Run(context.Context) error {
	defer c.Release()
	total := rx.Errors{Framed: true}
	for frame, err := range stream.ReadFrames(&c.In, c.FrameSymbols()) {
		if err != nil {
			return err
		}
		sent, err := c.Payload(frame)
		if err != nil {
			return err
		}
		if total.FramesFound++; sent.Symbols != nil {
			errors := c.Compare(sent.Symbols, frame.Lanes[0])
			total.Add(errors.AsOneFade())
			c.clean.Add(float64(1 - min(1, errors.BitErrors)))
		}
		c.Result.Set(total)
	}
	return nil
}
