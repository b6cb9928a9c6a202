package result

import (
	"errors"
	"fmt"
	"math"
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
	if r.MaxSymbols > 0 {
		rules = append(rules, count(r.MaxSymbols)+" symbols")
	}
	if r.MaxSeconds > 0 {
		rules = append(rules, r.maxTime().String())
	}
	return strings.Join(rules, " or ")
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
	return len(results) > 0 && (r.MinErrors > 0 || r.RelWidth > 0)
}

// Precision returns how far the counts have come towards the rule on errors or
// on width, whichever is nearer: at 1 it is met.
func (r Rules) Precision(results Results) (progress float64, nearer Reason) {
	if len(results) == 0 {
		return 0, ""
	}
	byErrors, byWidth := 0.0, 0.0
	if r.MinErrors > 0 {
		byErrors = math.Inf(1)
		for _, c := range results {
			byErrors = min(byErrors, float64(c.Wrong(c.Counted()))/float64(r.MinErrors))
		}
	}
	if r.RelWidth > 0 {
		byWidth = math.Inf(1)
		for _, c := range results {
			byWidth = min(byWidth, math.Pow(r.RelWidth/c.Estimate(c.Counted()).RelativeWidth(), 2))
		}
	}
	if byErrors >= min(1, byWidth) {
		return byErrors, ByErrors
	}
	return byWidth, ByWidth
}
