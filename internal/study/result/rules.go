package result

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// Rules stop a point as soon as one of them is met. Zero turns a rule off. With
// several counters, errors and width must be reached on each.
type Rules struct {
	MinErrors  int64   `json:"min_errors,omitempty"` // of the kind that is [Counts.Counted]
	MaxSymbols int64   `json:"max_symbols,omitempty"`
	MaxSeconds float64 `json:"max_seconds,omitempty"`
	RelWidth   float64 `json:"rel_width,omitempty"` // half the interval over the rate
	// RatioWidth is RelWidth for the ratio to the point that Against names.
	RatioWidth float64 `json:"ratio_width,omitempty"`
	// MinRate stops a point that is surely below it, and ends its curve.
	MinRate float64 `json:"min_rate,omitempty"`

	// These two say what the points are for, and so what must be precise.
	Against string `json:"against,omitempty"` // NAME=VALUE
	Target  Target `json:"target,omitzero"`
}

// MaxBudget stands for no limit on symbols.
const MaxBudget = 1 << 60

// Reason says why a point stopped. It is empty for one that has not.
type Reason string

// The reasons.
const (
	ByErrors  Reason = "errors"
	ByWidth   Reason = "width"
	BySymbols Reason = "symbols"
	ByTime    Reason = "time"
	ByRatio   Reason = "ratio"
	ByRate    Reason = "rate"
	ByCurve   Reason = "curve" // its curve has ended, or its search
	ByLoss    Reason = "lost"  // no frame was found, so there are no errors to wait for
	ByInput   Reason = "input" // nothing in the flowgraph is random, so it ran once
)

// Check refuses rules that are out of range or would never stop a point.
func (r Rules) Check() error {
	switch {
	case r.MinErrors < 0 || r.MaxSymbols < 0 || r.MaxSymbols > MaxBudget:
		return errors.New("--min-errors and --max-symbols take a count from 1 to 1e18")
	case !(r.MaxSeconds >= 0 && r.MaxSeconds < 1e9):
		return errors.New("--max-time takes a positive time, such as 30s or 5m")
	case !(r.RelWidth >= 0 && r.RelWidth < 1):
		return errors.New("--rel-width takes a fraction below 1, such as 0.1 or 10% for ±10 %")
	case !(r.RatioWidth >= 0 && r.RatioWidth < 1):
		return errors.New("--ratio-width takes a fraction below 1, such as 0.01 or 1% for ±1 %")
	case !(r.MinRate >= 0 && r.MinRate < 1):
		return errors.New("--min-rate takes a rate below 1, such as 1e-6")
	case r.RatioWidth > 0 && r.Against == "":
		return errors.New("--ratio-width is for the ratio to another point; name that with --against")
	case r.MaxSymbols == 0 && r.MaxSeconds == 0:
		return errors.New("a point without errors would never stop; give --max-symbols or --max-time")
	}
	return nil
}

// String lists the rules.
func (r Rules) String() string {
	var rules []string
	if r.MinErrors > 0 {
		rules = append(rules, count(r.MinErrors)+" errors")
	}
	if r.RelWidth > 0 {
		rules = append(rules, fmt.Sprintf("±%.3g%%", 100*r.RelWidth))
	}
	if r.RatioWidth > 0 {
		rules = append(rules, fmt.Sprintf("a ratio within ±%.3g%%", 100*r.RatioWidth))
	}
	if r.MinRate > 0 {
		rules = append(rules, fmt.Sprintf("a rate below %g", r.MinRate))
	}
	if r.Target.Set() {
		rules = append(rules, "the target "+r.Target.String())
	}
	if r.MaxSymbols > 0 {
		rules = append(rules, count(r.MaxSymbols)+" symbols")
	}
	if r.MaxSeconds > 0 {
		rules = append(rules, r.maxTime().String())
	}
	if r.Against != "" {
		return strings.Join(rules, " or ") + ", against " + r.Against
	}
	return strings.Join(rules, " or ")
}

