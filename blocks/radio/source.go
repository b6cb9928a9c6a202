package radio

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/io/usrp"
)

func init() {
	flowfile.Register[Source]("usrp_source", `Receives from USRPs, all antennas in step

The block waits for the radio's oscillators to lock, gives all boards the same
time, and starts them at one instant. A setting that the radio changes is
reported, and the stream carries the value in force. Overflow, packet loss,
timeout and late command are counted and tagged, with a gap tag for the samples
missed, and the stream restarts by itself.

Gain and frequency can change while it streams. The samples taken while a change
settles are left out, with a gap tag. agc lowers the gain at once, and raises it
after 0.15 s of a weak signal, or after 1 s if it has had to lower it before.

With cue connected to a usrp_sink's, the transmitter waits until this block
listens, and this block ends shortly after the transmitter.

	[blocks.rx]
	type = "usrp_source"
	args = "addr0=192.168.10.4,addr1=192.168.10.5"
	clock_source = ["external", "mimo"]
	time_source = ["external", "mimo"]
	gain = 15`)
}

const (
	// A source that waits for its samples wakes every block downstream for each
	// chunk, so it gathers chunkTime of them, up to maxChunk.
	chunkTime, maxChunk = 10 * time.Millisecond, 1 << 17
	// receiveTimeout is the silence, beyond the start delay, that counts as a timeout.
	receiveTimeout = 500 * time.Millisecond
	// maxRestarts in a row without a sample end the run.
	maxRestarts = 6
	// maxLossesInARow is how long UHD may hunt for packets that line up before a restart.
	maxLossesInARow = 100
	// tail is how long a source listens on after its transmitter's last sample.
	tail = 5 * time.Millisecond
	// settleTime is allowed for amplifiers and filters after a change of settings.
	settleTime = 200 * time.Microsecond
	// clockDrift is far more than the host's clock may gain on the radio's.
	clockDrift = 1e-3
	// nearFullScale is the peak that suggests clipping.
	nearFullScale = 0.95
)

// Source is the block usrp_source.
type Source struct {
	Cue    graph.In[Cue]        `optional:"true" help:"from the usrp_sink that this block listens to"`
	Out    graph.Out[complex64] `help:"IQ samples, a lane for each antenna"`
	Status graph.Result[Status]

	Settings
	NR       int     `param:"nr" default:"2" min:"1" max:"64" help:"receive antennas"`
	Rate     float64 `param:"rate" default:"12.5e6" min:"1e3" max:"1e10" help:"samples a second"`
	Duration float64 `param:"duration" min:"0" max:"1e8" help:"seconds of samples to deliver; 0 for no end"`
	AGC      bool    `param:"agc" live:"true" help:"adjust the gain of all antennas together, to keep the signal strong but unclipped"`
	SPS      int     `param:"sps" min:"0" max:"1024" help:"the transmitter's samples per symbol, for a recording's metadata; 0 if unknown"`

	env    *graph.Env
	ctx    context.Context // Run's, for Adjust
	radio  hw.Receiver
	status Status
	sink   *Meeting // without a cue, one that nobody else is at
	report func(delivered, missed int64)
	agc    automaticGain

	delay            time.Duration
	restarts, losses int           // since the last sample
	first            time.Duration // when the first sample was taken
	previous         hw.Reception  // the last that held samples
	pending          []graph.Tag   // for the next sample
	marks            int           // of the sink's, already tagged
	settled          time.Duration // when the latest change had taken effect
	missed           int64         // in all, whether by a fault or by a change

	// lag is how long the latest samples waited for this block, which tells a full socket
	// buffer from a bad cable. It goes by the host's clock: a request for the radio's
	// would cost half a second if the network lost that too.
	lag      time.Duration
	received time.Time
}

// Setup implements graph.Block.
func (s *Source) Setup(env *graph.Env) error {
	s.env = env
	// What the transmitter knows of its waveform holds here too, except its level.
	format := graph.WithoutAttr[stream.Power](graph.WithoutAttr[*Meeting](s.Cue.Format()))
	format.Lanes, format.Rate = s.NR, s.Rate
	if s.SPS > 0 {
		pulse, _ := graph.Attr[stream.Pulse](format)
		if pulse.SPS != 0 && pulse.SPS != s.SPS {
			env.NoteParam("sps", "overrides the transmitter's own %d, so a recording would be mislabelled", pulse.SPS)
		}
		pulse.SPS = s.SPS
		format = graph.WithAttr(format, pulse)
	}
	s.Out.SetFormat(format)
	if s.sink, _ = graph.Attr[*Meeting](s.Cue.Format()); s.sink == nil {
		s.sink = new(Meeting)
	}
	return s.setup(env, s.NR, "underflow")
}

