package radio

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"time"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/usrp"
)

func init() {
	flowfile.Register[Sink]("usrp_sink", `Transmits on USRPs, all antennas in step

The stream goes out as one burst that starts at the same instant on every
antenna. After an underflow, a late start or a lost packet, which are counted,
the block ends the burst and starts another, so the antennas stay in step.
Ctrl-C ends the burst after the present frame, and any failure ends it at once.

For a change of gain or frequency it ends the burst between two frames, and starts
another start_delay later, so that no frame mixes the settings.

Nothing is sent unless args names a radio, and the gain is 0 dB unless set.
Transmit only where and how you are allowed to.

	[blocks.tx]
	type = "usrp_sink"
	args = "addr0=192.168.10.2,addr1=192.168.10.3"
	clock_source = ["external", "mimo"]
	time_source = ["external", "mimo"]
	frequency = 1.2e9`)
}

// Sink is the block usrp_sink.
type Sink struct {
	In     graph.In[complex64] `help:"IQ samples, a lane for each antenna"`
	Cue    graph.Out[Cue]      `optional:"true" help:"to a usrp_source that listens to this block"`
	Status graph.Result[Status]

	Settings
	Rate float64 `param:"rate" min:"0" max:"1e10" help:"samples a second; by default the input's"`

	env       *graph.Env
	radio     hw.Transmitter
	status    Status
	meeting   *Meeting
	burster   *burster
	view      [][]complex64
	ctx       context.Context // Run's, for Adjust
	timetable *timetable      // nil if the frames carry their own numbers
	frames    frameCount

	// Changes go by the samples of the receiver on the cue, if there is one, so that a
	// time means the same at both ends.
	burstHeardAt int64 // where the burst begins among those, with the missed ones
	steadyUntil  int64 // the changes before this have been made
	changedAt    int64
}

// hearingMargin is how far a receiver's count of samples may be behind the air.
const hearingMargin = 2 * chunkTime

// frameCount tells a counter of the frames that reached the radio, since those that
// are still queued before the sink when a run is cut short are never sent.
type frameCount struct {
	sent          atomic.Int64
	begun         int64
	start, length int64 // of the latest frame begun, and of the one before, in samples
}

// FramesSent implements [stream.Sender].
func (f *frameCount) FramesSent() int64 { return f.sent.Load() }

func (f *frameCount) begin(offset int64) {
	f.sent.Store(f.begun)
	f.begun, f.start, f.length = f.begun+1, offset, offset-f.start
}

// Setup implements graph.Block.
func (s *Sink) Setup(env *graph.Env) error {
	s.env = env
	graph.Share(env, stream.Continuous{})
	if s.meeting == nil {
		s.meeting = new(Meeting)
	}
	format := graph.WithAttr(s.In.Format(), s.meeting)
	if _, counted := graph.Attr[stream.Sender](format); counted {
		format = graph.WithAttr[stream.Sender](format, &s.frames)
	}
	if s.Rate > 0 {
		s.noteSymbolRate(format)
		format.Rate = s.Rate
	}
	s.Cue.SetFormat(format)
	if format.Rate == 0 {
		return graph.BadParam("rate", "the input has no sample rate; set one")
	}
	return s.setup(env, format.Lanes, "loss", "fading", "seed", "overflow", "timeout")
}

// noteSymbolRate speaks up if the rate overrides a symbol rate that somebody chose.
func (s *Sink) noteSymbolRate(in graph.Format) {
	pulse, _ := graph.Attr[stream.Pulse](in)
	if pulse.SPS == 0 || in.Rate == 0 || math.Abs(in.Rate-s.Rate) < 1e-6*s.Rate {
		return
	}
	if sps := float64(pulse.SPS); in.Rate != sps*graph.Default[tx.PulseShaper]().SymbolRate {
		s.env.NoteParam("rate", "sends %.6g symbols a second, so symbol_rate = %.6g has no effect; change rate or sps", s.Rate/sps, in.Rate/sps)
	}
}

// Open implements graph.Opener.
func (s *Sink) Open(ctx context.Context) (err error) {
	format := s.Cue.Format()
	asked := s.request(format)
	if s.radio, err = usrp.Driver(s.Args).OpenTransmitter(ctx, asked); err != nil {
		return err
	}
	info := s.radio.Info()
	noteCoercions(s.env, "transmitter", asked, info.Settings)
	s.status.transmits = true
	s.publish()
	format.Rate, s.meeting.Frequency = info.Rate, info.Frequency
	s.timetable = newTimetable(format)
	s.Cue.SetFormat(format)
	return nil
}

// Close implements graph.Opener. It ends a burst that Run could not.
func (s *Sink) Close() error { return s.radio.Close() }

