// Package faults measures what is wrong with a link, from the known symbols of
// its frames. It tells the synchroniser what to correct, and names the rest.
//
// Faults of a bench last, so a [Survey] looks at few frames: ever fewer while
// all is well, and each one while it suspects something.
package faults

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/phy/frame"
)

// Fault is something wrong with the link: what was seen, then the cure.
type Fault struct {
	Code, Text string
	Corrected  bool
	// Symptom marks what other faults can mimic, and is worth saying only without them.
	Symptom bool
}

// Config describes the receiver.
type Config struct {
	// Layout is that of the frame at hand, with its extension.
	Layout   *frame.Layout
	Antennas int
	SPS      int // of the silence
	Rolloff  float64
	// Blind says that symbols hold magnitudes.
	Blind bool
	// SymbolRate is in hertz.
	SymbolRate float64
}

// Frame is what a survey sees of a frame.
type Frame struct {
	// Symbols is free of the corrections so far, and of DC and carrier offset.
	Symbols [][]complex64
	Head    frame.Keying
	Carrier float64 // that was taken out, in radians a symbol
	// Silence holds the input's samples from before the preamble, if there are any.
	// If blind, these are energies.
	Silence [][]complex64
}

const (
	// widestGap is the most frames from one survey to the next.
	widestGap = 64
	// mostInARow limits the surveys that a lasting suspicion costs.
	mostInARow = 100
	// fewestFrames must be surveyed before anything is named.
	fewestFrames = 3
	// settlingFrames make a correction as good as it needs to be.
	settlingFrames = 16
)

// Survey keeps what the surveyed frames of one stream have shown.
type Survey struct {
	// For each receive antenna: how many symbols late it is, the share of its
	// conjugate that IQ imbalance adds, and the amplitude with which it should
	// count. Each is nil while there is nothing to correct.
	Skew    []float64
	Images  []complex64
	Weights []float32
	// BothOffsets is the share of frames that showed both a DC offset and LO leakage.
	BothOffsets Average
	// Faults is replaced, never changed.
	Faults []Fault

	config Config
	// frames counts all frames, and examined the surveyed ones. due is the next to survey.
	frames, examined, due int
	// spent grows with each survey that a suspicion asks for, and shrinks with each other one.
	spent int

	alignment    alignment
	imbalance    []imbalance
	energies     energies
	compression  Average
	interference interference
}

// NewSurvey returns a survey that is due at once.
func NewSurvey(config Config) *Survey {
	return &Survey{
		config: config, alignment: newAlignment(config), energies: newEnergies(config),
		imbalance: make([]imbalance, config.Antennas),
	}
}

// Restart forgets the frames so far, for a link whose settings have changed. The
// corrections stay until the next frame has been aligned.
func (s *Survey) Restart() {
	skew, weights := s.Skew, s.Weights
	*s = *NewSurvey(s.config)
	s.Skew, s.Weights = skew, weights
}

// Due counts a frame, and reports whether to call [Survey.Align] and
// [Survey.Examine] on it.
func (s *Survey) Due() bool {
	s.frames++
	return s.frames >= s.due
}

// Examine takes in a whole frame, after [Survey.Align] has seen its start. It
// reports whether the frame should be read again, with other Images.
func (s *Survey) Examine(f Frame) (changed bool) {
	s.examined++
	s.alignment.keep()
	if s.energies.measure(f) {
		s.compression.Add(s.energies.compression(f))
		s.interference.measure(f, s.config, s.energies.paths.received)
	}
	if !s.config.Blind {
		changed = s.measureImbalance(f)
	}
	s.schedule(s.name())
	return changed
}

// Smeared reports whether transmit skew or echoes spill symbols into others, as of
// the latest frame that [Survey.Align] saw.
func (s *Survey) Smeared() bool {
	const strongEcho = 0.01 // beside the signal
	a := &s.alignment
	skewed := a.tx.Differ(linearStep)
	if s.examined == 0 { // nothing has been pooled yet
		skewed = skewed || slices.Max(a.fit.delays) > slices.Min(a.fit.delays)
	}
	return skewed || a.echoMatters && a.echo > strongEcho
}

// schedule sets the next frame to survey. Without a reason to look sooner, the gaps
// double up to widestGap.
func (s *Survey) schedule(suspicious bool) {
	correcting := s.Skew != nil || s.Images != nil || s.Weights != nil
	if (suspicious || correcting && s.examined < settlingFrames) && s.spent < mostInARow {
		s.due, s.spent = s.frames+1, s.spent+1
		return
	}
	s.due = s.frames + min(s.frames, widestGap)
	s.spent = max(0, s.spent-1)
}

// verdict collects faults, and whether more frames should be looked at.
type verdict struct {
	faults     []Fault
	suspicious bool
}

func (v *verdict) name(code, format string, args ...any) {
	v.faults = append(v.faults, Fault{Code: code, Text: fmt.Sprintf(format, args...)})
}

func (v *verdict) corrected(code, format string, args ...any) {
	v.faults = append(v.faults, Fault{Code: code, Text: fmt.Sprintf(format, args...), Corrected: true})
}

// symptom names a fault that others can mimic. It is shown only if none of them is named.
func (v *verdict) symptom(code, format string, args ...any) {
	v.faults = append(v.faults, Fault{Code: code, Text: fmt.Sprintf(format, args...), Symptom: true})
}

// suspect notes a sign of a fault, and passes it on.
func (v *verdict) suspect(sign bool) bool {
	v.suspicious = v.suspicious || sign
	return sign
}

// name sets Faults. One fault often has the symptoms of another, so each is named
// only where none before it explains them.
func (s *Survey) name() (suspicious bool) {
	var v verdict
	silent := s.energies.paths.name(&v)
	interfered := s.interference.name(&v, s.config)
	echoes := s.alignment.echoes(&v) && !interfered
	skewed := s.alignment.skewedTransmitter(&v)
	// Clipping leaves faint echoes and a little skew, and echoes or skew a little compression.
	const compressionByEchoes = 4 // times their amplitude, at most
	compression := s.compression.Mean()
	mimicked := s.alignment.tx.Differ(linearStep) || echoes && math.Abs(compression) <= compressionByEchoes*math.Sqrt(s.alignment.spill.power.Mean())
	switch {
	case s.clipped(&v) && !mimicked:
		v.name("clipping", "strong symbols are compressed, for the payload has %.1f dB more energy than the known symbols predict; "+
			"lower the receive gain, or else the transmit gain", decibels(1+compression))
	case echoes:
		v.faults = append(v.faults, s.alignment.spill.AsEchoes()...)
	case skewed && !silent && !interfered:
		s.alignment.nameTransmitSkew(&v)
	}
	if !echoes && !interfered && !silent {
		s.alignment.nameReceiveSkew(&v)
	}
	s.nameImbalance(&v)
	if s.Faults = nil; s.examined >= fewestFrames {
		s.Faults = slices.Clip(v.faults)
	}
	return v.suspicious
}

// antennas lists some of one end's antennas, as in "transmit antennas 1 and 3".
func antennas(end string, indices []int) string {
	var names []string
	for _, index := range indices {
		names = append(names, strconv.Itoa(index))
	}
	last := len(names) - 1
	if last == 0 {
		return end + " antenna " + names[0]
	}
	return end + " antennas " + strings.Join(names[:last], ", ") + " and " + names[last]
}
