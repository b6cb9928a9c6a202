package basic

import (
	"context"
	"fmt"
	"math"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[Discard]("null_sink", `Counts items of any type and drops them

End a chain with it to time the blocks before it, with run --stats.

	[blocks.end]
	type = "null_sink"`)
}

// Discard counts items of any type and drops them.
type Discard struct {
	In     graph.AnyIn `help:"items"`
	Result graph.Result[Count]
}

// NullSink is [Discard] for IQ samples, with a port that [graph.Connect] takes.
type NullSink struct {
	In     graph.In[complex64] `help:"samples"`
	Result graph.Result[Count]
}

// Count is what a [Discard] or a [NullSink] reports.
type Count struct {
	Samples int64 `json:"samples"` // for each antenna
}

func (c Count) String() string { return fmt.Sprintf("%d samples", c.Samples) }

// Setup implements [graph.Block].
func (b *Discard) Setup(*graph.Env) error { return nil }

// Run implements [graph.Block].
func (b *Discard) Run(context.Context) error {
	var count Count
	for n := -1; n != 0; count.Samples += int64(n) {
		b.Result.Set(count)
		n = b.In.Drop(math.MaxInt)
	}
	return nil
}

// Setup implements [graph.Block].
func (b *NullSink) Setup(*graph.Env) error { return nil }

// Run implements [graph.Block].
func (b *NullSink) Run(context.Context) error {
	b.Result.Set(Count{})
	for c, ok := b.In.Recv(); ok; c, ok = b.In.Recv() {
		b.Result.Set(Count{c.End()})
	}
	return nil
}
