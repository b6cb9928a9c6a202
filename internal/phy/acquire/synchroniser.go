package acquire

import (
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/interp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
)

// lookBack is how many symbols before a Schmidl-Cox alarm may yet be read.
const lookBack = 112

// History is how many zeros the input must offer before its first sample.
func (c Config) History() int { return (lookBack + 2*frame.HalfPreamble) * c.SPS }

// Synchroniser finds the stock frames in one stream.
//
// A Schmidl-Cox metric flags where a preamble may be (scan.go), the preamble's
// on-off pattern places it to a sample (pattern.go), and the known symbols
// give fine timing, carrier offset (carrier.go) and DC offset (offsets.go).
// The header's CRC decides whether it is a frame, and the trailer whether it is
// whole and how far the clocks drifted.
type Synchroniser struct {
	Tally

	config            Config
	in                Samples
	bank              *interp.Bank
	scanner           scanner
	survey            *faults.Survey
	preamble, trailer *pattern
	header            pattern // of the frame at hand
	cursor            int64
	// From the first false alarms: what lasts for a burst, and what for a symbol.
	tone, narrow faults.Tone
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
	s := &Synchroniser{
		config: config, in: in, bank: config.bank(),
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
		found := s.accept(header)
		first, end := int64(found.Start), int64(found.Start+found.Period*float64(found.Length))
		if breaks := s.in.BreaksBefore(first + 1); s.in.BreaksBefore(end).Count == breaks.Count {
			found.Missing = breaks.Missing
			return found, true
		}
		s.Rejected.Damaged++
	}
}

// Restart implements [Finder].
func (s *Synchroniser) Restart() { s.survey.Restart() }

func (s *Synchroniser) accept(header frame.Header) Frame {
	length := s.layout.Length()
	s.cursor = int64(s.start + s.period*float64(length))
	// The next frame is expected at the latest spacing, unless another would fit in between.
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
