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
	"math"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/interp"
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
}

// History is how many zeros the input must offer before its first sample.
func (c Config) History() int { return 128*c.SPS + interp.Before + 1 }

// Frame is a frame that was found. Its symbols last until the next one is.
type Frame struct {
	Sequence int
	// Start is the preamble's first symbol, and Period the distance between
	// symbols, in input samples.
	Start, Period float64
	// Carrier is the carrier offset in radians per symbol.
	Carrier float64
	// Symbols runs from preamble to trailer, for each antenna.
	Symbols [][]complex64
}

// Rejected counts what looked like a frame but was not passed on.
type Rejected struct {
	Repeats   int64 // stretches that repeat as a preamble does, without its pattern
	NoHeader  int64 // preambles without a valid header
	Foreign   int64 // valid headers of frames with other settings
	Damaged   int64 // frames whose trailer was not in its place
	Truncated int64 // frames that the stream's end cut short
	// Mismatch explains the latest foreign header.
	Mismatch string
}

// Synchroniser finds the frames in one stream.
type Synchroniser struct {
	Rejected Rejected

	config            Config
	in                Samples
	bank              *interp.Bank
	expected          frame.Header
	scanner           scanner
	preamble, trailer *pattern
	head              frame.Keying
	cursor            int64
	// lastDC is from the latest preamble, and silenceDC from just before this one.
	lastDC, silenceDC []complex64

	// What is known so far of the frame at hand.
	start, period, carrier float64
	dc                     []complex64
	// raw is as sampled; clean is without DC and carrier offset.
	raw, clean [][]complex64
	phasor     []complex64
	scratch    scratch
}

// New returns a synchroniser that reads from in.
func New(config Config, in Samples) *Synchroniser {
	length := config.Layout.Length()
	return &Synchroniser{
		config: config, in: in, bank: interp.BankFor(config.SPS),
		expected: config.Layout.Header(0),
		scanner:  newScanner(config),
		preamble: newPattern(frame.Preamble, config), trailer: newPattern(frame.Trailer, config),
		head:   frame.NewHead(),
		cursor: -int64(frame.HalfPreamble * config.SPS),
		lastDC: make([]complex64, config.Antennas), silenceDC: make([]complex64, config.Antennas),
		dc:  make([]complex64, config.Antennas),
		raw: lanes(config.Antennas, length), clean: lanes(config.Antennas, length),
		phasor:  make([]complex64, length),
		scratch: newScratch(config),
	}
}

// scratch is working memory, kept so that a frame costs no allocation.
type scratch struct {
	amplitudes []float64
	keyed      [2][]float64
	known      []complex64
	early      gains
	late       gains
	silent     []int
}

func newScratch(config Config) scratch {
	return scratch{known: make([]complex64, frame.HeadLength), early: newGains(config.Antennas), late: newGains(config.Antennas)}
}

func lanes(count, length int) [][]complex64 {
	all := make([][]complex64, count)
	for i := range all {
		all[i] = make([]complex64, length)
	}
	return all
}

// How far before and after a Schmidl-Cox alarm the preamble may start, in
// symbols. A strong preamble raises the alarm as soon as its second half comes
// into view.
const (
	searchBefore = 12
	searchAfter  = 40
)

// Next returns the next whole frame, or false at the end of the stream.
func (s *Synchroniser) Next() (Frame, bool) {
	for {
		alarm, ok := s.scanner.scan(s.in, s.cursor)
		if !ok {
			return Frame{}, false
		}
		s.cursor = alarm + s.samples(frame.HalfPreamble)
		header, fit, ok := s.findHeader(alarm)
		if !ok {
			continue
		}
		// If samples went missing, the next frame may start anywhere after this.
		s.cursor = int64(s.start) + s.samples(frame.PreambleLength)
		if mismatch := header.Mismatch(s.expected); mismatch != "" {
			s.Rejected.Foreign++
			s.Rejected.Mismatch = mismatch
			continue
		}
		s.head.SetHeader(header)
		if !s.findTrailer(fit) {
			continue
		}
		s.readFrame()
		s.cursor = int64(s.start + s.period*float64(s.config.Layout.Length()))
		return Frame{Sequence: header.Sequence, Start: s.start, Period: s.period, Carrier: s.carrier, Symbols: s.clean}, true
	}
}

