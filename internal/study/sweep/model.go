package sweep

import (
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/coding"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/theory"
)

// theoretical is a block that can say whether it does what theory assumes, or aims at
// that, as frames, filters and a receiver's own estimates do. Any other block rules
// theory out, so that a new one can never draw a wrong curve.
type theoretical interface{ MatchesTheory() bool }

func idle(block graph.Block) bool {
	idler, can := block.(flowfile.Idler)
	return can && idler.Idle()
}

// modelOf returns the ideal link that the blocks upstream of a counter stand for, if it has noise.
func modelOf(flow *flowfile.Flow, counter string) (theory.Link, bool) {
	link, ideal := idealLink(flow, counter)
	return link, ideal && !math.IsInf(link.SNRdB, 0)
}

// idealLink reports false unless those blocks are one Rayleigh channel, one source of
// noise and one stock detector, among others that match theory.
func idealLink(flow *flowfile.Flow, counter string) (theory.Link, bool) {
	var chain linkParts
	for _, name := range upstreamOf(flow.Graph, counter) {
		block := flow.Graph.Block(name)
		if idle(block) {
			continue
		}
		if declared, ok := declares[theoretical](block); !ok || !declared.MatchesTheory() {
			return theory.Link{}, false
		}
		chain.add(flow.Graph, name)
	}
	if chain.fades != 1 || chain.noises != 1 || len(chain.detectors) != 1 {
		return theory.Link{}, false
	}
	detector := chain.detectors[0]
	detection, stock := graph.Attr[stream.Detection](detector.out)
	reception, err := stream.AnyReceptionOf(detector.in, "in")
	if !stock || err != nil {
		return theory.Link{}, false
	}
	link, known := theory.LinkOf(reception.Alphabet, reception.NR)
	link.Detector = detection.Rule
	if chain.softRule != "" && (chain.softRule == "c-ml") == (link.Detector == "c-ml") {
		link.Code = chain.code
		link.Code.Iterative = chain.code.Iterative && !chain.onePass
	}
	return link.At(chain.snrDB), known
}

func upstreamOf(g *graph.Graph, block string) []string {
	connections, upstream := g.Connections(), []string{block}
	for i := 0; i < len(upstream); i++ {
		for _, c := range connections {
			if c.To == upstream[i] && !slices.Contains(upstream, c.From) {
				upstream = append(upstream, c.From)
			}
		}
	}
	return upstream
}

// linkParts is what theory needs to know of a chain of blocks.
type linkParts struct {
	fades, noises int
	detectors     []detectorPorts
	snrDB         float64
	code          theory.Code
	softRule      string
	onePass       bool // as a convolutional code is decoded
}

type detectorPorts struct{ in, out graph.Format }

func (l *linkParts) add(g *graph.Graph, name string) {
	switch block := g.Block(name).(type) {
	case *channel.Rayleigh:
		l.snrDB, l.code.OneFade, l.fades, l.noises = block.SNRdB, block.Coherence == 0, l.fades+1, l.noises+1
	case *channel.Noise:
		l.snrDB, l.noises = block.SNRdB, l.noises+1
	case *channel.Channel:
		l.code.OneFade, l.fades = block.Coherence == 0, l.fades+1
	case *coding.Encoder:
		coded, _ := graph.Attr[stream.Coding](block.Out.Format())
		l.code.Rate, l.onePass = coded.Rate, strings.HasPrefix(coded.Name, "conv-")
	case *coding.Decoder:
		l.code.Iterative = block.Passes > 1
	case *coding.SoftDetector:
		l.softRule = block.Detector
	}
	in, takes := inputOf[stream.Observation](g, name)
	if out, decides := outputOf[stream.Symbol](g, name); takes && decides {
		l.detectors = append(l.detectors, detectorPorts{in, out})
	}
}

// inputOf returns the format of a block's first input of that type.
func inputOf[T any](g *graph.Graph, block string) (graph.Format, bool) {
	return firstFormat[T](g, func(c graph.Connection) bool { return c.To == block })
}

// outputOf returns the format of a block's first connected output of that type.
func outputOf[T any](g *graph.Graph, block string) (graph.Format, bool) {
	return firstFormat[T](g, func(c graph.Connection) bool { return c.From == block })
}

func firstFormat[T any](g *graph.Graph, wanted func(graph.Connection) bool) (graph.Format, bool) {
	for _, c := range g.Connections() {
		if wanted(c) && carries[T](g, c) {
			return graph.Output[T](g, c.From, c.FromPort).Format(), true
		}
	}
	return graph.Format{}, false
}
