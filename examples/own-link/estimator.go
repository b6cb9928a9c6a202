package main

import (
	"context"
	"math/cmplx"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// meanEstimator is least squares for frames in which the antennas train one at a time.
type meanEstimator struct {
	In  graph.In[complex64]           `help:"frames from a sync block"`
	Out graph.Out[stream.Observation] `help:"each payload symbol, with the gains and the noise"`

	layout    stream.Layout
	reception stream.Reception
}

func (e *meanEstimator) Setup(*graph.Env) error {
	format := e.In.Format()
	alphabet, mapped := stream.AlphabetOf(format)
	layout, framed := stream.LayoutOf(format)
	if !mapped || !framed {
		return graph.BadPort("in", "its samples are not frames; feed it from a sync block")
	}
	e.layout, e.reception = layout, stream.Reception{Alphabet: alphabet, NR: format.Lanes}
	format.Rate = 0
	e.Out.SetFormat(stream.WithReception(format, e.reception))
	return nil
}

func (e *meanEstimator) Run(context.Context) error {
	payload, training := e.layout.Rows(stream.RolePayload), e.layout.Rows(stream.RoleTraining)
	for frame, err := range stream.ReadFrames(&e.In, e.layout.Len()) {
		if err != nil {
			return err
		}
		c := e.Out.Next(len(payload))
		for _, tag := range frame.Tags {
			tag.Offset = c.Offset
			c.Tags = append(c.Tags, tag)
		}
		noise := 0.0
		for i, received := range frame.Lanes {
			for n, sent := range e.layout.Symbols {
				gain, residue := fit(received, sent, training)
				noise += residue / float64(len(frame.Lanes)*(len(training)-len(e.layout.Symbols)))
				for k, row := range payload {
					e.reception.SetReceived(c, k, i, received[row])
					e.reception.SetGain(c, k, i, n, complex64(gain))
				}
			}
		}
		for k := range payload {
			e.reception.SetNoise(c, k, float32(noise))
		}
		if !e.Out.Send(c) {
			break
		}
	}
	return nil
}

// fit returns the gain from one antenna, and the energy that it leaves unexplained.
func fit(received, sent []complex64, rows []int) (gain complex128, residue float64) {
	var match, sentEnergy, energy complex128
	for _, row := range rows {
		if x, r := complex128(sent[row]), complex128(received[row]); x != 0 {
			match, sentEnergy, energy = match+r*cmplx.Conj(x), sentEnergy+x*cmplx.Conj(x), energy+r*cmplx.Conj(r)
		}
	}
	gain = match / sentEnergy
	return gain, real(energy - gain*cmplx.Conj(match))
}
