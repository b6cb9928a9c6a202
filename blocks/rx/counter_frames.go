package rx

import (
	"context"
	"math"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/fec"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
)

// frameCounter is a [Counter] at work on frames, or on the codewords of a link
// that has none.
type frameCounter struct {
	*Counter
	truth   *truth
	layouts *codes.Layouts
	decoded *codes.Decoded
	source  progress // nil behind a radio or a file
	losses  lossCount
	strong  strongFrames
}

func (b *Counter) newFrameCounter() *frameCounter {
	trial, _ := graph.Shared[modem.Trial](b.env)
	c := &frameCounter{
		Counter: b, truth: b.newTruth(trial.Index), losses: lossCount{sent: b.Frames},
		layouts: codes.NewLayouts(b.packets.Bits, b.Decoded.Format(), b.In.Format()), decoded: codes.NewDecoded(&b.Decoded),
	}
	c.source, c.losses.oneRun = graph.Attr[progress](b.In.Format())
	if trial.Length > 0 {
		c.losses.sent = (trial.Length + c.truth.length - 1) / c.truth.length
	}
	if b.Sent.Connected() {
		c.losses.sent = math.MaxInt64 // until its stream ends
	}
	return c
}

func (c *frameCounter) run(ctx context.Context) error {
	defer c.closeFade()
	for frame, err := range stream.ReadFrames(&c.In, int(c.truth.length)) {
		if err == nil {
			err = c.count(frame)
		}
		if ctx.Err() != nil {
			return nil // another block has failed, and its error is the one to show
		}
		if err != nil {
			return err
		}
	}
	if c.framed && ctx.Err() == nil {
		c.countLastLosses()
	}
	if c.losses.highest >= c.losses.sent && c.losses.sent > 0 {
		c.env.Notef("found frame number %d although frames = %d; set frames to the number sent, or to 0 if that is unknown",
			c.losses.highest, c.losses.sent)
	}
	switch n := c.losses.stepsBack; {
	case n > 0 && c.losses.oneRun:
		c.env.Notef("%d frames came twice or out of order, so the lost ones are only those sent less those found; "+
			"look for a delay of a frame or more between antennas or paths", n)
	case n > 0:
		c.env.Notef("the frame numbers went back %d times, and each time counts as a new transmission, with losses of its own", n)
	}
	if c.errors.Words > 0 {
		c.compareDetectors()
	}
	// Where the stream comes straight from its source, Setup has compared the seeds.
	if _, known := graph.Attr[stream.Seeded](c.In.Format()); !known && !c.Sent.Connected() && c.strong.atChance(len(c.alphabet.Patterns)) {
		c.env.Notef("about half the bits are wrong even in strong frames; is seed = %d the transmitter's?", c.Seed)
	}
	return nil
}

// compareDetectors speaks up if the detector was changed and the stock soft detector was not.
func (c *frameCounter) compareDetectors() {
	hard, stockHard := graph.Attr[sm.Rule](c.In.Format())
	if soft, stockSoft := graph.Attr[sm.Rule](c.Decoded.Format()); stockSoft && (!stockHard || hard != soft) {
		c.env.Notef("the words and bits come from a soft detector with another rule than the detector's, which decides only the symbols; " +
			"set the variable detector to change both, or swap in a soft detector of your own")
	}
}

func (c *frameCounter) count(frame *stream.FrameItems[stream.Symbol]) (err error) {
	var layout *fec.Frame
	if id, coded := frame.Tag(stream.TagCode); coded {
		if layout, err = c.layouts.Of(int(id)); err != nil {
			return err
		}
	}
	sent, information, err := c.truth.frame(frame.Sequence, layout)
	if err != nil {
		return err
	}
	got := modem.Words(frame.Lanes[0])
	counts := errorsOf(c.compareFrame(sent, got), c.truth.length, int64(c.packets.Bits))
	snr, _ := frame.Tag(stream.TagSNR)
	c.strong.add(snr, counts, got)
	if layout != nil {
		if err := c.countWords(&counts, layout, frame.Sequence, information); err != nil {
			return err
		}
	}
	if c.framed {
		counts.FramesFound, counts.FramesLost = 1, c.losses.before(frame.Sequence)
	}
	c.add(counts)
	c.errors.Predicted.count(frame.Tags, counts.Symbols, counts.SymbolErrors)
	c.Result.Set(c.errors)
	c.sendVerdict(frame.Sequence, snr, counts)
	if c.Stop && c.losses.sent > 0 && c.losses.next >= c.losses.sent {
		c.env.Drain()
	}
	return nil
}

// compareFrame overlooks the padding bits of the last symbol.
func (c *frameCounter) compareFrame(sent, got []uint16) modem.Differences {
	last := len(sent) - 1
	d := c.compare(sent[:last], got[:last])
	d.Add(c.compare(sent[last:], []uint16{c.truth.mapping.WithoutPadding(got[last], c.truth.padding)}))
	return d
}

