package rx

import (
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
)

// Detector holds the ports and the Setup that every detector shares. A
// detector of your own can embed it and add only a Run.
type Detector struct {
	In  graph.In[stream.Observation] `help:"received values with channel gains and noise variance"`
	Out graph.Out[stream.Symbol]     `help:"decisions"`
	// Link describes the input, once Setup has been called.
	Link stream.Link
}

// Setup implements [graph.Block].
func (b *Detector) Setup(*graph.Env) error {
	format := b.In.Format()
	link, ok := graph.Attr[stream.Link](format)
	if !ok || format.Lanes != link.Lanes() {
		return graph.BadPort("in", "its observations do not say how many antennas they cover; feed it from estimator or rayleigh")
	}
	b.Link, format.Lanes = link, 1
	b.Out.SetFormat(graph.WithAttr(format, link.Constellation))
	return nil
}

func (b *Detector) kernel(rule sm.Rule) *sm.Detector {
	return sm.NewDetector(rule, b.Link.NT, b.Link.NR, b.Link.Levels)
}

func (b *Detector) detect(rule sm.Rule) error {
	kernel := b.kernel(rule)
	return graph.Map(&b.In, &b.Out, func(dst *graph.Chunk[stream.Symbol], src *graph.Chunk[stream.Observation]) {
		kernel.Detect(modem.Words(dst.Lanes[0]), modem.Planes(src.Lanes), 0)
	})
}
