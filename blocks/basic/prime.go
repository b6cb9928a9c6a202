package basic

import (
	"context"
	"math"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[Prime]("prime", `Starts a loop: sends some items, and then its input

A connection may run backwards through this block. The items that it sends first
are the loop's delay, and must outnumber those that the loop's blocks hold back.
They are zeros, or for a stream of float64 the given value.

	y[n] = x[n − items]

	[blocks.back]
	type = "prime"
	items = 2`)
}

// Prime delays a stream by whole items, so that it can be fed back.
type Prime struct {
	In    graph.AnyIn  `help:"items"`
	Out   graph.AnyOut `backward:"true" help:"the same, later"`
	Items int64        `param:"items" default:"1" min:"1" max:"1e7" help:"how many items to send first"`
	Value float64      `param:"value" help:"their value, in a stream of float64"`
}

// Setup implements [graph.Block].
func (b *Prime) Setup(env *graph.Env) error {
	if graph.TypedOut[float64](&b.Out) == nil {
		env.Unused("value", "on a stream of %s", b.In.Item())
	}
	b.Out.SetFormat(b.In.Format())
	return nil
}

// Run implements [graph.Block].
func (b *Prime) Run(context.Context) error {
	if b.sendFirst() {
		b.Out.Copy(math.MaxInt64, allLanes(&b.In))
	}
	return nil
}

func (b *Prime) sendFirst() bool {
	numbers := graph.TypedOut[float64](&b.Out)
	if numbers == nil {
		return b.Out.Zeros(b.Items)
	}
	c := numbers.Next(int(b.Items))
	for _, lane := range c.Lanes {
		for i := range lane {
			lane[i] = b.Value
		}
	}
	return numbers.Send(c)
}