func (s *Synchroniser) samples(symbols int) int64 { return int64(symbols * s.config.SPS) }

// findHeader looks for a preamble near an alarm and decodes the header behind
// it. fit is how well the preamble matched its pattern.
func (s *Synchroniser) findHeader(alarm int64) (header frame.Header, fit float64, ok bool) {
	from, to := alarm-s.samples(searchBefore), alarm+s.samples(searchAfter)
	s.in.Fill(to + s.samples(frame.PreambleLength))
	tried := int64(math.MinInt64)
	// The DC offset is usually what it was; if not, the silence shows it.
	for attempt, dc := range [][]complex64{s.lastDC, s.silenceDC} {
		if attempt == 1 {
			if s.config.Blind {
				break
			}
			s.measureSilence(from)
		}
		at, score := s.match(s.preamble, dc, from, to)
		if score < minPreambleFit || at == tried {
			continue
		}
		tried = at
		if !s.lockPreamble(float64(at)) {
			continue
		}
		if header, ok = s.readHeader(); ok {
			copy(s.lastDC, s.dc)
			return header, s.preamble.fit(s.amplitudes(0, frame.PreambleLength)), true
		}
	}
	if tried == math.MinInt64 {
		s.Rejected.Repeats++
	} else {
		s.Rejected.NoHeader++
	}
	return header, 0, false
}

func (s *Synchroniser) measureSilence(end int64) {
	for i := range s.silenceDC {
		var sum complex64
		quiet := s.in.Lane(i, end-s.samples(frame.Burst/2), end)
		for _, x := range quiet {
			sum += x
		}
		s.silenceDC[i] = sum * complex(1/float32(len(quiet)), 0)
	}
}

// sample reads symbols from to to of the frame into raw, symbol from being at
// position.
func (s *Synchroniser) sample(from, to int, position float64) {
	// One filter serves a run of symbols over which the clocks barely drift.
	const tolerableDrift, shortestRun = 0.004, 16
	sps := float64(s.config.SPS)
	slip := s.period - sps
	run := to - from
	if slip != 0 {
		run = int(max(shortestRun, min(float64(run), tolerableDrift*sps/math.Abs(slip)))) &^ (shortestRun - 1)
	}
	s.in.Fill(int64(position+s.period*float64(to-from)) + interp.After + 2)
	for k := from; k < to; k += run {
		n := min(run, to-k)
		filter, first := s.bank.At(position + s.period*float64(k-from) + slip*float64(n-1)/2)
		end := first + s.samples(n-1) + interp.Before + interp.After + 1
		for i, lane := range s.raw {
			filter.Filter(lane[k:k+n], s.in.Lane(i, first, end))
		}
	}
	if s.config.Blind {
		for _, lane := range s.raw {
			for k, energy := range lane[from:to] {
				lane[from+k] = complex(float32(math.Sqrt(float64(max(0, real(energy))))), 0)
			}
		}
	}
}

// correct makes clean from raw, for symbols from to to.
func (s *Synchroniser) correct(from, to int) {
	phasor := s.phasor[from:to]
	fillPhasor(phasor, -s.carrier, from)
	for i, lane := range s.clean {
		dsp.AddConst(lane[from:to], s.raw[i][from:to], -s.dc[i])
		dsp.Mul(lane[from:to], lane[from:to], phasor)
	}
}

// readFrame samples the whole frame with all that is now known.
func (s *Synchroniser) readFrame() {
	length := s.config.Layout.Length()
	if s.config.Blind {
		s.sample(0, length, s.start)
		s.correct(0, length)
		return
	}
	s.refineCarrier()
	s.sample(0, length, s.start)
	s.correctWithLeakage()
}
