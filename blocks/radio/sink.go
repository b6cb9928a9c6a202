package radio

import (
	"context"
	"errors"
	"math"
	"slices"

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

	env     *graph.Env
	radio   hw.Transmitter
	status  Status
	meeting *meeting
}

// Setup implements graph.Block.
func (s *Sink) Setup(env *graph.Env) error {
	s.env = env
	if s.meeting == nil {
		s.meeting = &meeting{sent: make(chan struct{})}
	}
	format := graph.WithAttr(s.In.Format(), s.meeting)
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
	s.status = newStatus(info)
	s.Status.Set(s.status)
	format.Rate, s.meeting.frequency = info.Rate, info.Frequency
	s.Cue.SetFormat(format)
	return nil
}

// Close implements graph.Opener. It ends a burst that Run could not.
func (s *Sink) Close() error { return s.radio.Close() }

// Run implements graph.Block.
func (s *Sink) Run(ctx context.Context) error {
	defer close(s.meeting.sent)
	for _, listening := range s.meeting.listening {
		select {
		case <-listening:
		case <-ctx.Done():
			return nil
		}
	}
	b := newBurster(s.radio, &s.Settings, s.count)
	for last := false; !last; {
		chunk, ok := s.In.Recv()
		if !ok {
			break
		}
		n := chunk.Len()
		if s.env.Interrupted() { // what is queued upstream could last for seconds
			n, last = s.restOfFrame(chunk)
		}
		if err := s.transmit(ctx, b, chunk, n); err != nil {
			return err
		}
	}
	return b.finish(ctx)
}

// restOfFrame returns how much of a chunk belongs to the frame being sent,
// and whether that is the end of it.
func (s *Sink) restOfFrame(chunk *graph.Chunk[complex64]) (n int, ends bool) {
	if _, framed := graph.Attr[stream.Framing](s.In.Format()); !framed {
		return 0, true
	}
	if i := slices.IndexFunc(chunk.Tags, func(t graph.Tag) bool { return t.Key == stream.TagFrame }); i >= 0 {
		return int(chunk.Tags[i].Offset - chunk.Offset), true
	}
	return chunk.Len(), false
}

// transmit sends the first n samples of a chunk.
func (s *Sink) transmit(ctx context.Context, b *burster, chunk *graph.Chunk[complex64], n int) error {
	for _, lane := range chunk.Lanes {
		if !dsp.AllFinite(dsp.Floats(lane)) {
			return errors.New("the input holds NaN or infinity, which a radio would send as noise at full power")
		}
	}
	if err := b.send(ctx, chunk.Lanes, n); err != nil {
		return err
	}
	within := s.status.Peak <= 1
	if s.status.add(b.window(chunk.Lanes, 0, n)); within && s.status.Peak > 1 {
		s.env.Notef("the input exceeds full scale, and the radio will clip it: scale it down")
	}
	s.Status.Set(s.status)
	return nil
}

func (s *Sink) count(fault hw.Event) {
	*s.status.counter(fault)++
	s.Status.Set(s.status)
	if len(s.meeting.listening) > 0 {
		s.meeting.record(fault)
	}
	s.env.Notef("%v while transmitting: %s", fault, usrp.ModelOf(s.radio.Info()).TransmitAdvice(fault))
}
