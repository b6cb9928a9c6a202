package main

import (
	"context"
	"math/cmplx"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// cableSync is for a link with one clock at both ends, whose delay is a whole number of the input's samples.
type cableSync struct {
	In       graph.In[complex64]        `help:"samples from the matched filter"`
	Out      graph.Out[complex64]       `help:"whole frames, an item for each row"`
	Frames   graph.Out[stream.Frame]    `optional:"true" help:"where each frame was"`
	Progress graph.Out[stream.Progress] `optional:"true" help:"how far the search has come"`

	layout      stream.Layout
	sps, period int64 // in samples
}

func (s *cableSync) Setup(*graph.Env) error {
	format := s.In.Format()
	pulse, _ := graph.Attr[stream.Pulse](format)
	schedule, scheduled := graph.Attr[stream.Schedule](format)
	layout, framed := stream.LayoutOf(format)
	if !framed || !scheduled {
		return graph.BadPort("in", "does not say how its frames are laid out; use the stock sync")
	}
	s.layout, s.sps, s.period = layout, int64(pulse.SPS), int64(schedule.Period*pulse.SPS)
	format.Rate /= float64(pulse.SPS)
	s.Out.SetFormat(graph.WithoutAttr[stream.Pulse](format))
	s.Frames.SetFormat(graph.Format{Lanes: 1})
	s.Progress.SetFormat(graph.Format{Lanes: 1})
	return nil
}

func (s *cableSync) Run(context.Context) error {
	in, length := graph.NewWindow(&s.In, 0), int64(s.layout.Len())*s.sps
	in.Fill(s.period + length)
	for number, start := int64(0), s.firstStart(in, length); in.Fill(start + length); number, start = number+1, start+s.period {
		c := s.Out.Next(s.layout.Len())
		c.Tags = append(c.Tags, graph.Tag{Offset: c.Offset, Key: stream.TagFrame, Value: float64(number)})
		for i, lane := range c.Lanes {
			samples := in.Lane(i, start, start+length)
			for row := range lane {
				lane[row] = samples[int64(row)*s.sps]
			}
		}
		in.Discard(start)
		in.TakeTags(start)
		if !s.Out.Send(c) {
			break
		}
		sendOne(&s.Frames, stream.Frame{Sequence: number, Start: start, Length: length})
		sendOne(&s.Progress, stream.Progress{Symbols: float64(start) / float64(s.sps), Found: true})
	}
	return nil
}

// firstStart returns the sample from which the known rows correlate best with what came.
func (s *cableSync) firstStart(in *graph.Window[complex64], length int64) (best int64) {
	rows, strongest := s.layout.Rows(stream.RoleKnown, stream.RoleTraining), 0.0
	for start := range s.period {
		strength := 0.0
		for i := range s.In.Format().Lanes {
			samples := in.Lane(i, start, start+length)
			for _, sent := range s.layout.Symbols {
				var sum, mean, sentSum complex128
				for _, row := range rows {
					x, r := cmplx.Conj(complex128(sent[row])), complex128(samples[int64(row)*s.sps])
					sum, mean, sentSum = sum+x*r, mean+r/complex(float64(len(rows)), 0), sentSum+x
				}
				// Unipolar payload has a mean, which would correlate with anything.
				strength += cmplx.Abs(sum - mean*sentSum)
			}
		}
		if strength > strongest {
			best, strongest = start, strength
		}
	}
	return best
}

func sendOne[T any](out *graph.Out[T], item T) {
	c := out.Next(1)
	c.Lanes[0][0] = item
	out.Send(c)
}