// Open implements graph.Opener.
func (s *Source) Open(ctx context.Context) (err error) {
	asked := s.request(s.Out.Format())
	if s.radio, err = usrp.Driver(s.Args).OpenReceiver(ctx, asked); err != nil {
		return err
	}
	info := s.radio.Info()
	noteCoercions(s.env, "receiver", asked, info.Settings)
	if err := s.meetSink(info); err != nil {
		return errors.Join(err, s.radio.Close())
	}
	s.publish()
	format := graph.WithAttr(s.Out.Format(), stream.Tuning{Frequency: info.Frequency, Hardware: s.status.hardware()})
	format.Rate = info.Rate
	s.Out.SetFormat(format)
	return nil
}

func (s *Source) meetSink(info hw.Info) error {
	if s.report = s.sink.Join(s.elapsed); !s.Cue.Connected() {
		return nil
	}
	if sent := s.Cue.Format().Rate; math.Abs(sent-info.Rate) > 1e-6*sent {
		return fmt.Errorf("the receiver runs at %.8g MS/s, but the transmitter at %.8g: choose a rate that both radios have", info.Rate/1e6, sent/1e6)
	}
	if math.Abs(s.sink.Frequency-info.Frequency) > info.Rate/100 {
		s.env.Notef("the receiver is tuned to %.8g MHz, but the transmitter to %.8g", info.Frequency/1e6, s.sink.Frequency/1e6)
	}
	return nil
}

// elapsed runs on the sink's goroutine, which the drivers allow for reading the time.
func (s *Source) elapsed() (time.Duration, error) {
	now, err := s.radio.Now()
	return now - s.first, err
}

// Close implements graph.Opener.
func (s *Source) Close() error { return s.radio.Close() }

// Run implements graph.Block.
func (s *Source) Run(ctx context.Context) error {
	defer s.publish()
	s.ctx, s.delay = ctx, seconds(s.StartDelay)
	if err := s.start(); err != nil {
		return err
	}
	left := int64(math.MaxInt64)
	if s.Duration > 0 {
		left = max(1, int64(math.Round(s.Duration*s.status.Rate))) // a cued sink waits for the first
	}
	size := max(int64(s.Out.Size()), min(int64(s.status.Rate*chunkTime.Seconds()), maxChunk))
	const never = time.Duration(math.MaxInt64)
	until := never
	var chunk *graph.Chunk[complex64]
	for ctx.Err() == nil && left > 0 && s.previous.At < until {
		if chunk == nil {
			chunk = s.Out.Next(s.Out.Steady(s.Out.Offset(), int(min(size, left))))
		}
		got, err := s.radio.Receive(chunk.Lanes, s.delay+receiveTimeout)
		if err != nil {
			return s.gone(err)
		}
		if got.Samples > 0 {
			s.account(got)
			if n := s.dropUnsettled(chunk, got); n > 0 {
				if wanted, err := s.deliver(chunk); !wanted || err != nil {
					return err
				}
				chunk, left = nil, left-int64(n)
			}
		}
		if got.Event != hw.None {
			if err := s.recoverFrom(got.Event); err != nil {
				return err
			}
		}
		if _, ended := s.sink.News(); ended && until == never {
			// By the radio's clock, since the host may be far behind it.
			now, err := s.radio.Now()
			if err != nil {
				return s.gone(err)
			}
			until = now + tail
		}
	}
	return nil
}

func (s *Source) start() error {
	now, err := s.radio.Now()
	if err == nil {
		err = s.radio.Start(now + s.delay)
	}
	if err != nil {
		return s.gone(err)
	}
	return nil
}

// account looks for samples missed before a reception.
func (s *Source) account(got hw.Reception) {
	if s.previous.Samples == 0 {
		s.first = got.At
	} else {
		onAir := (got.At - s.previous.At).Seconds() + float64(got.Samples-s.previous.Samples)/s.status.Rate
		lag := max(0, s.lag+time.Since(s.received)-seconds(onAir*(1+clockDrift)))
		missed := int64(math.Round((got.At-s.previous.At).Seconds()*s.status.Rate)) - int64(s.previous.Samples)
		if missed != 0 {
			if s.restarts+s.losses == 0 { // only the timestamps tell of this one
				s.count(hw.PacketLoss)
			}
			s.status.SamplesMissed += max(missed, 0)
			s.leaveOut(max(missed, 0))
		}
		s.lag = lag
	}
	s.previous, s.received, s.restarts, s.losses = got, time.Now(), 0, 0
}

