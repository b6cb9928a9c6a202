package rx

import (
	"fmt"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/acquire"
	"github.com/smflow/smflow/internal/phy/faults"
)

// SyncReport is the result of a [Sync] or [EnvelopeSync].
type SyncReport struct {
	Frames int64 `json:"frames"`
	// BadHeaders counts what looked like a preamble but had no valid header.
	BadHeaders int64 `json:"bad_headers"`
	// Foreign counts frames that were sent with other settings.
	Foreign int64 `json:"foreign"`
	// Damaged counts frames that lost samples, or that the stream's end cut short.
	Damaged int64 `json:"damaged"`
	// The offsets are means over the frames. CarrierOffset is in cycles a symbol.
	CarrierOffset   float64 `json:"carrier_offset"`
	CarrierOffsetHz float64 `json:"carrier_offset_hz"`
	ClockOffsetPPM  float64 `json:"clock_offset_ppm"`

	// assumedRate is the symbol rate behind CarrierOffsetHz, if the samples had none.
	assumedRate float64
	// These are pointers so that reports can be compared.
	findings *[]graph.Finding
	miss     *acquire.Miss
}

// String sums up the report in a line.
func (r SyncReport) String() string {
	text := fmt.Sprintf("%d frames", r.Frames)
	if r.Frames == 1 {
		text = "1 frame"
	}
	if r.Frames > 0 {
		// Adding zero turns −0 into 0.
		carrier, clock := math.Round(r.CarrierOffsetHz)+0, math.Round(10*r.ClockOffsetPPM)/10+0
		text += fmt.Sprintf(", carrier offset %.0f Hz", carrier)
		if r.assumedRate > 0 && carrier != 0 {
			text += fmt.Sprintf(" (if symbol_rate is %g)", r.assumedRate)
		}
		text += fmt.Sprintf(", clock offset %.1f ppm", clock)
	}
	if r.Damaged > 0 {
		text += fmt.Sprintf(", %d damaged", r.Damaged)
	}
	if r.Foreign > 0 {
		text += fmt.Sprintf(", %d with other settings", r.Foreign)
	}
	return text
}

// Findings implements [graph.Diagnosis].
func (r SyncReport) Findings() []graph.Finding {
	if r.findings == nil {
		return nil
	}
	return *r.findings
}

// frameSearch implements [stream.Search].
type frameSearch struct{ result *graph.Result[SyncReport] }

// Miss says why no frame was found, if that needs explaining.
func (s frameSearch) Miss() (stream.Miss, bool) {
	if miss := s.result.Get().miss; miss != nil {
		return stream.Miss{Saw: miss.Saw, Try: miss.Try, Decisive: miss.Decisive, Short: miss.Short}, true
	}
	return stream.Miss{}, false
}

type syncTally struct {
	frames         int64
	carrier, clock float64
	// uncounted counts the later frames before which lost ones could not be counted, and
	// lateStart says so of the first.
	uncounted int64
	lateStart bool
}

func (t *syncTally) add(f stream.Frame, uncounted bool) {
	if t.frames == 0 {
		t.lateStart = uncounted
	} else if uncounted {
		t.uncounted++
	}
	t.frames++
	t.carrier += f.CarrierOffset
	t.clock += f.ClockOffsetPPM
}

// patience is how many frames' time must pass without one before a run that has
// not ended says so.
const patience = 20

func (b *FrameFinder) report(t syncTally, finder acquire.Finder, samples int64, ended bool) SyncReport {
	frames, rejected := float64(max(t.frames, 1)), finder.Counts().Rejected
	r := SyncReport{
		Frames: t.frames, BadHeaders: rejected.NoHeader, Foreign: rejected.Foreign, Damaged: rejected.Damaged + rejected.Truncated,
		CarrierOffset: t.carrier / frames, CarrierOffsetHz: t.carrier / frames * b.config.SymbolRate, ClockOffsetPPM: t.clock / frames,
	}
	if b.rateAssumed {
		r.assumedRate = b.config.SymbolRate
	}
	findings := findingsOf(finder.Faults())
	if t.frames == 0 && (ended || finder.Counts().Searched > patience*int64(b.layout.Len())) {
		miss := finder.Miss(samples)
		text := fmt.Sprintf("no frame in %.0f samples: %s; %s", float64(samples)*b.origin.Step, miss.Saw, miss.Try)
		if !miss.Named {
			r.miss, text = &miss, text+". `smflow inspect FILE` shows what a recording holds"
		}
		findings = append(findings, graph.Finding{Code: "no_frame", Text: text, Unexplained: !miss.Named})
		if miss.Cause.Code != "" {
			findings = append(findings, findingsOf([]faults.Fault{miss.Cause})...)
		}
	}
	if t.uncounted > 0 || t.lateStart {
		findings = append(findings, graph.Finding{Code: "uncounted_frames", Text: t.explainUncounted(), Corrected: t.uncounted == 0})
	}
	if math.Abs(r.CarrierOffset) > costlyCarrier {
		findings = append(findings, graph.Finding{Code: "carrier_offset", Text: fmt.Sprintf("the carrier is off by %.2f of the symbol rate, "+
			"which causes errors; retune, or undo it with a carrier_offset block before the matched filter", r.CarrierOffset)})
	}
	if findings != nil {
		r.findings = new(findings)
	}
	return r
}

func (t syncTally) explainUncounted() string {
	if t.uncounted == 0 {
		return "frames without a header are numbered from the first one found, so any that were lost before it cannot be counted"
	}
	return fmt.Sprintf("lost frames cannot be counted: frames without a header are numbered by their place in time, and %d of these came at no "+
		"whole number of periods after the one before; if any were lost there, the later numbers are too low. "+
		"Send frames at even intervals, and set gap", t.uncounted)
}

func findingsOf(found []faults.Fault) (findings []graph.Finding) {
	for _, f := range found {
		findings = append(findings, graph.Finding{Code: f.Code, Text: f.Text, Corrected: f.Corrected, Unexplained: f.Symptom})
	}
	return findings
}

// costlyCarrier is the offset, in cycles a symbol, past which the matched filter
// misses enough of the signal to cost about half a decibel.
const costlyCarrier = 0.08