// Run implements graph.Block.
func (s *Sink) Run(ctx context.Context) error {
	defer s.meeting.End()
	defer s.publish()
	if s.meeting.Await(ctx); ctx.Err() != nil {
		return nil
	}
	s.ctx, s.burster = ctx, newBurster(s.radio, &s.Settings, s.count, s.planBurst)
	s.Cue.Steady(0, 0) // from here on, the executor leaves the timing of changes to this block
	_, framed := graph.Attr[stream.Framing](s.In.Format())
	transmit := s.transmitSamples
	if framed {
		transmit = s.transmitFrames
	}
	for more := true; more; {
		chunk, ok := s.In.Recv()
		if !ok {
			break
		}
		for _, lane := range chunk.Lanes {
			if !dsp.AllFinite(dsp.Floats(lane)) {
				return errors.New("the input holds NaN or infinity, which a radio would send as noise at full power")
			}
		}
		var err error
		if more, err = transmit(chunk); err != nil {
			return err
		}
		s.publish()
	}
	s.frames.sent.Store(s.frames.begun)
	return s.burster.finish(ctx)
}

// transmitFrames makes changes only between frames, and after Ctrl-C stops there too:
// what is queued upstream could last for seconds.
func (s *Sink) transmitFrames(chunk *graph.Chunk[complex64]) (more bool, err error) {
	done := 0
	for _, tag := range chunk.Tags {
		if tag.Key != stream.TagFrame {
			continue
		}
		start := int(tag.Offset - chunk.Offset)
		if err := s.send(chunk, done, start); err != nil || s.env.Interrupted() {
			return false, err
		}
		done = start
		s.frames.begin(tag.Offset)
		s.changeUpTo(s.position() + s.frames.length)
	}
	if s.frames.begun == 0 && s.env.Interrupted() {
		return false, nil
	}
	return true, s.send(chunk, done, chunk.Len())
}

func (s *Sink) transmitSamples(chunk *graph.Chunk[complex64]) (more bool, err error) {
	for done := 0; done < chunk.Len() && err == nil; {
		if s.env.Interrupted() {
			return false, nil
		}
		s.changeUpTo(s.position())
		n := s.Cue.Steady(s.steadyUntil, chunk.Len()-done)
		s.steadyUntil += int64(n)
		err = s.send(chunk, done, done+n)
		done += n
	}
	return true, err
}

func (s *Sink) send(chunk *graph.Chunk[complex64], from, to int) error {
	s.view = s.view[:0]
	for _, lane := range chunk.Lanes {
		s.view = append(s.view, lane[from:to])
	}
	if err := s.burster.send(s.ctx, s.view, to-from); err != nil {
		return err
	}
	within := s.status.Peak <= 1
	if s.status.add(s.view); within && s.status.Peak > 1 {
		s.env.Notef("the input exceeds full scale, and the radio will clip it: scale it down")
	}
	return nil
}

// position returns the time of the next sample, counted in samples. With a receiver
// it is the latest at which that may deliver the sample.
func (s *Sink) position() int64 {
	delivered, missed := s.meeting.Heard()
	if delivered == 0 {
		return s.status.Samples
	}
	if !s.burster.open {
		return delivered + s.samplesIn(s.burster.delay+hearingMargin)
	}
	return s.burstHeardAt - missed + s.burster.length + s.samplesIn(hearingMargin)
}

func (s *Sink) samplesIn(d time.Duration) int64 {
	return int64(math.Round(d.Seconds() * s.status.Rate))
}

// planBurst delays a burst until the receiver is past the latest change.
func (s *Sink) planBurst(now, delay time.Duration) (time.Duration, error) {
	delivered, missed := s.meeting.Heard()
	if delivered > 0 && s.changedAt > delivered {
		delay += seconds(float64(s.changedAt-delivered) / s.status.Rate)
	}
	s.burstHeardAt = delivered + missed + s.samplesIn(delay)
	if s.timetable == nil || delivered == 0 {
		return now + delay, nil
	}
	pause, err := s.timetable.pause(s.radio, s.meeting, now+delay-seconds(float64(s.burster.taken)/s.status.Rate))
	s.meeting.Mark(graph.Tag{Offset: s.burstHeardAt - missed, Key: stream.TagPause, Value: pause.Seconds()})
	return now + delay, err
}

// changeUpTo has the executor call Adjust for the changes before a position.
func (s *Sink) changeUpTo(position int64) {
	for s.steadyUntil < position {
		s.steadyUntil += int64(s.Cue.Steady(s.steadyUntil, int(min(position-s.steadyUntil, math.MaxInt32))))
	}
}

// Adjust implements [graph.Adjuster]. It lets the radio play what it holds first.
func (s *Sink) Adjust(at int64) error {
	changed, err := s.adjust(s.ctx, s.env, "transmitter", s.radio, func() error { return s.burster.finish(s.ctx) })
	if changed {
		s.changedAt = at
		s.meeting.Mark(graph.Tag{Key: TagTransmitterChange, Value: 1})
		s.publish()
	}
	return err
}

func (s *Sink) publish() {
	s.status.readBack(s.env, s.radio.Info())
	s.Status.Set(s.status)
}

func (s *Sink) count(fault hw.Event) {
	*s.status.counter(fault)++
	s.publish()
	s.meeting.Mark(graph.Tag{Key: tagOf[fault], Value: 1})
	advice := usrp.ModelOf(s.radio.Info()).TransmitAdvice(fault)
	if _, waits := graph.Attr[stream.Feedback](s.In.Format()); waits && fault == hw.Underflow {
		advice += "; or the frames waited for feedback, so raise feedback_delay"
	}
	s.env.Notef("%v while transmitting: %s", fault, advice)
}
