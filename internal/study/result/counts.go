package result

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/analysis/stats"
)

// Kind is a kind of error.
type Kind int

// The kinds.
const (
	Detectable Kind = iota // Symbol, without wrong antennas on a zero level
	Symbol
	Level
	Bit
	Word
	Charged   // the kind that is [Counts.Counted], with each lost frame wrong throughout
	FrameLoss // lost frames among those sent
)

var kindNames = []string{
	Detectable: "detectable", Symbol: "symbol", Level: "level", Bit: "bit", Word: "word", Charged: "charged", FrameLoss: "frame_loss",
}

// String returns the kind's name in results and flags.
func (k Kind) String() string { return kindNames[k] }

// KindNamed is the inverse of [Kind.String].
func KindNamed(name string) (Kind, bool) {
	i := slices.Index(kindNames, name)
	return Kind(i), i >= 0
}

// Counts is what one counter has measured at one point.
type Counts struct {
	rx.Errors
	extras
}

type extras struct {
	// Batches has the sums of Fades with each batch as one fade. Batches are
	// independent even where frames are not.
	Batches rx.Fades `json:"batches,omitzero"`
	// BatchLosses has the same sums for lost frames among those sent.
	BatchLosses stats.Clustered `json:"batch_losses,omitzero"`
	// Linked marks counts whose frames or fades are not known to be independent.
	Linked bool `json:"linked_fades,omitempty"`
	// Weighted takes the place of all counts under importance sampling.
	Weighted *rare.Sums `json:"importance,omitempty"`
	// Stratified does so where importance sampling runs the link on fades of its choice.
	Stratified *Stratified `json:"chosen_fades,omitempty"`

	// These are kept only in checkpoints and shards.
	MeasureSums map[string]measureSums  `json:"measure_sums,omitempty"`
	Pairs       map[string]stats.Paired `json:"pairs,omitempty"` // by kind

	// The rest is filled in only for, and from, a result file.
	Rates    map[string]stats.Estimate `json:"rates,omitempty"`
	Doubtful bool                      `json:"loss_matters,omitempty"` // see [Counts.LossMatters]
	Trust    *Reach                    `json:"reach,omitempty"`
	Measures map[string]Measured       `json:"measures,omitempty"`
	Against  *Comparison               `json:"against,omitempty"`
}

// MarshalJSON adds the sweep's fields to the counter's own.
func (c Counts) MarshalJSON() ([]byte, error) {
	more, err := json.Marshal(c.extras)
	if err != nil || c.ByImportance() {
		return more, err
	}
	own, err := json.Marshal(c.Errors)
	if err != nil || string(more) == "{}" {
		return own, err
	}
	return slices.Concat(own[:len(own)-1], []byte(","), more[1:]), nil
}

// UnmarshalJSON restores the sums that MarshalJSON leaves out beside strata.
func (c *Counts) UnmarshalJSON(text []byte) error {
	if err := cmp.Or(json.Unmarshal(text, &c.Errors), json.Unmarshal(text, &c.extras)); err != nil {
		return err
	}
	if c.Stratified != nil {
		c.Errors = FromStrata(c.Stratified).Errors
	}
	return nil
}

// Weighed returns the counts of importance sampling.
func Weighed(sums rare.Sums) Counts { return Counts{extras: extras{Weighted: &sums}} }

// OneBatch returns the counts of a single run.
func OneBatch(e rx.Errors, linked bool) Counts {
	e.Predicted = rx.Prediction{}
	c := Counts{e, extras{Batches: e.AsOneFade().Fades, Linked: linked || e.Symbols > 0 && e.Fades.Count == 0}}
	if sent := c.framesSent(); sent > 0 {
		c.BatchLosses = stats.OneFade(float64(e.FramesLost), float64(sent))
	}
	return c
}

// Plus returns the sum of two counts.
func (c Counts) Plus(other Counts) Counts {
	c.Add(other.Errors)
	c.Batches.Add(other.Batches)
	c.BatchLosses, c.Linked = c.BatchLosses.Plus(other.BatchLosses), c.Linked || other.Linked
	if other.Weighted != nil {
		var sums rare.Sums
		if c.Weighted != nil {
			sums = *c.Weighted
		}
		sums.Add(*other.Weighted)
		c.Weighted = &sums
	}
	if other.Stratified != nil {
		c.Stratified = c.Stratified.plus(other.Stratified)
	}
	c.MeasureSums, c.Pairs = joined(c.MeasureSums, other.MeasureSums), joined(c.Pairs, other.Pairs)
	return c
}

// Trials returns the number of symbols counted, or of draws.
func (c Counts) Trials() int64 {
	if c.Weighted != nil {
		return c.Weighted.Draws
	}
	return c.Symbols
}

func (c Counts) framesSent() int64 { return c.FramesFound + c.FramesLost }

// Results holds a point's counts by counter. It is never changed, only replaced.
type Results map[string]Counts

// Names returns the counters in order.
func (r Results) Names() []string { return slices.Sorted(maps.Keys(r)) }

// Plus adds counter to counter.
func (r Results) Plus(other Results) Results {
	sum := Results{}
	maps.Copy(sum, r)
	for name, counts := range other {
		sum[name] = sum[name].Plus(counts)
	}
	return sum
}

// Blank returns the same counters with nothing counted, and linked where these are.
func (r Results) Blank() Results {
	blank := Results{}
	for name, c := range r {
		blank[name] = OneBatch(rx.Errors{}, c.Linked)
	}
	return blank
}

// Sent returns how many symbols went out, those of lost frames included, or 0
// if no counter can tell.
func (r Results) Sent() (symbols int64) {
	for _, c := range r {
		symbols = max(symbols, c.sent())
	}
	return symbols
}

func (c Counts) sent() int64 {
	n := c.Trials()
	if c.FramesFound > 0 {
		n += c.FramesLost * (n / c.FramesFound)
	}
	return n
}

// FrameLength returns the symbols in a frame or a codeword, or 0 if there are none.
func (r Results) FrameLength() (symbols int64) {
	for _, c := range r {
		if frames := cmp.Or(c.FramesFound, c.Words); frames > 0 {
			symbols = max(symbols, c.Symbols/frames)
		}
	}
	return symbols
}

// Sound reports whether counts from a file are ones that a run could give.
func (r Results) Sound() bool {
	return !slices.ContainsFunc(slices.Collect(maps.Values(r)), func(c Counts) bool { return !c.sound() })
}

func (c Counts) sound() bool {
	for _, f := range []rx.Fades{c.Fades, c.Batches} {
		for _, kind := range []Kind{Detectable, Symbol, Level, Bit, Word, FrameLoss} {
			errors, trials, sums := c.tally(kind, f)
			if errors < 0 || trials < 0 || trials > 0 && errors > trials || sums.Squares < 0 ||
				f.Count != 0 && (f.Count < 0 || f.LengthSquares < 1 || c.Symbols == 0) {
				return false
			}
		}
	}
	return c.Stratified == nil || c.Stratified.sound()
}
