package result

import (
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/analysis/stats"
)

// Counted returns the kind of error that stop rules go by.
func (c Counts) Counted() Kind {
	if _, rated := c.Rates[Word.String()]; c.Words > 0 || rated {
		return Word
	}
	return Detectable
}

// tally returns the errors of one kind, the trials that they are among, and
// their sums over the fades f.
func (c Counts) tally(kind Kind, f rx.Fades) (errors, trials int64, sums rx.Moments) {
	switch kind {
	case Detectable:
		return c.DetectableErrors, c.Symbols, f.Detectable
	case Symbol:
		return c.SymbolErrors, c.Symbols, f.Symbol
	case Level:
		return c.LevelErrors, c.Symbols, f.Level
	case Bit:
		return c.BitErrors, c.Bits, f.Bit
	case Word:
		return c.WordErrors, c.Words, f.Word
	}
	return c.FramesLost, c.framesSent(), rx.Moments{}
}

func (c Counts) weights(kind Kind) rare.Moments {
	w := c.Weighted
	return map[Kind]rare.Moments{Detectable: w.Detectable, Symbol: w.Symbol, Level: w.Level, Bit: w.Bit}[kind]
}

// Wrong returns the number of errors, or of draws that made one.
func (c Counts) Wrong(kind Kind) int64 {
	if c.Weighted != nil {
		return c.weights(kind).Hits
	}
	errors, _, _ := c.tally(kind, rx.Fades{})
	return errors
}

// Has reports whether anything was counted that a rate could be taken over.
func (c Counts) Has(kind Kind) bool {
	_, stored := c.Rates[kind.String()]
	_, trials, _ := c.tally(kind, rx.Fades{})
	switch {
	case kind == Charged && !stored:
		return c.Has(FrameLoss) || c.Has(c.Counted())
	case kind == Level && c.Codebook:
		return false
	case c.Rates != nil:
		return stored
	case c.Weighted != nil:
		return c.Weighted.Draws > 0 && kind <= Bit
	}
	return trials > 0
}

// Estimate returns an error rate with its 95 % interval.
func (c Counts) Estimate(kind Kind) stats.Estimate {
	if stored, ok := c.Rates[kind.String()]; ok {
		return stored
	}
	switch {
	case !c.Has(kind):
		return stats.Estimate{High: 1}
	case kind == Charged:
		return c.charged(c.Counted())
	case c.Stratified != nil:
		w, _ := c.Stratified.weighted(kind)
		return w.Estimate()
	case kind == FrameLoss:
		return c.interval(stats.Independent(c.FramesLost, c.framesSent()), c.lossesByBatch())
	case c.Weighted != nil:
		e := c.Weighted.Estimate(c.weights(kind))
		low, high := e.Interval()
		if kind == Symbol || kind == Bit {
			high = min(1, high+c.Weighted.UnseenFloor())
		}
		return stats.Estimate{Rate: min(1, e.Rate), Low: low, High: high}
	}
	return c.interval(c.clustered(kind, c.Fades), c.clustered(kind, c.Batches))
}

// clustered turns sums whose lengths are in symbols into those of one kind.
func (c Counts) clustered(kind Kind, f rx.Fades) stats.Clustered {
	errors, trials, sums := c.tally(kind, f)
	if f.Count == 0 {
		return stats.Independent(errors, trials)
	}
	perSymbol := float64(trials) / float64(c.Symbols)
	return stats.Clustered{Errors: float64(errors), Trials: float64(trials), Fades: float64(f.Count),
		LengthSquares: f.LengthSquares * perSymbol * perSymbol, ErrorSquares: sums.Squares, ErrorsTimesLength: sums.Cross * perSymbol}
}

// lossesByBatch takes the frames of a version 1 checkpoint, which has no such
// sums, as one batch.
func (c Counts) lossesByBatch() stats.Clustered {
	batches := c.BatchLosses
	if rest := float64(c.framesSent()) - batches.Trials; rest > 0 {
		return batches.Plus(stats.OneFade(float64(c.FramesLost)-batches.Errors, rest))
	}
	return batches
}

// interval rests on the fades if they are independent, and on whole batches if
// they may not be. Batches that happen to agree cannot narrow it.
func (c Counts) interval(fades, batches stats.Clustered) stats.Estimate {
	if !c.Linked {
		return fades.Within(batches).Estimate()
	}
	e, least := batches.Estimate(), fades.Estimate()
	e.Low, e.High = min(e.Low, least.Low), max(e.High, least.High)
	return e
}

// charged grows with both the loss and the rate, so its ends come from theirs.
func (c Counts) charged(kind Kind) stats.Estimate {
	found := c.Estimate(kind)
	if !c.Has(FrameLoss) {
		return found
	}
	loss := c.Estimate(FrameLoss)
	both := func(loss, rate float64) float64 { return loss + (1-loss)*rate }
	return stats.Estimate{Rate: both(loss.Rate, found.Rate), Low: both(loss.Low, found.Low), High: both(loss.High, found.High)}
}

// LossMatters reports whether the lost frames, had they been found and wrong,
// would have moved a rate beyond its interval.
func (c Counts) LossMatters(kind Kind) bool {
	if kind >= Charged || c.Estimate(FrameLoss).Rate == 0 {
		return false
	}
	return c.Estimate(FrameLoss).Rate == 1 || c.Has(kind) && c.charged(kind).Rate > c.Estimate(kind).High
}

// AllRates returns every rate that has something counted, by its name in files.
func (c Counts) AllRates() map[string]stats.Estimate {
	rates := map[string]stats.Estimate{}
	for i, name := range kindNames {
		if kind := Kind(i); c.Has(kind) && (kind != Charged || c.Has(FrameLoss)) {
			rates[name] = c.Estimate(kind)
		}
	}
	return rates
}

// HidesErrors reports whether a zero level has made errors undetectable.
func (c Counts) HidesErrors() bool {
	return c.Wrong(Symbol) != c.Wrong(Detectable) || c.Rates[Symbol.String()].Rate != c.Rates[Detectable.String()].Rate
}
