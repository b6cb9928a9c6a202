// Package acquire finds frames in the matched filter's output, reads each one out at a
// sample per symbol, free of timing, carrier and DC offsets, and estimates its channel.
//
// A [Synchroniser] finds the stock frame, and an [OwnFinder] a user's.
package acquire

import (
	"github.com/smflow/smflow/internal/dsp/interp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
)

// Finder finds the frames in one stream.
type Finder interface {
	// Next returns the next whole frame, or false at the end of the stream.
	Next() (Frame, bool)
	Counts() Tally
	// Faults returns what the frames so far show to be wrong with the link.
	Faults() []faults.Fault
	// Restart forgets what was learnt of the link, whose settings have changed.
	Restart()
	// Miss explains a search of so many samples that has found no frame.
	Miss(samples int64) Miss
}

// Samples is random access to a stream, as graph.Window gives it. What Lane
// returns need only last until its next call.
type Samples interface {
	Fill(end int64) bool
	Lane(lane int, from, to int64) []complex64
	Discard(before int64)
	BreaksBefore(sample int64) Breaks
}

// Breaks sums up where a stream's source has reported that samples are missing.
type Breaks struct {
	// Unmeasured counts those of the breaks whose length is not known.
	Count, Unmeasured int
	// Missing is the length of the others, in the stream's samples.
	Missing float64
	// Paused is for how many samples the transmitter is known to have waited.
	Paused float64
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
	// Passed, if set, is told often that no further frame starts before a sample.
	Passed func(sample float64)
}

func (c Config) passed(sample float64) {
	if c.Passed != nil {
		c.Passed(sample)
	}
}

// bank returns the filters that read between the input's samples.
func (c Config) bank() *interp.Bank {
	// shortBand is the part of the sample rate, either side of zero, that the short filters serve.
	const shortBand = 0.375
	if c.Blind || (1+c.Rolloff)/2 > shortBand*float64(c.SPS) {
		return interp.BankFor(interp.Wide, c.SPS)
	}
	return interp.BankFor(interp.Short, c.SPS)
}

// Frame is a frame that was found. Its symbols last until the next one is.
type Frame struct {
	// Sequence goes on counting where the header's field wraps around.
	Sequence int64
	// Uncounted says that frames may have been lost before this one, which Sequence leaves out.
	Uncounted bool
	Code      int
	// Start is the frame's first row, and Period the distance between
	// symbols, in input samples. Length is the number of symbols on the air.
	Start, Period float64
	Length        int
	// Missing is how many samples are known to be missing from the input before Start.
	Missing float64
	// Carrier is the carrier offset in radians per symbol.
	Carrier float64

	symbols   [][]complex64
	extension int
}

// CopyTo fills a lane for each antenna with the frame's symbols. It leaves out the
// header's extension, so that all frames have the same length.
func (f *Frame) CopyTo(lanes [][]complex64) {
	for i, lane := range lanes {
		head := min(frame.HeadLength, len(lane))
		copy(lane[:head], f.symbols[i])
		copy(lane[head:], f.symbols[i][head+f.extension:])
	}
}

// Tally is what a search has been through.
type Tally struct {
	// Searched counts the symbols in which frames were looked for.
	Searched int64
	Rejected Rejected
}

// Rejected counts what looked like a frame but was not passed on.
type Rejected struct {
	Repeats   int64 // stretches that repeat as a preamble does, without its pattern
	NoHeader  int64 // preambles without a valid header
	Foreign   int64 // valid headers of frames with other settings
	Damaged   int64 // frames that lost samples
	Truncated int64 // frames that an end of the stream cut short
	// Mismatch explains the latest foreign header.
	Mismatch string
}

// Counts returns the tally so far.
func (t *Tally) Counts() Tally { return *t }

// searchReports is how many symbols lie between calls of [Config.Searching].
const searchReports = 1 << 16

func (t *Tally) countSearched(symbols int64, config *Config) {
	t.Searched += symbols
	if t.Searched%searchReports < symbols && config.Searching != nil {
		config.Searching()
	}
}
