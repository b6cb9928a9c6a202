package rx

import (
	"context"
	"math"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/fec"
	"github.com/smflow/smflow/internal/phy/modem"
)

// frameCounter is a [Counter] at work on frames, or on the codewords of a link
// that has none.
type frameCounter struct {
	*Counter
	length  int64 // symbols in a frame
	decoded *codes.Decoded
	sender  stream.Sender // nil behind a file, or a radio that another run feeds
	losses  lossCount
	clock   frameClock
	live    *liveCounts
	strong  strongFrames
	// unmatched counts the frames that the file of what was sent does not hold.
	unmatched int64
	// sinceDoubt has the counts from the latest frame whose number may be too low.
	sinceDoubt Errors
	// delivered holds back the goodput of frames that may prove to be mispaired.
	delivered []graph.Amount
}

func (b *Counter) newFrameCounter() *frameCounter {
	format := b.In.Format()
	c := &frameCounter{Counter: b, length: int64(b.reference.FrameSymbols()), losses: lossCount{sent: b.Frames}, decoded: codes.NewDecoded(&b.Decoded)}
	c.clock = newFrameClock(format, c.length)
	if b.framed {
		c.sender, c.losses.oneRun = graph.Attr[stream.Sender](format)
	}
	if trial, _ := graph.Shared[graph.Trial](b.env); trial.Length > 0 {
		c.losses.sent = (trial.Length + c.length - 1) / c.length
	}
	if b.Sent.Connected() {
		b.port = sentPort{window: graph.NewWindow(&b.Sent, 0), length: c.length}
		c.losses.sent = math.MaxInt64 // until its stream ends
	}
	return c
}

