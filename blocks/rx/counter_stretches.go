package rx

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/config/param"
)

// Stretch holds the counts between two live changes of settings.
type Stretch struct {
	From float64 // seconds of signal
	// Settings has the latest value of all that has changed by then, as it was typed.
	Settings map[string]string
	// Mixed marks the frames during which the change at From came.
	Mixed  bool
	Counts Errors // without Fades and Predicted
}

// Stretches splits the counts of a run in which settings changed. It is nil for
// any other run, and for a sum of runs.
func (e Errors) Stretches() []Stretch {
	if e.history == nil {
		return nil
	}
	return append(slices.Clip(e.history.closed), e.history.open)
}

// MarshalJSON puts the counts beside the settings.
func (s Stretch) MarshalJSON() ([]byte, error) {
	settings := map[string]any{}
	for name, value := range s.Settings {
		settings[name] = param.Word(value).Plain()
	}
	return json.Marshal(struct {
		From     float64        `json:"from"`
		Settings map[string]any `json:"settings"`
		Mixed    bool           `json:"mixed,omitempty"`
		shownErrors
		Fades *Fades `json:"fades,omitempty"`
	}{From: s.From, Settings: settings, Mixed: s.Mixed, shownErrors: s.Counts.shown()})
}

// String gives the settings and the error rates.
func (s Stretch) String() string {
	if s.Mixed {
		what := fmt.Sprintf("%d symbols", s.Counts.Symbols)
		if s.Counts.Framed {
			what = "frames " + s.Counts.frames()
		}
		return fmt.Sprintf("across the change at %.6g s, and so in no rate: %s", s.From, what)
	}
	var settings []string
	for _, name := range slices.Sorted(maps.Keys(s.Settings)) {
		settings = append(settings, name+" = "+s.Settings[name])
	}
	heading := "before any change"
	if settings != nil {
		heading = fmt.Sprintf("from %.6g s, with %s", s.From, strings.Join(settings, ", "))
	}
	return heading + ":\n  " + strings.ReplaceAll(s.Counts.String(), "\n", "\n  ")
}

// history is the stretches so far. A copy stays as it is when the original grows.
type history struct {
	closed []Stretch
	open   Stretch
}

// stretches sorts counts, which come in order of time, by the settings in force.
type stretches struct {
	env    *graph.Env
	format graph.Format
	history
	begun, split bool
}

func (s *stretches) changes() stream.PastChanges {
	past, _ := graph.Attr[stream.PastChanges](s.format)
	return past.And(s.env.Changes())
}

// add takes the counts of what lasted from one time to another, and reports
// whether a setting changed within it.
func (s *stretches) add(from, to float64, counts Errors) (mixed bool) {
	changes := s.changes()
	before := slices.IndexFunc(changes, func(c stream.PastChange) bool { return c.Time > from && c.Time >= to })
	if before >= 0 {
		changes = changes[:before]
	}
	var start float64
	if len(changes) > 0 {
		start, s.split = changes[len(changes)-1].Time, true
	}
	mixed = len(changes) > 0 && start > from
	if !s.begun || start != s.open.From || mixed != s.open.Mixed {
		if s.begun {
			s.closed = append(s.closed, s.open)
		}
		s.open, s.begun = Stretch{From: start, Mixed: mixed}, true
		for _, c := range changes {
			if s.open.Settings == nil {
				s.open.Settings = map[string]string{}
			}
			s.open.Settings[c.Name] = c.Value
		}
	}
	counts.Fades = Fades{}
	s.open.Counts.Add(counts)
	return mixed
}

// lose takes n lost frames, of which the first began at a time and the others a
// period after each other. Each lasts as long as a frame that is found.
func (s *stretches) lose(n int64, first, period, duration float64) {
	for n > 0 {
		alike := n
		if next := s.nextChange(first); !math.IsInf(next, 1) && period > 0 {
			alike = min(n, max(1, int64(min((next-duration-first)/period, float64(n)))))
		}
		s.add(first, first+duration, Errors{Framed: true, FramesLost: alike})
		n, first = n-alike, first+float64(alike)*period
	}
}

func (s *stretches) nextChange(after float64) float64 {
	for _, c := range s.changes() {
		if c.Time > after {
			return c.Time
		}
	}
	return math.Inf(1)
}

// steady returns how many of n items from an offset come before the next change,
// and a time at which their settings are in force.
func (s *stretches) steady(offset, n int64) (items int64, time float64) {
	for _, c := range s.changes() {
		if at := graph.Change(c).Item(s.format); at > offset {
			return min(n, at-offset), time
		}
		time = c.Time
	}
	return n, time
}

// splitUp returns the totals with their stretches, unless all counts have the first settings.
func (s *stretches) splitUp(totals Errors) Errors {
	if s.split {
		copied := s.history
		totals.history = &copied
	}
	return totals
}
