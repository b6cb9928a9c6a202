package experiment

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/dsp/rng"
)

const (
	// enoughErrors give a simulated point a 95 % interval of ±2 %, as narrow as the measured ones.
	enoughErrors = 10_000
	// maxSimulated bounds the symbols behind one simulated point.
	maxSimulated = 10_000_000
	batchSymbols = 1 << 14
)

// simulate fills in each row's simulated rates, at the SNR that was measured.
func (r *Result) simulate(link stream.Reception) (err error) {
	var symbols int64
	for _, bin := range r.Bins {
		symbols += bin.Symbols
	}
	// The curves need reach no further down than the measurement can.
	budget := min(max(symbols, 1e5), maxSimulated)
	fill := func(row *Row, fixedPower bool) {
		var energyErr, coherentErr error
		ideal := idealLink{link, row.SNRdB, fixedPower}
		row.EDML.Simulated, energyErr = ideal.rate(func() graph.Block { return graph.Default[rx.EDML]() }, budget)
		row.CML.Simulated, coherentErr = ideal.rate(func() graph.Block { return graph.Default[rx.CML]() }, budget)
		err = cmp.Or(err, energyErr, coherentErr)
	}
	for i := range r.Bins {
		fill(&r.Bins[i], true)
	}
	for i := range r.Steps {
		if r.Steps[i].Frames > 0 {
			fill(&r.Steps[i].Row, false)
		}
	}
	return err
}

// idealLink has a Rayleigh channel for each symbol. With fixedPower, each is
// scaled to a mean |h|² of exactly 1: frames that were sorted by their own SNR
// have had that part of the fading taken out, which would flatter them by 1 to
// 2 dB against plain Rayleigh.
type idealLink struct {
	stream.Reception
	snrDB      float64
	fixedPower bool
}

// rate runs the stock channel, a detector and the counter.
func (l idealLink) rate(newDetector func() graph.Block, budget int64) (stats.Estimate, error) {
	var sum rx.Errors
	for batch := uint64(0); sum.DetectableErrors < enoughErrors && sum.Symbols < budget; batch++ {
		key := rng.NewKey(1, batch, "experiment")
		fading, counter := graph.Default[channel.Rayleigh](), graph.Default[rx.Counter]()
		if fading.NR, fading.SNRdB = l.NR, l.snrDB; l.fixedPower {
			fading.UseFades(ofEqualPower(key.Sub(0), 2*l.NR*l.NT))
		}
		g := graph.New(graph.Options{Trial: graph.Trial{Index: batch}})
		graph.Add(g, "source", &source{alphabet: l.Alphabet, key: key})
		graph.Add(g, "channel", fading)
		graph.Add(g, "detector", newDetector())
		graph.Add(g, "counter", counter)
		err := cmp.Or(
			g.Wire(graph.Connection{From: "source", FromPort: "out", To: "channel", ToPort: "in"}),
			g.Wire(graph.Connection{From: "channel", FromPort: "ideal", To: "detector", ToPort: "in"}),
			g.Wire(graph.Connection{From: "detector", FromPort: "out", To: "counter", ToPort: "in"}),
			g.Wire(graph.Connection{From: "source", FromPort: "out", To: "counter", ToPort: "sent"}),
			g.Run(context.Background()), // also after Ctrl-C, so that the results so far are whole
		)
		if err != nil {
			return stats.Estimate{}, err
		}
		sum.Add(counter.Result.Get())
	}
	return stats.Binomial(sum.DetectableErrors, sum.Symbols), nil
}

// ofEqualPower returns the normals of a batch's fades, each scaled to a mean square of 1.
func ofEqualPower(key rng.Key, size int) []float32 {
	normals := make([]float32, batchSymbols*size)
	key.Normal(normals, 0, 1)
	for fade := range slices.Chunk(normals, size) {
		var power float64
		for _, x := range fade {
			power += float64(x * x)
		}
		for i := range fade {
			fade[i] *= float32(math.Sqrt(float64(size) / power))
		}
	}
	return normals
}

// source sends one batch of random symbols.
type source struct {
	Out graph.Out[stream.Symbol]

	alphabet stream.Alphabet
	key      rng.Key
}

func (b *source) Setup(*graph.Env) error {
	b.Out.SetFormat(stream.WithAlphabet(graph.Format{Lanes: 1}, b.alphabet))
	return nil
}

func (b *source) Run(context.Context) error {
	c := b.Out.Next(batchSymbols)
	for k := range c.Lanes[0] {
		c.Lanes[0][k] = stream.Symbol(b.alphabet.Symbol(int(b.key.Uint64(uint64(k)) % uint64(b.alphabet.Size()))))
	}
	b.Out.Send(c)
	return nil
}
