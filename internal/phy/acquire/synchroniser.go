// Package acquire finds frames in the matched filter's output, and reads each
// one out at a sample per symbol, free of timing, carrier and DC offsets.
//
// A Schmidl-Cox metric flags where a preamble may be (scan.go), the preamble's
// on-off pattern places it to a sample (pattern.go), and the known symbols
// give fine timing, carrier offset (carrier.go) and DC offset (offsets.go).
// The header's CRC decides whether it is a frame, and the trailer whether it is
// whole and how far the clocks drifted.
package acquire

import (
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/interp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
)

// Samples is random access to a stream, as graph.Window gives it. What Lane
// returns need only last until its next call.
type Samples interface {
	Fill(end int64) bool
	Lane(lane int, from, to int64) []complex64
	Discard(before int64)
}

// Config describes the signal to look for.
type Config struct {
	Layout   frame.Layout
	Antennas int
	SPS      int // samples per symbol in the input
	Rolloff  float64
	// MaxDrift is the largest clock offset to allow for, as a ratio.
	MaxDrift float64
	// Blind says that the input holds energies |r|², in its real parts. Frames
	// then hold |r|.
	Blind bool
	// SymbolRate, in hertz, is only for the words of findings.
	SymbolRate float64
	// Searching, if set, is called now and then while no frame turns up.
	Searching func()
}

// lookBack is how many symbols before a Schmidl-Cox alarm may yet be read.
const lookBack = 112

// History is how many zeros the input must offer before its first sample.
func (c Config) History() int { return (lookBack + 2*frame.HalfPreamble) * c.SPS }

// Frame is a frame that was found. Its symbols last until the next one is.
type Frame struct {
	// Sequence goes on counting where the header's field wraps around.
	Sequence int64
	Code     int
	// Start is the preamble's first symbol, and Period the distance between
	// symbols, in input samples. Length is the number of symbols on the air.
	Start, Period float64
	Length        int
	// Carrier is the carrier offset in radians per symbol.
	Carrier float64

	symbols   [][]complex64
	extension int
}

// CopyTo fills a lane for each antenna with the symbols from preamble to trailer.
// It leaves out the header's extension, so that all frames have the same length.
func (f *Frame) CopyTo(lanes [][]complex64) {
	for i, lane := range lanes {
		copy(lane[:frame.HeadLength], f.symbols[i])
		copy(lane[frame.HeadLength:], f.symbols[i][frame.HeadLength+f.extension:])
	}
}

// Rejected counts what looked like a frame but was not passed on.
type Rejected struct {
	Repeats   int64 // stretches that repeat as a preamble does, without its pattern
	NoHeader  int64 // preambles without a valid header
	Foreign   int64 // valid headers of frames with other settings
	Damaged   int64 // frames with a spoilt preamble, or no trailer in its place
	Truncated int64 // frames that the stream's end cut short
	// Mismatch explains the latest foreign header.
	Mismatch string
}

// Search describes the stretches in which frames were looked for.
type Search struct {
	Symbols int64
	// From the first false alarms: what lasts for a burst, and for a symbol.
	tone, narrow faults.Tone
}

// Synchroniser finds the frames in one stream.
type Synchroniser struct {
	Rejected Rejected
	Search   Search

	config            Config
	in                Samples
	bank              *interp.Bank
	scanner           scanner
	survey            *faults.Survey
	preamble, trailer *pattern
	header            pattern // of the frame at hand
	cursor            int64
	// lastDC is from the latest preamble, and silenceDC from just before this one.
	lastDC, silenceDC []complex64

	// Of the frames so far: the latest header and start, and the distance in
	// samples at which they follow each other.
	previous           frame.Header
	sequence           int64
	lastStart, spacing float64
	locked             bool

	// What is known so far of the frame at hand.
	layout                 frame.Layout
	head                   frame.Keying
	start, period, carrier float64
	dc                     []complex64
	// weights are for combining the antennas; nil counts them alike.
	weights []float32
	// lone marks a header that one antenna gave, after all together had failed.
	lone bool
	// raw is as sampled; clean is without DC and carrier offset.
	raw, clean [][]complex64
	phasor     []complex64
	scratch    scratch
}

