package experiment

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/analysis/stats"
)

// Arrays of this length hold ED-ML's, then C-ML's.
const detectors = 2

var detectorNames = [detectors]string{"ed-ml", "c-ml"}

// tally sums frames for one detector, each as a fade of its own.
type tally struct {
	stats.Clustered
	snr float64 // as a ratio
}

func oneFrame(f stream.FrameErrors) tally {
	return tally{stats.OneFade(float64(f.DetectableErrors), float64(f.Symbols)), math.Pow(10, f.SNRdB/10)}
}

func (t *tally) add(other tally) {
	t.Clustered = t.Plus(other.Clustered)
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
	if t[0].Fades == 0 {
		return Row{}
	}
	measured := func(t tally) Rate { return Rate{Errors: int64(t.Errors), Estimate: t.Estimate()} }
	return Row{
		SNRdB: 10 * math.Log10(t[0].snr/t[0].Fades), Frames: int64(t[0].Fades), Symbols: int64(t[0].Trials),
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
