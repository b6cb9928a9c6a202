package sweep

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/impair"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/analysis/theory"
)

// Model is the ideal link over Rayleigh fading that a counter's chain stands
// for. It lets a plot add theory without the flowgraph.
type Model struct {
	NT       int       `json:"nt"`
	NR       int       `json:"nr"`
	Levels   []float64 `json:"levels"`
	SNRdB    float64   `json:"snr_db"`
	Detector string    `json:"detector"`
}

func (m Model) system() theory.System { return theory.System{Nt: m.NT, Nr: m.NR, Levels: m.Levels} }

// modelOf reads the model from the blocks upstream of a counter, if they are
// one Rayleigh channel, one source of noise and one detector.
func modelOf(flow *flowfile.Flow, counter string) (Model, bool) {
	connections := flow.Graph.Connections()
	upstream := []string{counter}
	for i := 0; i < len(upstream); i++ {
		for _, c := range connections {
			if c.To == upstream[i] && !slices.Contains(upstream, c.From) {
				upstream = append(upstream, c.From)
			}
		}
	}
	var m Model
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

// importanceChain is all that the sampler models. It draws for these blocks
// without running them, so it would be blind to any other.
var importanceChain = []string{"bits", "mapper", "rayleigh", "ed-ml", "counter"}

// importance returns the trial that samples a flowgraph's errors by importance.
func importance(flow *flowfile.Flow, counters, notes []string) (trial, error) {
	const cure = "it is unbiased only for bits -> mapper -> rayleigh -> ed-ml -> counter, as in the flowgraph symbols; leave the flag out"
	named := map[string]string{}
	for _, b := range flow.Blocks {
		if !slices.Contains(importanceChain, b.Type) {
			return nil, fmt.Errorf("it does not model the block %s, of type %s; %s", b.Name, b.Type, cure)
		}
		if named[b.Type] != "" {
			return nil, fmt.Errorf("%s and %s are both of type %s; %s", named[b.Type], b.Name, b.Type, cure)
		}
		named[b.Type] = b.Name
	}
	for i, kind := range importanceChain[1:] {
		if !slices.ContainsFunc(flow.Graph.Connections(), func(c graph.Connection) bool {
			return c.From == named[importanceChain[i]] && c.To == named[kind] && c.ToPort == "in"
		}) {
			return nil, fmt.Errorf("no %s feeds a %s; %s", importanceChain[i], kind, cure)
		}
	}
	format := graph.Output[stream.Symbol](flow.Graph, named["mapper"], "out").Format()
	constellation, _ := graph.Attr[stream.Constellation](format)
	if packets, _ := graph.Attr[stream.Packets](format); packets.Bits%constellation.BitsPerSymbol() != 0 {
		return nil, errors.New("frames end in padding, so symbols are not equally likely as it assumes; set frame_bits = 0")
	}
	fading, _ := flow.Graph.Block(named["rayleigh"]).(*channel.Rayleigh)
	system := theory.System{Nt: constellation.NT, Nr: fading.NR, Levels: constellation.Levels}
	sampler, err := rare.New(system, fading.SNRdB)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, batch, length int64, note func(string)) (Results, error) {
		for _, text := range notes {
			note(text)
		}
		// In pieces, so that a long batch can be interrupted.
		const piece = 1 << 12
		var sums rare.Sums
		first := stages.symbolsBefore(batch) / piece
		for done := int64(0); done < length && (done == 0 || ctx.Err() == nil); done += piece {
			sums.Add(sampler.Batch(uint64(fading.Seed), uint64(first+done/piece), int(min(piece, length-done))))
		}
		return Results{counters[0]: {extras: extras{Weighted: &sums}}}, nil
	}, nil
}
