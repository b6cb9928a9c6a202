package sweep

import (
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/result"
)

// modelOf reads the model from the blocks upstream of a counter, if they are
// one Rayleigh channel, one source of noise and one detector.
func modelOf(flow *flowfile.Flow, counter string) (result.Model, bool) {
	connections := flow.Graph.Connections()
	upstream := []string{counter}
	for i := 0; i < len(upstream); i++ {
		for _, c := range connections {
			if c.To == upstream[i] && !slices.Contains(upstream, c.From) {
				upstream = append(upstream, c.From)
			}
		}
	}
	var m result.Model
	var fades, noises, detectors int
	for _, b := range flow.Blocks {
		if !slices.Contains(upstream, b.Name) {
			continue
		}
		switch block := flow.Graph.Block(b.Name).(type) {
		case *channel.Rayleigh:
			m.SNRdB, fades, noises = block.SNRdB, fades+1, noises+1
		case *channel.Noise:
			m.SNRdB, noises = block.SNRdB, noises+1
		case *channel.Channel:
			if block.Fading != "rayleigh" {
				return m, false
			}
			fades++
		}
		for _, c := range connections {
			in := graph.Output[stream.Observation](flow.Graph, c.From, c.FromPort)
			if c.To == b.Name && in != nil && graph.Output[stream.Symbol](flow.Graph, b.Name, "out") != nil {
				link, _ := graph.Attr[stream.Link](in.Format())
				m.NT, m.NR, m.Levels, m.Detector = link.NT, link.NR, link.Levels, b.Type
				detectors++
			}
		}
	}
	return m, fades == 1 && noises == 1 && detectors == 1 && !math.IsInf(m.SNRdB, 0)
}
