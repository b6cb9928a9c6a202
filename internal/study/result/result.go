// Package result holds the outcome of a sweep, as a table, JSON and CSV.
package result

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/study/provenance"
)

// FormatVersion is the version of results, as JSON and as CSV.
const FormatVersion = 1

// The methods by which errors are sampled.
const (
	MonteCarlo = "monte-carlo"
	Importance = "importance-sampling"
)

const (
	// SNRDefinition says what every SNR in a result means.
	SNRDefinition = "E_av·σ_h²/σ_w² at each receive antenna, after the matched filter: " +
		"E_av is the mean symbol energy, σ_h² the mean channel power gain and σ_w² the whole complex noise variance"
	intervalDefinition  = "95 %, two-sided, from the spread between independent fades, or between batches where linked_fades is set; without errors, high is the upper bound"
	importanceIntervals = "95 %, two-sided, from the spread of the weights"
)

// Result is a sweep's outcome, and the JSON that it writes.
type Result struct {
	Version   int       `json:"version"`
	Smflow    string    `json:"smflow"`
	Flowgraph Flowgraph `json:"flowgraph"`
	Over      []string  `json:"over"`
	Vars      Vars      `json:"vars"` // those that are not swept
	Seed      Value     `json:"seed,omitempty"`
	SNR       string    `json:"snr_definition"`
	Intervals string    `json:"intervals"`
	Method    string    `json:"method"`
	Stop      Rules     `json:"stop"`
	// Incomplete marks the result of a sweep that failed or was interrupted.
	Incomplete bool   `json:"incomplete,omitempty"`
	Points     Points `json:"points"`
	// LeftOut counts the points that lie past the ends of their curves.
	LeftOut   int        `json:"left_out,omitempty"`
	Diversity []Fit      `json:"diversity,omitempty"`
	Targets   []Required `json:"targets,omitempty"`
	// Notes tells what was made of an edited file, or of old shards.
	Notes []string `json:"-"`
}

// New returns a result without points.
func New(flowgraph Flowgraph, stop Rules, byImportance bool) Result {
	r := Result{Version: FormatVersion, Smflow: provenance.Version(), SNR: SNRDefinition, Intervals: intervalDefinition,
		Flowgraph: flowgraph, Method: MonteCarlo, Stop: stop, Over: []string{}}
	if byImportance {
		r.Method, r.Intervals = Importance, importanceIntervals
	}
	return r
}

// Flowgraph identifies what was run.
type Flowgraph struct {
	Name        string `json:"name"`
	Fingerprint string `json:"fingerprint"` // of every point's blocks, parameters and inputs
	Text        string `json:"text"`
	provenance.Sources
}

// Point is shaped like the output of a run.
type Point struct {
	Version int                    `json:"version"`
	Vars    Vars                   `json:"vars"`
	Results Results                `json:"results"`
	Stopped Reason                 `json:"stopped,omitempty"`
	Models  map[string]theory.Link `json:"models,omitempty"` // by counter
}

// Vars holds variables by name.
type Vars map[string]Value

// Names returns the names in order.
func (v Vars) Names() []string { return slices.Sorted(maps.Keys(v)) }

// Value is a variable's value, as compact JSON.
type Value string

// MarshalJSON implements [json.Marshaler].
func (v Value) MarshalJSON() ([]byte, error) { return []byte(v), nil }

// UnmarshalJSON implements [json.Unmarshaler].
func (v *Value) UnmarshalJSON(text []byte) error {
	var compact bytes.Buffer
	err := json.Compact(&compact, text)
	*v = Value(compact.String())
	return err
}

// String returns the value as a person would write it.
func (v Value) String() string {
	var text string
	if json.Unmarshal([]byte(v), &text) == nil {
		return text
	}
	return string(v)
}

// Number returns the value if it is a number, or stands for an infinite one.
func (v Value) Number() (float64, bool) {
	x, err := strconv.ParseFloat(v.String(), 64)
	return x, err == nil
}

// ValuesOf encodes the variables of a flowgraph.
func ValuesOf(vars map[string]any) Vars {
	values := Vars{}
	for name, value := range vars {
		text, _ := Marshal(value, "") // flowfile hands out only what JSON can hold
		values[name] = Value(bytes.TrimSpace(text))
	}
	return values
}

// SharedVars returns the variables that all the points agree on, but for those in over.
func SharedVars(points []Point, over []string) Vars {
	shared := maps.Clone(points[0].Vars)
	maps.DeleteFunc(shared, func(name string, value Value) bool {
		return slices.Contains(over, name) || slices.ContainsFunc(points, func(p Point) bool { return p.Vars[name] != value })
	})
	return shared
}

func (r *Result) counters() []string {
	names := map[string]bool{}
	for _, p := range r.Points {
		for name := range p.Results {
			names[name] = true
		}
	}
	return slices.Sorted(maps.Keys(names))
}

// anywhere reports whether any counts at any point pass the test.
func (r *Result) anywhere(test func(Counts) bool) bool {
	return slices.ContainsFunc(r.Points, func(p Point) bool {
		return slices.ContainsFunc(slices.Collect(maps.Values(p.Results)), test)
	})
}

// Framed reports whether any point's link has frames.
func (r *Result) Framed() bool { return r.anywhere(func(c Counts) bool { return c.Framed }) }

// LostFrames reports whether any point lost one.
func (r *Result) LostFrames() bool {
	return r.anywhere(func(c Counts) bool { return c.FramesLost > 0 })
}

// Counted returns the kind of error that the stop rules went by, or Bit where
// some points are coded and some are not, since only that compares them.
func (r *Result) Counted() Kind {
	switch {
	case r.Stop.Target.Set():
		return r.Stop.Target.Of()
	case !r.anywhere(func(c Counts) bool { return c.Counted() == Word }):
		return Detectable
	case r.anywhere(func(c Counts) bool { return c.Counted() != Word && c.Has(Bit) }):
		return Bit
	}
	return Word
}

// Begun reports whether any batch has been counted.
func (r *Result) Begun() bool { return len(r.counters()) > 0 }

// JSON returns the result with its rates worked out and its slopes fitted.
func (r *Result) JSON() ([]byte, error) {
	fitted := *r
	fitted.Diversity, fitted.Points = r.Fits(r.Counted()), r.compared()
	fitted.Targets = r.Required(r.Stop.Target)
	for i, p := range fitted.Points {
		fitted.Points[i].Results = Results{}
		for name, c := range p.Results {
			c.Rates, c.Doubtful = c.AllRates(), c.LossMatters(c.Counted())
			c.Measures, c.Trust = c.AllMeasures(), c.Reach(r.Stop.Kind(c))
			c.MeasureSums, c.Pairs = nil, nil
			fitted.Points[i].Results[name] = c
		}
	}
	return Marshal(fitted, "  ")
}

// Marshal is JSON that leaves <, > and & as they are.
func Marshal[T any](value T, indent string) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", indent)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return text.Bytes(), err
}