func (c *frameCounter) run(ctx context.Context) error {
	defer c.closeFade()
	c.live = watchLosses(&c.Result, c.sender, c.losses.sent)
	defer c.live.stop()
	for frame, err := range stream.ReadFrames(&c.In, int(c.length)) {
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
	c.noteNumbering()
	if c.mispaired() {
		c.withholdRates()
		return nil
	}
	for _, d := range c.delivered {
		c.goodput.AddRatio(d.Total, d.Per)
	}
	if c.errors.Words > 0 {
		c.compareDetectors()
	}
	c.noteChance()
	return nil
}

func (c *frameCounter) noteNumbering() {
	r := &c.reference
	switch {
	case c.unmatched > 0:
		c.env.Notef("%d frames were found that %s does not hold, and their errors are not counted", c.unmatched, c.SentFile)
	case c.losses.highest >= c.losses.inFile && c.losses.inFile > 0:
		c.env.Notef("%s holds %d frames, and later ones were compared with it again from its start", c.SentFile, c.losses.inFile)
	case c.losses.highest >= c.losses.sent && c.losses.sent > 0:
		c.env.Notef("found frame number %d although frames = %d; set frames to the number sent, or to 0 if that is unknown",
			c.losses.highest, c.losses.sent)
	}
	if r.byOrder(c.losses.inFile) && c.losses.inFile > 0 && c.losses.started && c.losses.next != c.losses.inFile {
		c.env.Notef("%s holds %d frames, but those found span %d. They were paired in order of time, which goes wrong after a loss that could not be counted; "+
			"add an array start, with each frame's first sample, to pair them by place", c.SentFile, c.losses.inFile, c.losses.next)
	}
	switch n := c.losses.stepsBack; {
	case n > 0 && c.losses.oneRun:
		c.env.Notef("%d frames came twice or out of order, so the lost ones are only those sent less those found; "+
			"look for a delay of a frame or more between antennas or paths", n)
	case n > 0:
		c.env.Notef("the frame numbers went back %d times, and each time counts as a new transmission, with losses of its own", n)
	}
}

// mispaired reports whether a loss went uncounted, after which every frame was
// compared with another's data. Frames whose numbers span all that were sent cannot be.
func (c *frameCounter) mispaired() bool {
	const unrelated = 0.4 // a bit error rate this close to a half
	return c.reference.byOrder(c.losses.inFile) && c.losses.next != c.losses.sent &&
		float64(c.sinceDoubt.BitErrors) > unrelated*float64(c.sinceDoubt.Bits)
}

func (c *frameCounter) withholdRates() {
	c.env.Notef("no error rate is given, and the errors in a log do not hold: the last frames are unlike the data that they were paired with, " +
		"as after a lost frame that could not be counted")
	e := c.errors
	c.errors = Errors{Framed: true, FramesFound: e.FramesFound, FramesLost: e.FramesLost, LossesUncounted: c.losses.sent == 0,
		Unchecked: e.FramesFound * c.length, Codebook: e.Codebook}
	c.inFade, c.stretches.split = Errors{}, false
}

// noteChance speaks up if the decisions have nothing to do with the reference.
func (c *frameCounter) noteChance() {
	// Where the stream states its seed, Setup has compared the two.
	_, stated := graph.Attr[stream.Seeded](c.In.Format())
	switch r := &c.reference; {
	case !c.strong.atChance(len(c.alphabet.Patterns)):
	case r.file != nil && !r.linked:
		c.env.Notef("about half the bits are wrong even in strong frames; does %s hold this transmitter's data, in this order and with this alphabet's labels?", c.SentFile)
	case r.seeded && !stated:
		c.env.Notef("about half the bits are wrong even in strong frames; is seed = %d the transmitter's?", c.Seed)
	}
}

// compareDetectors speaks up if the detector was changed and the stock soft detector was not.
func (c *frameCounter) compareDetectors() {
	hard, stockHard := graph.Attr[stream.Detection](c.In.Format())
	if soft, stockSoft := graph.Attr[stream.Detection](c.Decoded.Format()); stockSoft && (!stockHard || hard != soft) {
		c.env.Notef("the words and bits come from a soft detector with another rule than the detector's, which decides only the symbols; " +
			"set the variable detector to change both, or swap in a soft detector of your own")
	}
}

func (c *frameCounter) count(frame *stream.FrameItems[stream.Symbol]) error {
	sent, err := c.reference.Payload(frame)
	if err != nil {
		return err
	}
	code, _ := c.reference.codeOf(frame)
	snr, estimated := frame.Tag(stream.TagSNR)
	counts := Errors{Unchecked: c.length}
	if sent.Symbols != nil {
		counts = c.reference.Compare(sent.Symbols, frame.Lanes[0])
		c.strong.add(snr, counts, frame.Lanes[0])
	} else if c.reference.Known() {
		c.unmatched++
	}
	if code != nil {
		if err := c.countWords(&counts, code, frame.Sequence, sent.Bits); err != nil {
			return err
		}
	}
	if _, doubtful := frame.Tag(stream.TagUncounted); doubtful {
		c.sinceDoubt = Errors{}
	}
	c.sinceDoubt.Add(counts)
	from, to := c.clock.span(frame)
	var lost int64
	if c.framed {
		lost = c.countLossesBefore(frame, sent.Number, code, from)
		counts.Framed, counts.FramesFound = true, 1
	}
	c.add(counts)
	// Estimates from before a change predict nothing about the symbols after it.
	if mixed := c.stretches.add(from, to, counts); !mixed && sent.Symbols != nil {
		c.errors.Predicted.count(frame.Tags, counts.Symbols, counts.SymbolErrors)
	}
	if estimated && c.snr != nil {
		c.snr.Add(math.Pow(10, snr/10))
	}
	c.measureGoodput(counts)
	c.live.publish(c.counts())
	c.sendVerdict(stream.FrameErrors{Sequence: sent.Number, SNRdB: snr, Time: from, Lost: lost}, counts)
	if c.Stop && c.losses.sent > 0 && c.losses.next >= c.losses.sent {
		c.env.Drain()
	}
	return nil
}

func (c *frameCounter) measureGoodput(counts Errors) {
	var delivered int64
	switch {
	case counts.Symbols == 0:
		return
	case counts.Words > 0:
		delivered = counts.Bits / counts.Words * (counts.Words - counts.WordErrors)
	case counts.BitErrors == 0:
		delivered = counts.Bits
	}
	c.deliver(delivered, 1)
}

func (c *frameCounter) deliver(bits, frames int64) {
	d := graph.Amount{Total: float64(bits), Per: float64(frames) * float64(c.length) * float64(c.alphabet.Uses())}
	if c.reference.byOrder(c.losses.inFile) {
		c.delivered = append(c.delivered, d)
	} else {
		c.goodput.AddRatio(d.Total, d.Per)
	}
}

// countWords puts the information bits in place of those on the air.
func (c *frameCounter) countWords(counts *Errors, layout *fec.Frame, sequence int64, sent []stream.Bit) error {
	if !c.Decoded.Connected() {
		c.env.Notef("the frames are coded with %s, but nothing feeds %s.decoded, so the bits are counted before decoding; "+
			"add the part decoding, as loopback has it", layout.Name, c.env.Name())
		return nil
	}
	got, err := c.decoded.Next(layout, sequence)
	if err != nil || sent == nil {
		return err
	}
	counts.Words, counts.Bits, counts.BitErrors = int64(layout.Words), int64(len(sent)), 0
	for from := 0; from < len(sent); from += layout.K {
		wrong := differingBits(modem.Bytes(sent[from:][:layout.K]), modem.Bytes(got[from:][:layout.K]))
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

func (c *frameCounter) sendVerdict(verdict stream.FrameErrors, e Errors) {
	if !c.PerFrame.Connected() {
		return
	}
	verdict.Symbols, verdict.SymbolErrors, verdict.DetectableErrors, verdict.LevelErrors = e.Symbols, e.SymbolErrors, e.DetectableErrors, e.LevelErrors
	verdict.Bits, verdict.BitErrors, verdict.Words, verdict.WordErrors = e.Bits, e.BitErrors, e.Words, e.WordErrors
	chunk := c.PerFrame.Next(1)
	chunk.Lanes[0][0] = verdict
	c.PerFrame.Send(chunk)
}

// strongFrames watches the frames that should be nearly right, for the sign of
// a wrong seed.
type strongFrames struct {
	bits, errors int64
	// Decisions on data with another seed change antenna as the data does. Those
	// of a detector that cannot tell the antennas apart may not.
	variedAntenna bool
}

func (s *strongFrames) add(snrDB float64, counts Errors, decisions []stream.Symbol) {
	const strongDB, looked = 15, 64
	if snrDB <= strongDB {
		return
	}
	s.bits, s.errors = s.bits+counts.Bits, s.errors+counts.BitErrors
	for i := 0; i < min(looked, len(decisions)) && !s.variedAntenna; i++ {
		s.variedAntenna = decisions[i].Pattern() != 0
	}
}

// atChance allows four standard deviations of fair coins.
func (s *strongFrames) atChance(patterns int) bool {
	bits := float64(s.bits)
	return s.bits >= 1000 && float64(s.errors) > bits/2-2*math.Sqrt(bits) && (s.variedAntenna || patterns <= 1)
}