// Kind returns the kind of error that the rules go by.
func (r Rules) Kind(c Counts) Kind {
	if r.Target.Set() {
		return r.Target.Of()
	}
	return c.Counted()
}

// EndsCurve reports whether a finished point is below MinRate on every counter.
func (r Rules) EndsCurve(results Results) bool { return r.MinRate > 0 && r.Below(results, r.MinRate) }

// Below reports whether every counter has counted something, and is below a rate so far.
func (r Rules) Below(results Results, rate float64) bool {
	for _, c := range results {
		if kind := r.Kind(c); !c.Has(kind) || c.Estimate(kind).Rate >= rate || c.LossMatters(kind) {
			return false
		}
	}
	return len(results) > 0
}

// Budget is the most symbols that a point may send.
func (r Rules) Budget() int64 {
	if r.MaxSymbols == 0 {
		return MaxBudget
	}
	return r.MaxSymbols
}

func (r Rules) maxTime() time.Duration { return time.Duration(r.MaxSeconds * float64(time.Second)) }

// hopelessFrames is how many frames must be lost, and none found, to give up.
const hopelessFrames = 1000

// Hopeless reports whether a point would wait for errors in vain.
func (r Rules) Hopeless(results Results) bool {
	return r.AwaitsFrames(results, hopelessFrames)
}

// AwaitsFrames reports whether a point waits for errors, and every counter has
// lost that many frames and found none.
func (r Rules) AwaitsFrames(results Results, lost int64) bool {
	for _, c := range results {
		if c.FramesFound > 0 || c.FramesLost < lost {
			return false
		}
	}
	return len(results) > 0 && (r.MinErrors > 0 || r.RelWidth > 0 || r.RatioWidth > 0)
}

// referenceWidth is what a point is held to under RatioWidth if it has no ratio.
const referenceWidth = 0.1

// Precision returns how far the counts have come towards the nearest of the rules
// on errors, widths and the rate: at 1 it is met.
func (r Rules) Precision(results Results) (progress float64, nearest Reason) {
	if len(results) == 0 {
		return 0, ""
	}
	// Among those that are met, the first gives the reason.
	reasons := []Reason{ByRate, ByErrors, ByWidth, ByRatio}
	towards := slices.Repeat([]float64{math.Inf(1)}, len(reasons))
	for _, c := range results {
		for i, share := range r.towards(c) {
			towards[i] = min(towards[i], share)
		}
	}
	for i, share := range towards {
		if progress < 1 && share > progress {
			progress, nearest = share, reasons[i]
		}
	}
	return progress, nearest
}

// towards returns one counter's progress by the rate, errors, width and ratio.
func (r Rules) towards(c Counts) [4]float64 {
	var byRate, byErrors, byWidth, byRatio float64
	kind := r.Kind(c)
	narrowing := func(wanted, width float64) float64 { return (wanted / width) * (wanted / width) }
	if r.Target.Set() && c.Trials() > 0 && !c.Has(kind) { // such as words on a link without a code
		byRate = 1
	} else if r.MinRate > 0 && !c.LossMatters(kind) {
		byRate = r.MinRate / c.Estimate(kind).High
	}
	if r.MinErrors > 0 {
		byErrors = float64(c.Wrong(kind)) / float64(r.MinErrors)
	}
	if r.RelWidth > 0 {
		byWidth = narrowing(r.RelWidth, c.Estimate(kind).RelativeWidth())
	} else if r.RatioWidth > 0 && c.Pairs == nil {
		byWidth = narrowing(referenceWidth, c.Estimate(kind).RelativeWidth())
	}
	if r.RatioWidth > 0 {
		byRatio = narrowing(r.RatioWidth, c.pairedWidth())
	}
	most := math.Inf(1)
	if r.Against != "" && !r.Target.Set() && !c.ByImportance() {
		most = float64(c.Batches.Count) / fewestPairs
	}
	// A counter that is below the lowest rate of interest holds up no other rule.
	return [4]float64{byRate, max(byRate, min(most, byErrors)), max(byRate, min(most, byWidth)), max(byRate, min(most, byRatio))}
}