// New returns a synchroniser that reads from in.
func New(config Config, in Samples) *Synchroniser {
	longest := config.Layout.Length() + frame.ExtensionLength
	window := interp.Short
	if config.Blind || (1+config.Rolloff)/2 > 0.375*float64(config.SPS) {
		window = interp.Wide
	}
	s := &Synchroniser{
		config: config, in: in, bank: interp.BankFor(window, config.SPS),
		scanner:  newScanner(config),
		preamble: newPattern(frame.Preamble, config), trailer: newPattern(frame.Trailer, config),
		layout: config.Layout, head: frame.NewHead(),
		cursor: -int64(frame.HalfPreamble * config.SPS),
		lastDC: make([]complex64, config.Antennas), silenceDC: make([]complex64, config.Antennas),
		dc:  make([]complex64, config.Antennas),
		raw: dsp.Lanes[complex64](config.Antennas, longest), clean: dsp.Lanes[complex64](config.Antennas, longest),
		phasor: make([]complex64, longest),
	}
	s.survey = faults.NewSurvey(faults.Config{
		Layout: &s.layout, Antennas: config.Antennas, SPS: config.SPS, Rolloff: config.Rolloff, Blind: config.Blind, SymbolRate: config.SymbolRate,
	})
	s.scratch.early, s.scratch.late = newGains(config.Antennas), newGains(config.Antennas)
	s.header.on = [2][]int(dsp.Lanes[int](2, frame.HeaderBits))
	return s
}

// scratch is working memory, kept so that a frame costs no allocation.
type scratch struct {
	amplitudes  []float32
	keyed       [2][]float32
	magnitudes  [frame.HeadLength + frame.ExtensionLength]float32
	evidence    [frame.HeaderBits]float32
	early, late gains
	silent      []int
}

// Next returns the next whole frame, or false at the end of the stream.
func (s *Synchroniser) Next() (Frame, bool) {
	for {
		s.weights, s.lone = s.survey.Weights, false
		header, ok := s.expectHeader()
		if !ok {
			if header, ok = s.searchHeader(); !ok {
				return Frame{}, false
			}
		}
		copy(s.lastDC, s.dc)
		// If samples went missing, the next frame may start anywhere after this.
		s.cursor, s.previous = int64(s.start)+s.samples(frame.PreambleLength), header
		if mismatch := s.layout.Mismatch(header); mismatch != "" {
			s.Rejected.Foreign++
			s.Rejected.Mismatch = mismatch
			continue
		}
		s.setHeader(header)
		surveyed := s.survey.Due() || s.lone
		if surveyed && !s.align() {
			s.Rejected.Damaged++
			continue
		}
		if !s.findTrailer() {
			continue
		}
		s.refineCarrier()
		if s.readFrame(); surveyed {
			s.examine()
		}
		return s.accept(header), true
	}
}

func (s *Synchroniser) accept(header frame.Header) Frame {
	length := s.layout.Length()
	s.cursor = int64(s.start + s.period*float64(length))
	// A wider spacing could hide a frame, so it is never relied on.
	if spacing := s.start - s.lastStart; s.spacing > 0 && spacing < 2*s.period*float64(length) {
		s.spacing = spacing
	} else if s.spacing == 0 {
		s.spacing = s.period * float64(frame.LeadSilence+length+frame.TailSilence)
	}
	s.lastStart, s.locked, s.sequence = s.start, true, unwrap(header.Sequence, s.sequence)
	return Frame{
		Sequence: s.sequence, Code: header.Code, Start: s.start, Period: s.period, Length: length, Carrier: s.carrier,
		symbols: s.clean, extension: s.layout.Extension,
	}
}

// unwrap continues the sequence numbers past the point where the header's
// field wraps around.
func unwrap(field int, previous int64) int64 {
	sequence := previous - previous%frame.SequenceSpan + int64(field)
	if previous-sequence > frame.SequenceSpan/2 {
		sequence += frame.SequenceSpan
	}
	return sequence
}
