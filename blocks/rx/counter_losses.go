package rx

import (
	"cmp"
	"sync"
	"time"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/fec"
)

// countLossesBefore counts the frames that are missing before one that was found at a time.
func (c *frameCounter) countLossesBefore(frame *stream.FrameItems[stream.Symbol], number int64, code *fec.Frame, at float64) (lost int64) {
	if number < 0 {
		return 0
	}
	if !c.losses.started {
		c.expectFile(code, number)
	}
	if _, uneven := frame.Tag(stream.TagUncounted); uneven && c.losses.sent == 0 {
		c.errors.LossesUncounted = true
	}
	lost = c.losses.before(number)
	c.lose(lost, c.clock.reach(at, lost))
	return lost
}

// expectFile takes the number of frames sent from a file that holds them all, as
// it does not if the first frame found lies beyond it.
func (c *frameCounter) expectFile(code *fec.Frame, first int64) {
	if c.losses.inFile = c.reference.framesInFile(code); first < c.losses.inFile {
		c.losses.sent = cmp.Or(c.losses.sent, c.losses.inFile)
	}
}

// lose counts n frames, of which the first should have come at a time.
func (c *frameCounter) lose(n int64, first float64) {
	if c.errors.FramesLost += n; n <= 0 {
		return
	}
	c.stretches.lose(n, first, c.clock.period, c.clock.duration)
	if c.reference.Known() {
		c.deliver(0, n)
	}
}

func (c *frameCounter) countLastLosses() {
	if c.Sent.Connected() {
		c.losses.sent = c.port.framesSent()
	} else if !c.losses.started {
		c.expectFile(nil, 0)
	}
	var lost int64
	notFound := func(sent int64) int64 { return max(0, sent-c.errors.FramesFound) - c.errors.FramesLost }
	switch {
	case c.losses.oneRun && c.losses.stepsBack > 0 && !c.env.Interrupted():
		lost = notFound(max(c.losses.sent, c.losses.next))
	case !c.env.Interrupted():
		lost = c.losses.atEnd()
	case c.sender != nil:
		lost = notFound(framesSent(c.sender, c.losses.sent))
	case c.losses.atEnd() > 0:
		c.env.Notef("the run was cut short, so frames that were lost after the last one found are not counted")
	}
	c.lose(lost, c.clock.next())
}

// framesSent asks a sender, which may have run ahead of the planned number, if there is one.
func framesSent(sender stream.Sender, planned int64) int64 {
	if planned > 0 {
		return min(sender.FramesSent(), planned)
	}
	return sender.FramesSent()
}

// lossCount finds the lost frames from the sequence numbers of the others.
type lossCount struct {
	sent      int64 // 0 if unknown
	inFile    int64 // 0 unless a file holds all that were sent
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

// frameClock tells when frames came, and when lost ones should have.
type frameClock struct {
	rate             float64 // symbols a second
	duration, period float64 // of a frame, and from one to the next
	latest           float64 // when the latest frame began
	started          bool
}

func newFrameClock(format graph.Format, payloadSymbols int64) frameClock {
	c := frameClock{rate: cmp.Or(format.Rate, graph.NominalRate)}
	c.duration = float64(payloadSymbols) / c.rate
	c.period = c.duration
	if layout, ok := stream.LayoutOf(format); ok {
		c.duration, c.period = float64(layout.Len())/c.rate, float64(layout.Lead+layout.Len()+layout.Tail)/c.rate
	}
	if schedule, ok := graph.Attr[stream.Schedule](format); ok {
		c.period = float64(schedule.Period) / c.rate
	}
	return c
}

// span returns when a frame began and ended. Without a sync block, its place in the stream tells.
func (c *frameClock) span(frame *stream.FrameItems[stream.Symbol]) (from, to float64) {
	if from, timed := frame.Tag(stream.TagTime); timed {
		return from, from + c.duration
	}
	return float64(frame.Offset) / c.rate, float64(frame.End()) / c.rate
}

// reach moves on to a frame that follows some lost ones, and returns when the first of those began.
func (c *frameClock) reach(at float64, lost int64) (first float64) {
	if c.started && at > c.latest {
		c.period = (at - c.latest) / float64(lost+1)
	}
	c.latest, c.started = at, true
	return max(0, at-float64(lost)*c.period)
}

// next returns when the frame after the latest should begin.
func (c *frameClock) next() float64 {
	if !c.started {
		return 0
	}
	return c.latest + c.period
}

// lossPoll is how often a counter that gets no frames asks how many were sent.
const lossPoll = 250 * time.Millisecond

// liveCounts publishes a counter's result during a run. While no frame arrives,
// it shows those that are sent meanwhile as lost. The next frame, or the end of
// the run, puts the exact number in their place.
type liveCounts struct {
	result  *graph.Result[Errors]
	sender  stream.Sender
	planned int64

	mu     sync.Mutex
	timer  *time.Timer // nil without a sender, and once stopped
	counts Errors
	// quiet is set once a poll has come after the latest frame. It found that sentThen had been sent.
	quiet    bool
	sentThen int64
}

func watchLosses(result *graph.Result[Errors], sender stream.Sender, planned int64) *liveCounts {
	l := &liveCounts{result: result, sender: sender, planned: planned, counts: result.Get()}
	if sender != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.timer = time.AfterFunc(lossPoll, l.poll)
	}
	return l
}

func (l *liveCounts) publish(counts Errors) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.counts, l.quiet = counts, false
	l.result.Set(counts)
}

func (l *liveCounts) poll() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.timer == nil {
		return
	}
	l.timer.Reset(lossPoll)
	sent := framesSent(l.sender, l.planned)
	// The first frames that a sender reports have only filled the queues behind it.
	if !l.quiet || l.sentThen == 0 {
		l.quiet, l.sentThen = true, sent
	}
	const onTheAir = 1
	shown := l.counts
	shown.FramesLost += max(0, sent-l.sentThen-onTheAir)
	l.result.Set(shown)
}

func (l *liveCounts) stop() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.timer != nil {
		l.timer.Stop()
		l.timer = nil
	}
}
