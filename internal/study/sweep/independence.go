package sweep

import (
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/provenance"
)

// memoryless is a block that can say whether what it draws for one frame, or for
// one fade of a stream without frames, is independent of the next.
type memoryless interface{ Memoryless() bool }

// blockWithMemory names a block that may make frames depend on each other. Any
// channel may, unless it says otherwise.
func blockWithMemory(flow *flowfile.Flow) string {
	g := flow.Graph
	signals, observes := map[string]bool{}, map[string]bool{}
	for _, c := range g.Connections() {
		observations := graph.Output[stream.Observation](g, c.From, c.FromPort) != nil
		signals[c.From] = signals[c.From] || observations || graph.Output[complex64](g, c.From, c.FromPort) != nil
		observes[c.To] = observes[c.To] || observations
	}
	for _, b := range flow.Blocks {
		block, draws := g.Block(b.Name), g.NeedsOf(b.Name).Trials
		suspect := signals[b.Name] && draws
		if !provenance.Stock(block) { // it may draw in ways of its own, and on any stream
			suspect = signals[b.Name] || draws && !observes[b.Name]
		}
		if declared, ok := block.(memoryless); suspect && (!ok || !declared.Memoryless()) {
			return b.Name
		}
	}
	return ""
}