// countWords puts the information bits in place of those on the air.
func (c *frameCounter) countWords(counts *Errors, layout *fec.Frame, sequence int64, sent []uint8) error {
	if !c.Decoded.Connected() {
		c.env.Notef("the frames are coded with %s, but nothing feeds %s.decoded, so the bits are counted before decoding; "+
			"add the part decoding, as loopback has it", layout.Name, c.env.Name())
		return nil
	}
	got, err := c.decoded.Next(layout, sequence)
	if err != nil {
		return err
	}
	counts.Words, counts.Bits, counts.BitErrors = int64(layout.Words), int64(len(sent)), 0
	for from := 0; from < len(sent); from += layout.K {
		wrong := differingBits(sent[from:][:layout.K], modem.Bytes(got[from:][:layout.K]))
		counts.BitErrors += wrong
		counts.WordErrors += min(wrong, 1)
	}
	return nil
}

func differingBits(a, b []uint8) (count int64) {
	if string(a) == string(b) {
		return 0
	}
	for i := range a {
		count += int64((a[i] ^ b[i]) & 1)
	}
	return count
}

func (c *frameCounter) sendVerdict(sequence int64, snrDB float64, e Errors) {
	if !c.PerFrame.Connected() {
		return
	}
	chunk := c.PerFrame.Next(1)
	chunk.Lanes[0][0] = stream.FrameErrors{
		Sequence: sequence, SNRdB: snrDB, Symbols: e.Symbols, SymbolErrors: e.SymbolErrors, DetectableErrors: e.DetectableErrors,
		LevelErrors: e.LevelErrors, Bits: e.Bits, BitErrors: e.BitErrors, Words: e.Words, WordErrors: e.WordErrors,
	}
	c.PerFrame.Send(chunk)
}

// progress is the attribute of a stream that comes from its bit source with no
// radio or file between them. All that was sent then arrives, even after Ctrl-C.
type progress interface{ FramesSent() int64 }

func (c *frameCounter) countLastLosses() {
	if c.Sent.Connected() {
		c.losses.sent = c.truth.framesSent()
	}
	switch {
	case c.losses.oneRun && c.losses.stepsBack > 0 && !c.env.Interrupted():
		c.errors.FramesLost = max(0, max(c.losses.sent, c.losses.next)-c.errors.FramesFound)
	case !c.env.Interrupted():
		c.errors.FramesLost += c.losses.atEnd()
	case c.source != nil:
		sent := c.source.FramesSent()
		if c.losses.sent > 0 {
			sent = min(sent, c.losses.sent)
		}
		c.errors.FramesLost = max(0, sent-c.errors.FramesFound)
	case c.losses.atEnd() > 0:
		c.env.Notef("the run was cut short, so frames that were lost after the last one found are not counted")
	}
}

// lossCount finds the lost frames from the sequence numbers of the others.
type lossCount struct {
	sent      int64 // 0 if unknown
	oneRun    bool  // the sender cannot have begun again
	next      int64
	highest   int64
	started   bool
	stepsBack int64
}

// before returns how many frames were lost since the previous one. A number
// that does not rise means that the transmission began again; or, where it
// cannot have, that the frame has come late or twice.
func (l *lossCount) before(sequence int64) (lost int64) {
	if sequence < l.next {
		if l.stepsBack++; l.oneRun {
			return 0
		}
		lost, l.next, l.started = l.atEnd(), 0, false
	}
	if l.started || l.sent > 0 {
		lost += sequence - l.next
	}
	l.next, l.highest, l.started = sequence+1, max(l.highest, sequence), true
	return lost
}

func (l *lossCount) atEnd() int64 { return max(0, l.sent-l.next) }

// strongFrames watches the frames that should be nearly right, for the sign of
// a wrong seed.
type strongFrames struct {
	bits, errors int64
	// Decisions on data with another seed change antenna as the data does. Those
	// of a detector that cannot tell the antennas apart may not.
	variedAntenna bool
}

func (s *strongFrames) add(snrDB float64, counts Errors, decisions []uint16) {
	if snrDB <= 15 {
		return
	}
	s.bits, s.errors = s.bits+counts.Bits, s.errors+counts.BitErrors
	for i := 0; i < min(64, len(decisions)) && !s.variedAntenna; i++ {
		s.variedAntenna = stream.Symbol(decisions[i]).Pattern() != 0
	}
}

// atChance allows four standard deviations of fair coins.
func (s *strongFrames) atChance(patterns int) bool {
	bits := float64(s.bits)
	return s.bits >= 1000 && float64(s.errors) > bits/2-2*math.Sqrt(bits) && (s.variedAntenna || patterns == 1)
}
