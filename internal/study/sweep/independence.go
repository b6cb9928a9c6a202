package sweep

import (
	"slices"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/impair"
	"github.com/smflow/smflow/graph/flowfile"
)

// linksFrames reports whether a stock channel may carry a fade from one frame
// into the next.
func linksFrames(flow *flowfile.Flow) bool {
	return slices.ContainsFunc(flow.Blocks, func(b flowfile.Block) bool {
		switch block := flow.Graph.Block(b.Name).(type) {
		case *channel.Channel:
			return block.Coherence > 0 && block.Fading != "fixed"
		case *impair.Doppler:
			return block.Redraw == "never"
		}
		return false
	})
}
