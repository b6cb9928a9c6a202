package transfer

import (
	"context"
	"fmt"
	"net"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[PacketSink]("packet_sink", `Sends on, by UDP, the datagrams that packet_source put in frames

Datagrams come out whole and in order. One that had a share in a lost or damaged
frame is left out, and counts as lost once a later frame has arrived.

	[blocks.received]
	type = "packet_sink"
	address = "udp://127.0.0.1:52002"`)
}

// PacketSink takes UDP datagrams out of frames.
type PacketSink struct {
	In      graph.In[stream.Bit] `help:"each frame's bits, from a demapper"`
	Decoded graph.In[stream.Bit] `optional:"true" help:"the information bits of coded frames, from a decoder"`
	Address string               `param:"address" default:"udp://127.0.0.1:52002" help:"where to send the datagrams"`
	Result  graph.Result[PacketsReceived]

	env       *graph.Env
	frameBits int
	socket    *net.UDPConn
	to        *net.UDPAddr
	counts    PacketsReceived
}

// PacketsReceived is the result of a [PacketSink].
type PacketsReceived struct {
	Received int64 `json:"packets_received"`
	// Lost leaves out those that were still queued for a radio when the run was cut short.
	Lost int64 `json:"packets_lost"`
	// Refused are those of the received that the system would not send on.
	Refused       int64 `json:"packets_refused,omitempty"`
	Bytes         int64 `json:"bytes"`
	Frames        int64 `json:"frames"`
	FramesDamaged int64 `json:"frames_damaged"` // that failed their CRC
}

// String sums up the result in a line.
func (p PacketsReceived) String() string {
	text := fmt.Sprintf("%d packets received (%d bytes), %d lost; %d of %d frames failed their CRC", p.Received, p.Bytes, p.Lost, p.FramesDamaged, p.Frames)
	if p.Refused > 0 {
		text += fmt.Sprintf("; %d packets could not be sent on", p.Refused)
	}
	return text
}

// Setup implements [graph.Block].
func (b *PacketSink) Setup(env *graph.Env) (err error) {
	b.env = env
	env.Exclusive()
	source, _ := graph.Attr[Datagrams](b.In.Format())
	switch _, port, err := hostAndPort(b.Address); {
	case err != nil:
		return graph.BadParam("address", "%v", err)
	case port == 0:
		return graph.BadParam("address", "has port 0; give the port that your program listens on")
	case source.Address == b.Address:
		return graph.BadParam("address", "is where the link listens, so each datagram would go round for ever; choose another port")
	}
	b.frameBits, err = frameBitsOf(&b.In)
	return err
}

// Open implements [graph.Opener]. The socket is not connected, so it is no error
// if nobody listens yet.
func (b *PacketSink) Open(context.Context) (err error) {
	hostPort, _, _ := hostAndPort(b.Address) // Setup has checked it
	if b.to, err = net.ResolveUDPAddr("udp", hostPort); err == nil {
		from := new(net.UDPAddr)
		if b.to.IP.IsLoopback() {
			from.IP = b.to.IP
		}
		b.socket, err = net.ListenUDP("udp", from)
	}
	if err != nil {
		return fmt.Errorf("cannot send to %s: %w", b.Address, err)
	}
	return nil
}

// Close implements [graph.Opener].
func (b *PacketSink) Close() error { return b.socket.Close() }

// Run implements [graph.Block].
func (b *PacketSink) Run(ctx context.Context) error {
	source, oneRun := graph.Attr[Datagrams](b.In.Format())
	u, previous := unpacker{inStep: oneRun}, int64(-1)
	var c *codec
	b.Result.Set(b.counts)
	for frame, err := range heardFrames(b.env, &b.In, &b.Decoded, b.frameBits) {
		if ctx.Err() != nil {
			return nil // another block has failed, and its error is the one to show
		}
		if err != nil {
			return err
		}
		c = c.sized(len(frame.bits))
		b.counts.Frames++
		switch again := frame.sequence <= previous; {
		case c.open(frame.bits, frame.sequence) != nil:
			b.counts.FramesDamaged++
		case c.body()[0] != datagramVersion:
			b.env.Notef("left out frames that hold no datagrams of this smflow's format, but packets of version %d", c.body()[0])
		case again && oneRun: // an echo
		default:
			u.inStep = u.inStep && !again // the transmitter has been started anew
			u.unpack(c.body(), b.deliver)
			b.counts.Lost, previous = u.lost, frame.sequence
		}
		b.Result.Set(b.counts)
	}
	if sender, known := graph.Attr[stream.Sender](b.In.Format()); known && oneRun && ctx.Err() == nil {
		b.counts.Lost = max(0, source.SentIn(sender.FramesSent())-b.counts.Received)
		b.Result.Set(b.counts)
	}
	return nil
}

func (b *PacketSink) deliver(datagram []byte) {
	b.counts.Received, b.counts.Bytes = b.counts.Received+1, b.counts.Bytes+int64(len(datagram))
	if _, err := b.socket.WriteToUDP(datagram, b.to); err != nil {
		b.counts.Refused++
		b.env.Notef("cannot send a datagram on: %v", err)
	}
}
