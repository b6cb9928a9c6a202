package sweep

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/study/result"
)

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
	alphabet, _ := stream.AlphabetOf(format)
	if packets, _ := graph.Attr[stream.Packets](format); packets.Bits%alphabet.BitsPerSymbol() != 0 {
		return nil, errors.New("frames end in padding, so symbols are not equally likely as it assumes; set frame_bits = 0")
	}
	fading, _ := flow.Graph.Block(named["rayleigh"]).(*channel.Rayleigh)
	link, ideal := modelOf(flow, named["counter"])
	if _, unipolar := alphabet.Levels(); !unipolar {
		return nil, fmt.Errorf("it models ascending amplitudes on one of 2^k antennas, not %s; leave the flag out", alphabet)
	} else if math.IsInf(fading.SNRdB, 0) {
		link = link.At(fading.SNRdB) // for the sampler to refuse
	} else if !ideal {
		return nil, fmt.Errorf("it models independent Rayleigh gains that the detector knows exactly, which the parameters of %s rule out; leave the flag out", named["rayleigh"])
	}
	sampler, err := rare.New(link)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, batch, length int64, note func(string)) (result.Results, error) {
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
		return result.Results{counters[0]: result.Weighed(sums)}, nil
	}, nil
}
