package basic

import (
	"context"
	"math"
	"reflect"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[Select]("select", `Picks antennas from a stream, in any order

An antenna may be named twice. Of observations it picks receive antennas, each
with its gains.

	[blocks.pair]
	type = "select"
	antennas = [0, 2]`)
	flowfile.Register[Join]("join", `Puts the antennas of two streams side by side

Both must have the same type of item and the same rate. The output ends with the
shorter one, and has the tags of both.

	connect = ["left -> both", "right -> both.other"]
	[blocks.both]
	type = "join"`)
}

const maxAntennas = 64

var observation = reflect.TypeFor[stream.Observation]()

// Select picks antennas from a stream.
type Select struct {
	In       graph.AnyIn  `help:"items, a lane for each antenna"`
	Out      graph.AnyOut `help:"the chosen antennas"`
	Antennas []int        `param:"antennas" required:"true" min:"0" max:"63" help:"the antennas to keep, counted from 0"`

	lanes []graph.Lane
}

// Setup implements [graph.Block].
func (b *Select) Setup(*graph.Env) error {
	format := b.In.Format()
	// The lanes come in groups, with one lane of each group for each antenna.
	available := format.Lanes
	if b.In.Item() == observation {
		reception, err := stream.AnyReceptionOf(format, "in")
		if err != nil {
			return err
		}
		available, reception.NR = reception.NR, len(b.Antennas)
		format = stream.WithReception(format, reception)
	} else {
		format.Lanes = len(b.Antennas)
	}
	if len(b.Antennas) > maxAntennas {
		return graph.BadParam("antennas", "lists %d; a stream has at most %d", len(b.Antennas), maxAntennas)
	}
	b.lanes = nil
	for lane := range format.Lanes {
		group, antenna := lane/len(b.Antennas), b.Antennas[lane%len(b.Antennas)]
		if antenna >= available {
			return graph.BadParam("antennas", "names antenna %d, but the stream has %d; count them from 0 to %d", antenna, available, available-1)
		}
		// The noise of observations is a last group of one lane.
		b.lanes = append(b.lanes, graph.Lane{In: &b.In, Index: min(group*available+antenna, b.In.Format().Lanes-1)})
	}
	b.Out.SetFormat(format)
	return nil
}

// Run implements [graph.Block].
func (b *Select) Run(context.Context) error {
	b.Out.Copy(math.MaxInt64, b.lanes)
	return nil
}

// Join puts the antennas of two streams side by side.
type Join struct {
	In    graph.AnyIn  `help:"items, a lane for each antenna"`
	Other graph.AnyIn  `help:"the antennas that come after those"`
	Out   graph.AnyOut `help:"all antennas"`

	env *graph.Env
}

// Setup implements [graph.Block].
func (b *Join) Setup(env *graph.Env) error {
	format, other := b.In.Format(), b.Other.Format()
	if b.In.Item() == observation {
		return graph.BadPort("in", "holds observations, which have one noise variance for all antennas; join the samples before the receiver")
	}
	if format.Lanes += other.Lanes; format.Lanes > maxAntennas {
		return graph.BadPort("other", "makes %d antennas, and a stream has at most %d; select fewer", format.Lanes, maxAntennas)
	}
	format, err := withCommonRate(format, other)
	b.env = env
	b.Out.SetFormat(format)
	return err
}

// Run implements [graph.Block].
func (b *Join) Run(ctx context.Context) error {
	b.Out.Copy(math.MaxInt64, allLanes(&b.In, &b.Other))
	if b.In.Drop(1) != b.Other.Drop(1) && ctx.Err() == nil && !b.env.Interrupted() {
		b.env.Notef("one input is longer than the other, and its rest is left out")
	}
	return nil
}

// withCommonRate returns format with the rate that either stream knows.
func withCommonRate(format, other graph.Format) (graph.Format, error) {
	if format.Rate == 0 {
		format.Rate = other.Rate
	}
	if other.Rate != 0 && math.Abs(other.Rate/format.Rate-1) > 1e-9 {
		return format, graph.BadPort("other", "has %g samples a second, and port in has %g; give both the same rate, or put a resampler before one",
			other.Rate, format.Rate)
	}
	return format, nil
}
