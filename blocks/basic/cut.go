package basic

import (
	"cmp"
	"context"
	"math"
	"reflect"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[Head]("head", `Keeps the first items of any stream

The blocks before it stop once it has them, unless another reader needs more.

	[blocks.first]
	type = "head"
	items = 1e6`)
	flowfile.Register[Skip]("skip", `Drops the first items of any stream

	[blocks.settled]
	type = "skip"
	items = 1e5`)
}

// Head keeps the first items of a stream.
type Head struct {
	In    graph.AnyIn  `help:"items"`
	Out   graph.AnyOut `help:"the first of them"`
	Items int64        `param:"items" required:"true" min:"0" max:"1e15" help:"how many to keep, for each antenna"`
}

// Setup implements [graph.Block].
func (b *Head) Setup(*graph.Env) error {
	b.Out.SetFormat(b.In.Format())
	return nil
}

// Run implements [graph.Block].
func (b *Head) Run(context.Context) error {
	b.Out.Copy(b.Items, allLanes(&b.In))
	return nil
}

// Skip drops the first items of a stream.
type Skip struct {
	In    graph.AnyIn  `help:"items"`
	Out   graph.AnyOut `help:"the rest of them"`
	Items int64        `param:"items" required:"true" min:"0" max:"1e15" help:"how many to drop, for each antenna"`

	env *graph.Env
}

// Setup implements [graph.Block].
func (b *Skip) Setup(env *graph.Env) error {
	format := b.In.Format()
	if b.env = env; b.In.Item() == reflect.TypeFor[complex64]() {
		origin, _ := graph.Attr[stream.Origin](format)
		earlier, _ := graph.Attr[stream.Skipped](format)
		format = graph.WithAttr(format, stream.Skipped{Samples: earlier.Samples + float64(b.Items)*cmp.Or(origin.Step, 1)})
	}
	b.Out.SetFormat(format)
	return nil
}

// Run implements [graph.Block].
func (b *Skip) Run(ctx context.Context) error {
	for dropped := int64(0); dropped < b.Items; {
		n := b.In.Drop(int(min(b.Items-dropped, math.MaxInt32)))
		if n == 0 {
			if ctx.Err() == nil && !b.env.Interrupted() {
				b.env.NoteParam("items", "drops the whole stream, which has %d", dropped)
			}
			return nil
		}
		dropped += int64(n)
	}
	b.Out.Copy(math.MaxInt64, allLanes(&b.In))
	return nil
}

func allLanes(inputs ...*graph.AnyIn) []graph.Lane {
	var lanes []graph.Lane
	for _, in := range inputs {
		for i := range in.Format().Lanes {
			lanes = append(lanes, graph.Lane{In: in, Index: i})
		}
	}
	return lanes
}