func (s *Source) leaveOut(samples int64) {
	s.missed += samples
	s.tag(stream.TagGap, float64(samples))
}

// dropUnsettled cuts the chunk down to the samples received after the latest change
// took effect, and returns their number. If there are none, it leaves the chunk alone.
func (s *Source) dropUnsettled(chunk *graph.Chunk[complex64], got hw.Reception) int {
	early := int(min(max(math.Ceil((s.settled-got.At).Seconds()*s.status.Rate), 0), float64(got.Samples)))
	if early > 0 {
		s.leaveOut(int64(early))
		for _, lane := range chunk.Lanes {
			copy(lane, lane[early:got.Samples])
		}
	}
	if early < got.Samples {
		chunk.Truncate(got.Samples - early)
	}
	return got.Samples - early
}

// deliver tags and sends samples.
func (s *Source) deliver(chunk *graph.Chunk[complex64]) (wanted bool, err error) {
	s.report(chunk.End(), s.missed)
	chunk.Tags, s.pending = append(chunk.Tags, s.pending...), s.pending[:0]
	for marks, _ := s.sink.News(); s.marks < len(marks) && marks[s.marks].Offset < chunk.End(); s.marks++ {
		tag := marks[s.marks]
		tag.Offset = max(tag.Offset, chunk.Offset)
		if last := len(chunk.Tags) - 1; last >= 0 {
			tag.Offset = max(tag.Offset, chunk.Tags[last].Offset)
		}
		if chunk.Tags = append(chunk.Tags, tag); tag.Key == TagTransmitterChange {
			s.status.Peak = 0
		}
	}

	quiet := s.status.Peak < nearFullScale
	if s.status.add(chunk.Lanes); quiet && s.status.Peak >= nearFullScale {
		s.env.Notef("the signal reaches full scale and may be clipped: lower the gain")
	}
	s.publish()
	if s.AGC {
		if gains := s.agc.next(chunk.Lanes, s.radio.Info()); gains != nil {
			err = s.env.Set("gain", strings.ReplaceAll(joinDistinct(gains), " and ", ","))
		}
	}
	return s.Out.Send(chunk), err
}

// Adjust implements [graph.Adjuster]. What the radio has already received is
// dropped, so that every sample from here on has the new settings.
func (s *Source) Adjust(int64) error {
	before := s.status.Frequency
	s.agc = automaticGain{wait: s.agc.wait}
	changed, err := s.adjust(s.ctx, s.env, "receiver", s.radio, func() error { return nil })
	if !changed {
		return err
	}
	now, unanswered := s.radio.Now()
	s.settled, s.status.Peak = now+settleTime, 0
	if s.publish(); s.status.Frequency != before {
		s.pending = slices.DeleteFunc(s.pending, func(t graph.Tag) bool { return t.Key == stream.TagFrequency })
		s.tag(stream.TagFrequency, s.status.Frequency)
	}
	return errors.Join(err, unanswered)
}

func (s *Source) publish() {
	s.status.readBack(s.env, s.radio.Info())
	s.Status.Set(s.status)
}

// tag adds value to the tag that the next sample will carry under key.
func (s *Source) tag(key string, value float64) {
	if i := slices.IndexFunc(s.pending, func(t graph.Tag) bool { return t.Key == key }); i >= 0 {
		s.pending[i].Value += value
		return
	}
	s.pending = append(s.pending, graph.Tag{Offset: s.Out.Offset(), Key: key, Value: value})
}

func (s *Source) count(fault hw.Event) {
	*s.status.counter(fault)++
	s.publish()
	s.tag(tagOf[fault], 1)
	s.env.Notef("%v while receiving: %s", fault, usrp.ModelOf(s.radio.Info()).ReceiveAdvice(fault, s.lag))
}

func (s *Source) recoverFrom(fault hw.Event) error {
	if fault == hw.PacketLoss {
		// The stream goes on, and every report until it does is of one loss.
		if s.losses++; s.losses == 1 {
			s.count(fault)
		}
		if s.losses%maxLossesInARow != 0 {
			return nil
		}
	} else {
		s.count(fault)
	}
	if s.restarts++; s.restarts > maxRestarts {
		return fmt.Errorf("the radio %q answers, but %d restarts brought no samples (%v): check the firewall, and that all boards share clock and time",
			s.Args, maxRestarts, fault)
	}
	if fault == hw.Late {
		s.delay = min(2*s.delay, maxStartDelay)
	}
	// Only a timed start of all channels together brings the antennas back in step.
	if err := s.radio.Stop(); err != nil {
		return s.gone(err)
	}
	return s.start()
}
