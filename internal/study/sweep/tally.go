package sweep

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/smflow/smflow/internal/study/result"
)

// probeBatches is how many batches it takes to see whether a graph follows the
// length asked of it. Every shard runs them, and so agrees on the last batch.
const probeBatches = 2

// batch is the outcome of one run.
type batch struct {
	Number  int64          `json:"number"`
	Results result.Results `json:"results"`
}

// tally sums a point's batches in order, and applies the rules after each.
// That order is why counts do not depend on workers, shards or restarts.
type tally struct {
	Next    int64          `json:"next"` // the batch to add next
	End     int64          `json:"end"`  // the batch that the budget no longer covers
	Spent   int64          `json:"spent"`
	Seconds float64        `json:"seconds"`
	Results result.Results `json:"results"`
	Stopped result.Reason  `json:"stopped"`
	Log     []batch        `json:"log,omitempty"` // kept by a shard, for the merge
	// Joint is the share of the errors that a shard has together with the others.
	Joint float64 `json:"joint,omitempty"`
	// Probes takes the place of the counts where a curve is searched for a target.
	Probes []*probe `json:"probes,omitempty"`
}

func (t tally) begun() bool { return t.Next > 0 || len(t.Probes) > 0 && t.Probes[0].Tally.begun() }

func (t tally) logged(number int64) bool {
	_, found := slices.BinarySearchFunc(t.Log, number, func(b batch, number int64) int { return cmp.Compare(b.Number, number) })
	return found
}

// Shard is part Index, counted from 1, of Count parts of a sweep.
type Shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

// String returns I/N.
func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

var whole = Shard{1, 1}

// assignment is the batches of one point that one shard runs.
//
// Where it can, a point is split: shards take its batches in turn. A shard's
// errors and symbols are then part of the whole's, so by the time a shard meets
// a rule on its own counts, it has run every batch that the merge can want from
// it. The other rules allow no such argument, so such points go to one shard each.
type assignment struct {
	schedule
	rules result.Rules
	once  bool // one batch is all there is
	// learns is set if each batch depends on the counts of those before it.
	learns bool
	shard  Shard
	point  int
}

func (a assignment) split() bool {
	onlyCounts := a.rules == result.Rules{MinErrors: a.rules.MinErrors, MaxSymbols: a.rules.MaxSymbols, Against: a.rules.Against}
	return a.shard.Count > 1 && !a.once && !a.learns && onlyCounts
}

func (a assignment) takesTurn(batch int64) bool {
	return (batch+int64(a.point))%int64(a.shard.Count) == int64(a.shard.Index-1)
}

// runs reports whether the shard has any part in the point.
func (a assignment) runs() bool { return a.split() || a.takesTurn(0) }

// after returns the shard's next batch.
func (a assignment) after(batch int64) int64 {
	batch++
	for a.split() && batch >= probeBatches && !a.takesTurn(batch) {
		batch++
	}
	return batch
}

func (a assignment) length(batch int64) int64 {
	if a.once {
		return 0
	}
	return a.batchLength(batch, a.rules.Budget())
}

func (a assignment) start() tally {
	if a.once {
		return tally{End: 1}
	}
	return tally{End: max(probeBatches, a.batchesFor(a.rules.Budget()))}
}

// add takes the results of batch t.Next.
func (a assignment) add(t *tally, results result.Results) {
	asked := a.length(t.Next)
	spent := results.Sent()
	if spent == 0 { // every frame was lost, or a point could go on for ever
		spent = asked
	}
	if t.Next == probeBatches-1 && (spent < t.Spent+t.Spent/4 || spent < asked-asked/8) {
		// The graph has a length of its own, such as a recording's.
		if each := (t.Spent + spent) / probeBatches; each > 0 {
			t.End = max(t.End, (a.rules.Budget()+each-1)/each)
		}
	}
	if a.split() {
		t.Log = append(t.Log, batch{t.Next, results})
	}
	t.Spent += spent
	t.Results = t.Results.Plus(results)
	// Until a frame is found every shard runs every batch, so that each knows
	// when to give up.
	knowsAll := !a.split() || int64(len(t.Log)) == t.Next+1
	if knowsAll && a.rules.AwaitsFrames(t.Results, 1) {
		t.Next++
	} else {
		t.Next = a.after(t.Next)
	}

	switch progress, reason := a.rules.Precision(t.Results); {
	case progress >= 1:
		t.Stopped = reason
	case a.once && t.Spent < a.rules.Budget():
		t.Stopped = result.ByInput
	case t.Spent >= a.rules.Budget() || t.Next >= t.End:
		t.Stopped = result.BySymbols
	case knowsAll && a.rules.Hopeless(t.Results):
		t.Stopped = result.ByLoss
	}
}

// overran reports whether a graph has sent more than the budget, and more in one
// batch than its rounding to whole frames can explain.
func (a assignment) overran(t *tally, batch int64, results result.Results) bool {
	return !a.learns && t.Spent > a.rules.Budget() && results.Sent() > min(a.length(batch), a.rules.Budget())+results.FrameLength()
}

// progress estimates the share of the point's batches that t holds.
func (a assignment) progress(t *tally) float64 {
	if t.Stopped != "" {
		return 1
	}
	if t.Probes != nil {
		const usualProbes = 8
		return float64(len(t.Probes)) / float64(max(usualProbes, len(t.Probes))+1)
	}
	progress, _ := a.rules.Precision(t.Results)
	bySchedule := float64(t.Next) / float64(t.End)
	if t.End == a.batchesFor(a.rules.Budget()) {
		bySchedule = float64(a.symbolsBefore(t.Next)) / float64(a.rules.Budget())
	}
	if a.split() && t.Next <= probeBatches+int64(a.shard.Count) {
		bySchedule = 0 // the batches so far were the small ones
	}
	return min(1, max(progress, t.Joint, bySchedule, float64(t.Spent)/float64(a.rules.Budget())))
}
