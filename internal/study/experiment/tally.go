package experiment

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/study/result"
)

// Arrays of this length hold ED-ML's, then C-ML's.
const detectors = 2

var detectorNames = [detectors]string{"ed-ml", "c-ml"}

// tally sums frames for one detector, each as a fade of its own.
type tally struct {
	rx.Errors
	snr float64 // as a ratio
}

func oneFrame(f stream.FrameErrors) tally {
	frame := rx.Errors{FramesFound: 1, Symbols: f.Symbols, DetectableErrors: f.DetectableErrors}
	return tally{frame.AsOneFade(), math.Pow(10, f.SNRdB/10)}
}

func (t *tally) add(other tally) {
	t.Add(other.Errors)
	t.snr += other.snr
}

// collector is a block that sorts frames by their measured SNR.
type collector struct {
	In    graph.In[stream.FrameErrors]
	width float64
	whole tally
	bins  map[int]tally // bin k is centred on k·width
}

func (c *collector) Setup(*graph.Env) error { return nil }

func (c *collector) Run(context.Context) error {
	for chunk, ok := c.In.Recv(); ok; chunk, ok = c.In.Recv() {
		for _, frame := range chunk.Lanes[0] {
			c.add(frame)
		}
	}
	return nil
}

func (c *collector) add(frame stream.FrameErrors) {
	index, one := int(math.Round(frame.SNRdB/c.width)), oneFrame(frame)
	bin := c.bins[index]
	bin.add(one)
	c.bins[index] = bin
	c.whole.add(one)
}

func newRow(t [detectors]tally) Row {
	if t[0].FramesFound == 0 {
		return Row{}
	}
	measured := func(t tally) Rate {
		counts := result.Counts{Errors: t.Errors}
		return Rate{Errors: t.DetectableErrors, Estimate: counts.Estimate(result.Detectable),
			Charged: counts.Estimate(result.Charged).Rate, Doubtful: counts.LossMatters(result.Detectable)}
	}
	return Row{
		SNRdB: 10 * math.Log10(t[0].snr/float64(t[0].FramesFound)), Frames: t[0].FramesFound, Symbols: t[0].Symbols,
		EDML: measured(t[0]), CML: measured(t[1]),
	}
}

func sortedRows(bins map[int][detectors]tally) []Row {
	var rows []Row
	for _, index := range slices.Sorted(maps.Keys(bins)) {
		rows = append(rows, newRow(bins[index]))
	}
	return rows
}
