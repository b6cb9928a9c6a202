package experiment

import (
	"context"
	"encoding/json"
	"fmt"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
)

const (
	// enoughErrors give a simulated point a 95 % interval of ±10 %.
	enoughErrors = 400
	// maxSimulated bounds the symbols behind one simulated point.
	maxSimulated = 10_000_000
)

// simulate fills in each row's simulated rates, at the SNR that was measured.
func (r *Result) simulate(ctx context.Context, link stream.Link) error {
	var symbols int64
	for _, bin := range r.Bins {
		symbols += bin.Symbols
	}
	// The curves need reach no further down than the measurement can.
	budget := min(max(symbols, 1e5), maxSimulated)
	for i := range r.Bins {
		bin := &r.Bins[i]
		bin.EDML.Simulated = simulateAtFixedPower(sm.EDML, link, bin.SNRdB, budget)
		bin.CML.Simulated = simulateAtFixedPower(sm.CML, link, bin.SNRdB, budget)
	}
	return r.simulateSteps(ctx, link, budget)
}

// simulateSteps sweeps the flowgraph symbols: Rayleigh fading about a mean SNR.
func (r *Result) simulateSteps(ctx context.Context, link stream.Link, budget int64) error {
	file, err := flowfile.Load("symbols", flowgraphs.FS)
	if err != nil {
		return err
	}
	levels, err := json.Marshal(link.Levels)
	if err != nil {
		return err
	}
	study := sweep.Study{File: file, Rules: result.Rules{MinErrors: enoughErrors, MaxSymbols: budget}}
	study.Config.Set = []flowfile.Setting{
		{Name: "nt", Value: fmt.Sprint(link.NT)}, {Name: "nr", Value: fmt.Sprint(link.NR)},
		{Name: "m", Value: fmt.Sprint(len(link.Levels))}, {Name: "levels", Value: string(levels)},
	}
	var rates []*Rate
	for i := range r.Steps {
		if step := &r.Steps[i]; step.Frames > 0 {
			rates = append(rates, &step.EDML, &step.CML)
			for _, detector := range detectorNames {
				study.Points = append(study.Points, []sweep.Setting{{Name: "snr_db", Value: fmt.Sprint(step.SNRdB)}, {Name: "detector", Value: detector}})
			}
		}
	}
	swept, err := sweep.Run(ctx, study, sweep.Options{})
	if err != nil {
		return err
	}
	for i, point := range swept.Points {
		rates[i].Simulated = point.Results["ber"].Estimate(result.Detectable)
	}
	return nil
}

// simulateAtFixedPower draws Rayleigh channels scaled to a mean |h|² of exactly 1.
// Frames that were sorted by their own SNR have had that part of the fading
// taken out, which would flatter them by 1 to 2 dB against plain Rayleigh.
func simulateAtFixedPower(rule sm.Rule, link stream.Link, snrDB float64, budget int64) stats.Estimate {
	const batch = 1024
	lanes := make([][]float32, link.Lanes())
	for i := range lanes {
		lanes[i] = make([]float32, batch)
	}
	noise, gains := lanes[:2*link.NR], lanes[2*link.NR:len(lanes)-1]
	var levels []float32
	for _, level := range link.Levels {
		levels = append(levels, float32(level))
	}
	key, detector := rng.NewKey(1, 0, "experiment"), sm.NewDetector(rule, link.NT, link.NR, link.Levels)
	sent, got := make([]uint16, batch), make([]uint16, batch)
	var wrong, done int64
	for ; wrong < enoughErrors && done < budget; done += batch {
		for i, lane := range noise {
			key.Sub(i).Normal(lane, uint64(done), float32(math.Pow(10, -snrDB/20)/math.Sqrt2))
		}
		for i, lane := range gains {
			key.Sub(len(noise)+i).Normal(lane, uint64(done), 1)
		}
		normalise(gains, float32(link.NT*link.NR))
		for k := range sent { // every symbol in turn, whatever their number
			n := int(done) + k
			sent[k] = uint16(stream.NewSymbol(n%link.NT, n/link.NT%len(levels)))
		}
		sm.AddFaded(lanes, sent, link.NT, link.NR, levels)
		detector.Detect(got, lanes, 0)
		wrong += modem.Compare(sent, got, levels[0] == 0).Detectable
	}
	return stats.Binomial(wrong, done)
}

// normalise scales each item so that its squares, summed over the lanes, make total.
func normalise(lanes [][]float32, total float32) {
	for k := range lanes[0] {
		var sum float32
		for _, lane := range lanes {
			sum += lane[k] * lane[k]
		}
		scale := float32(math.Sqrt(float64(total / sum)))
		for _, lane := range lanes {
			lane[k] *= scale
		}
	}
}
