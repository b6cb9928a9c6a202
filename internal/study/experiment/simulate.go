package experiment

import (
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
)

const (
	// enoughErrors give a simulated point a 95 % interval of ±2 %, as narrow as the measured ones.
	enoughErrors = 10_000
	// maxSimulated bounds the symbols behind one simulated point.
	maxSimulated = 10_000_000
)

// simulate fills in each row's simulated rates, at the SNR that was measured.
func (r *Result) simulate(link stream.Reception) {
	var symbols int64
	for _, bin := range r.Bins {
		symbols += bin.Symbols
	}
	// The curves need reach no further down than the measurement can.
	budget := min(max(symbols, 1e5), maxSimulated)
	fill := func(row *Row, fixedPower bool) {
		row.EDML.Simulated = simulate(sm.EDML, link, row.SNRdB, fixedPower, budget)
		row.CML.Simulated = simulate(sm.CML, link, row.SNRdB, fixedPower, budget)
	}
	for i := range r.Bins {
		fill(&r.Bins[i], true)
	}
	for i := range r.Steps {
		if r.Steps[i].Frames > 0 {
			fill(&r.Steps[i].Row, false)
		}
	}
}

// simulate draws a Rayleigh channel for each symbol. With fixedPower, each is
// scaled to a mean |h|² of exactly 1: frames that were sorted by their own SNR
// have had that part of the fading taken out, which would flatter them by 1 to
// 2 dB against plain Rayleigh.
func simulate(rule sm.Rule, link stream.Reception, snrDB float64, fixedPower bool, budget int64) stats.Estimate {
	const batch = 1024
	lanes := make([][]float32, link.Lanes())
	for i := range lanes {
		lanes[i] = make([]float32, batch)
	}
	noise, gains := lanes[:2*link.NR], lanes[2*link.NR:len(lanes)-1]
	key, fader, detector := rng.NewKey(1, 0, "experiment"), sm.NewFader(link.Alphabet, link.NR), sm.DetectorFor(rule, link.Alphabet, link.NR)
	sent, got := make([]uint16, batch), make([]uint16, batch)
	var wrong, done int64
	for ; wrong < enoughErrors && done < budget; done += batch {
		for i, lane := range noise {
			key.Sub(i).Normal(lane, uint64(done), float32(math.Pow(10, -snrDB/20)/math.Sqrt2))
		}
		for i, lane := range gains {
			key.Sub(len(noise)+i).Normal(lane, uint64(done), 1/math.Sqrt2)
		}
		if fixedPower {
			normalise(gains, float32(link.NT*link.NR))
		}
		for k := range sent {
			n := int(key.Sub(len(lanes)).Uint64(uint64(done)+uint64(k)) >> 40)
			sent[k] = uint16(stream.NewSymbol(n%len(link.Patterns), n/len(link.Patterns)%len(link.Points)))
		}
		fader.Add(lanes, sent)
		detector.Detect(got, lanes, 0)
		wrong += modem.Compare(sent, got, link.Points[0] == 0).Detectable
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
