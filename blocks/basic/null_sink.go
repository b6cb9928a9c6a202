package basic

import (
	"context"
	"fmt"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[NullSink]("null_sink", `Counts IQ samples and drops them

End a chain with it to time the blocks before it, with run --stats.

	[blocks.end]
	type = "null_sink"`)
}

// NullSink counts samples and drops them.
type NullSink struct {
	In     graph.In[complex64] `help:"samples"`
	Result graph.Result[Count]
}

// Count is what a [NullSink] reports.
type Count struct {
	Samples int64 `json:"samples"` // for each antenna
}

func (c Count) String() string { return fmt.Sprintf("%d samples", c.Samples) }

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
