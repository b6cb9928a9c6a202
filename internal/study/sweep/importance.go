package sweep

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/study/result"
)

// byImportance replaces a point's plain trial. notes are those of its check.
func (s *setup) byImportance(flow *flowfile.Flow, notes []string) error {
	if link, seed, ok := sampledLink(flow); ok {
		sampler, err := rare.New(link)
		s.trial = samplerTrial(sampler, seed, s.counters.Names()[0], notes)
		return err
	}
	steered, others, err := newSteering(s.simulator, flow)
	switch {
	case errors.Is(err, errManyFades):
		s.notes = append(s.notes, "--importance: "+err.Error())
	case err != nil:
		return fmt.Errorf("%w; leave the flag out", err)
	default:
		s.trial, s.fade = steered.batch, fadeSize{steered.symbols, int64(steered.normals)}
	}
	if others != nil {
		s.notes = append(s.notes, fmt.Sprintf("--importance chooses the fades of %s, and leaves those of %s to chance", steered.channel, strings.Join(others, " and ")))
	}
	return nil
}

// sampledLink returns the link if the flowgraph is just what [rare.Sampler] models. That
// draws the noise too, and runs no block, so it would be blind to any other.
func sampledLink(flow *flowfile.Flow) (link theory.Link, seed int64, ok bool) {
	var fading *channel.Rayleigh
	var format graph.Format
	var counter string
	var chain int
	for _, b := range flow.Blocks {
		switch block := flow.Graph.Block(b.Name).(type) {
		case *tx.Bits, *rx.EDML:
		case *tx.Mapper:
			format = block.Out.Format()
		case *channel.Rayleigh:
			fading = block
		case *rx.Counter:
			counter = b.Name
		default:
			return link, 0, false
		}
		chain++
	}
	const oneOfEach = 5
	if chain != oneOfEach || fading == nil || counter == "" {
		return link, 0, false
	}
	alphabet, known := stream.AlphabetOf(format)
	packets, _ := graph.Attr[stream.Packets](format)
	if _, unipolar := alphabet.Levels(); !known || !unipolar || packets.Bits%alphabet.BitsPerSymbol() != 0 { // padding is not random
		return link, 0, false
	}
	link, ideal := idealLink(flow, counter)
	// Without noise there is no model, and the sampler says so.
	return link, fading.Seed, ideal && link.Detector == "ed-ml" && (link.Unipolar() || math.IsInf(link.SNRdB, 0))
}

func samplerTrial(sampler *rare.Sampler, seed int64, counter string, notes []string) trial {
	return func(ctx context.Context, r request) (result.Results, error) {
		for _, text := range notes {
			r.note(text)
		}
		// In pieces, so that a long batch can be interrupted.
		const piece = 1 << 12
		var sums rare.Sums
		first := stages.symbolsBefore(r.batch) / piece
		for done := int64(0); done < r.length && (done == 0 || ctx.Err() == nil); done += piece {
			sums.Add(sampler.Batch(uint64(seed), uint64(first+done/piece), int(min(piece, r.length-done))))
		}
		return result.Results{counter: result.Weighed(sums)}, nil
	}
}
