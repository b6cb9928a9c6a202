package result

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/analysis/stats"
)

// Kind is one of the four kinds of error that a counter counts.
type Kind int

// The kinds. Detectable is Symbol without wrong antennas on a zero level.
const (
	Detectable Kind = iota
	Symbol
	Level
	Bit
)

var (
	// Kinds lists them in the order of a result's columns.
	Kinds     = []Kind{Symbol, Detectable, Level, Bit}
	kindNames = []string{Detectable: "detectable", Symbol: "symbol", Level: "level", Bit: "bit"}
)

// String returns the kind's name in results and flags.
func (k Kind) String() string { return kindNames[k] }

// KindNamed is the inverse of [Kind.String].
func KindNamed(name string) (Kind, bool) {
	i := slices.Index(kindNames, name)
	return Kind(i), i >= 0
}

const frameLoss = "frame_loss"

// Counts is what one counter has measured at one point.
type Counts struct {
	rx.Errors
	extras
}

type extras struct {
	// Batches has the sums of Fades with each batch as one fade. Batches are
	// independent even where frames are not.
	Batches rx.Fades `json:"batches,omitzero"`
	// Linked marks a channel whose fades are known to outlast a frame.
	Linked bool `json:"linked_fades,omitempty"`
	// Weighted takes the place of all counts under importance sampling.
	Weighted *rare.Sums `json:"importance,omitempty"`
	// Rates is filled in only for, and from, a result file.
	Rates map[string]stats.Estimate `json:"rates,omitempty"`
}

// MarshalJSON adds the sweep's fields to the counter's own.
func (c Counts) MarshalJSON() ([]byte, error) {
	more, err := json.Marshal(c.extras)
	if err != nil || c.Weighted != nil {
		return more, err
	}
	own, err := json.Marshal(c.Errors)
	if err != nil || string(more) == "{}" {
		return own, err
	}
	return slices.Concat(own[:len(own)-1], []byte(","), more[1:]), nil
}

// Weighed returns the counts of importance sampling.
func Weighed(sums rare.Sums) Counts { return Counts{extras: extras{Weighted: &sums}} }

// OneBatch returns the counts of a single run.
func OneBatch(e rx.Errors, linked bool) Counts {
	c := Counts{e, extras{Linked: linked}}
	if n := float64(e.Symbols); n > 0 {
		of := func(errors int64) rx.Moments {
			return rx.Moments{Squares: float64(errors) * float64(errors), Cross: float64(errors) * n}
		}
		c.Batches = rx.Fades{Count: 1, LengthSquares: n * n,
			Symbol: of(e.SymbolErrors), Detectable: of(e.DetectableErrors), Level: of(e.LevelErrors), Bit: of(e.BitErrors)}
	}
	return c
}

// Plus returns the sum of two counts.
func (c Counts) Plus(other Counts) Counts {
	c.Add(other.Errors)
	batches := rx.Errors{Fades: c.Batches}
	batches.Add(rx.Errors{Fades: other.Batches})
	c.Batches, c.Linked = batches.Fades, c.Linked || other.Linked
	if other.Weighted != nil {
		var sums rare.Sums
		if c.Weighted != nil {
			sums = *c.Weighted
		}
		sums.Add(*other.Weighted)
		c.Weighted = &sums
	}
	return c
}

func pick[T any](kind Kind, detectable, symbol, level, bit T) T {
	return [...]T{Detectable: detectable, Symbol: symbol, Level: level, Bit: bit}[kind]
}

func (c Counts) weights(kind Kind) rare.Moments {
	return pick(kind, c.Weighted.Detectable, c.Weighted.Symbol, c.Weighted.Level, c.Weighted.Bit)
}

// Trials returns the number of symbols counted, or of draws.
func (c Counts) Trials() int64 {
	if c.Weighted != nil {
		return c.Weighted.Draws
	}
	return c.Symbols
}

// Wrong returns the number of errors, or of draws that made one.
func (c Counts) Wrong(kind Kind) int64 {
	if c.Weighted != nil {
		return c.weights(kind).Hits
	}
	return pick(kind, c.DetectableErrors, c.SymbolErrors, c.LevelErrors, c.BitErrors)
}

// Estimate returns an error rate with its 95 % interval.
func (c Counts) Estimate(kind Kind) stats.Estimate {
	if known, ok := c.Rates[kind.String()]; ok {
		return known
	}
	if c.Weighted != nil {
		e := c.Weighted.Estimate(c.weights(kind))
		low, high := e.Interval()
		return stats.Estimate{Rate: min(1, e.Rate), Low: low, High: high}
	}
	trials := c.Symbols
	if kind == Bit {
		trials = c.Bits
	}
	if c.Symbols <= 0 {
		return stats.Estimate{High: 1}
	}
	perSymbol := float64(trials) / float64(c.Symbols)
	clustered := func(f rx.Fades) stats.Clustered {
		m := pick(kind, f.Detectable, f.Symbol, f.Level, f.Bit)
		return stats.Clustered{Errors: float64(c.Wrong(kind)), Trials: float64(trials), Fades: float64(f.Count),
			LengthSquares: f.LengthSquares * perSymbol * perSymbol, ErrorSquares: m.Squares, ErrorsTimesLength: m.Cross * perSymbol}
	}
	fades := clustered(c.Fades)
	if c.Fades.Count == 0 {
		fades = stats.Independent(c.Wrong(kind), trials)
	}
	return fades.Within(clustered(c.Batches), c.Linked).Estimate()
}

// Has reports whether anything was counted that a rate could be taken over.
func (c Counts) Has(kind Kind) bool {
	return c.Trials() > 0 && (kind != Bit || c.Bits > 0 || c.Weighted != nil)
}

// AllRates returns every rate that has something counted, by its name in files.
func (c Counts) AllRates() map[string]stats.Estimate {
	rates := map[string]stats.Estimate{}
	for _, kind := range Kinds {
		if c.Has(kind) {
			rates[kind.String()] = c.Estimate(kind)
		}
	}
	if sent := c.FramesFound + c.FramesLost; sent > 0 {
		rates[frameLoss] = stats.Binomial(c.FramesLost, sent)
	}
	return rates
}

// HidesErrors reports whether a zero level has made errors undetectable.
func (c Counts) HidesErrors() bool {
	return c.Wrong(Symbol) != c.Wrong(Detectable) || c.Rates[Symbol.String()].Rate != c.Rates[Detectable.String()].Rate
}

// Results holds a point's counts by counter. It is never changed, only replaced.
type Results map[string]Counts

func (r Results) names() []string { return slices.Sorted(maps.Keys(r)) }

// Plus adds counter to counter.
func (r Results) Plus(other Results) Results {
	sum := Results{}
	maps.Copy(sum, r)
	for name, counts := range other {
		sum[name] = sum[name].Plus(counts)
	}
	return sum
}

// Sent returns how many symbols went out, those of lost frames included, or 0
// if no counter can tell.
func (r Results) Sent() (symbols int64) {
	for _, c := range r {
		n := c.Trials()
		if c.FramesFound > 0 {
			n += c.FramesLost * (n / c.FramesFound)
		}
		symbols = max(symbols, n)
	}
	return symbols
}
