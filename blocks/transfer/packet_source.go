package transfer

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[PacketSource]("packet_source", `Listens for UDP datagrams, and puts them in frames

Short datagrams share a frame, and long ones span several. Each frame ends in a
CRC-32, so packet_sink gives a datagram whole or not at all. Nothing is sent again.

When there is nothing to send, a few empty frames push the last datagram through
the link's filters, and the block pauses. A radio cannot pause, so it gets empty
frames all the time.

	[blocks.sent]
	type = "packet_source"
	address = "udp://127.0.0.1:52001"`)
}

const (
	// flushFrames begin the run, and follow the last datagram before a pause.
	flushFrames = 4
	// socketBuffer, in bytes, is asked of the system, to bridge a pause of the reader.
	socketBuffer  = 4 << 20
	historyFrames = 1 << 13
)

// PacketSource puts UDP datagrams in frames.
type PacketSource struct {
	Out       graph.Out[stream.Bit] `help:"whitened packets, with a tag at each frame's start"`
	Address   string                `param:"address" default:"udp://127.0.0.1:52001" help:"where to listen; port 0 takes any that is free"`
	FrameBits int                   `param:"frame_bits" default:"4000" min:"176" max:"65536" help:"payload bits in each frame, of which 88 and 16 for each datagram are the packet's own"`
	Code      string                `param:"code" default:"none" help:"the encoder's code, whose parity each frame leaves room for"`
	Queue     int                   `param:"queue" default:"1000" min:"1" max:"10000" help:"datagrams that may wait for the link; further ones are dropped"`
	Packets   int64                 `param:"packets" min:"0" max:"1e15" help:"end after sending this many datagrams; 0 for no end"`
	Idle      string                `param:"idle" default:"auto" choices:"auto,pause,fill" help:"with nothing to send: pause, or fill the time with empty frames; auto fills only for a radio"`
	Result    graph.Result[PacketsSent]

	env        *graph.Env
	packetBits int
	socket     *net.UDPConn
	waiting    chan []byte

	dropped, frames atomic.Int64
	history         [historyFrames]atomic.Int64 // datagrams sent, by the number of frames
	publishing      sync.Mutex
}

// PacketsSent is the result of a [PacketSource].
type PacketsSent struct {
	Address string `json:"address"` // that is listened on
	Sent    int64  `json:"packets_sent"`
	Dropped int64  `json:"packets_dropped"` // at a full queue, the system's included on Linux
	Waiting int64  `json:"packets_waiting"` // in the queue; at the end of a run, never sent
	Frames  int64  `json:"frames"`
}

// String sums up the result in a line.
func (p PacketsSent) String() string {
	text := fmt.Sprintf("%d packets sent in %d frames, %d dropped at a full queue", p.Sent, p.Frames, p.Dropped)
	if p.Waiting > 0 {
		text += fmt.Sprintf(", %d still waiting", p.Waiting)
	}
	return text
}

// Datagrams is the attribute of a stream whose datagrams are sent in the same run.
// A sink can then count those that are lost before the first and after the last.
type Datagrams struct {
	Address string // that they come in by
	// SentIn returns how many went whole into the first so many frames. It remembers
	// more frames than a flowgraph holds.
	SentIn func(frames int64) int64
}

// FramesSent implements [stream.Sender].
func (b *PacketSource) FramesSent() int64 { return b.frames.Load() }

func (b *PacketSource) sentIn(frames int64) int64 { return b.history[frames%historyFrames].Load() }

// Setup implements [graph.Block].
func (b *PacketSource) Setup(env *graph.Env) (err error) {
	b.env = env
	env.Exclusive()
	env.WaitsOutside()
	if _, _, err := hostAndPort(b.Address); err != nil {
		return graph.BadParam("address", "%v", err)
	}
	b.packetBits, err = packetBits(env, b.Code, b.FrameBits)
	format := graph.WithAttr(graph.Format{Lanes: 1}, stream.Packets{Bits: b.packetBits})
	format = graph.WithAttr[stream.Sender](format, b)
	b.Out.SetFormat(graph.WithAttr(format, Datagrams{b.Address, b.sentIn}))
	return err
}

// Open implements [graph.Opener].
func (b *PacketSource) Open(ctx context.Context) error {
	hostPort, _, _ := hostAndPort(b.Address) // Setup has checked it
	socket, err := new(net.ListenConfig).ListenPacket(ctx, "udp", hostPort)
	if err != nil {
		return fmt.Errorf("cannot listen on %s (%w); choose a free port of this computer", b.Address, err)
	}
	b.socket, b.waiting = socket.(*net.UDPConn), make(chan []byte, b.Queue)
	_ = b.socket.SetReadBuffer(socketBuffer) // a smaller one will do
	b.publish()
	b.env.Notef("listening on %s", b.Result.Get().Address)
	return nil
}

// Close implements [graph.Opener].
func (b *PacketSource) Close() error { return b.socket.Close() }

// Run implements [graph.Block].
func (b *PacketSource) Run(ctx context.Context) (err error) {
	ctx, stop := context.WithCancel(ctx)
	var listener sync.WaitGroup
	listener.Go(func() {
		defer stop()
		err = b.listen(ctx)
	})
	b.transmit(ctx)
	stop()
	listener.Wait()
	b.publish()
	return err
}

// listen queues datagrams until the context ends.
func (b *PacketSource) listen(ctx context.Context) error {
	defer context.AfterFunc(ctx, func() { _ = b.socket.SetReadDeadline(time.Now()) })()
	buffer := make([]byte, maxDatagram)
	for {
		n, err := b.socket.Read(buffer)
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return fmt.Errorf("cannot read from %s: %w", b.Address, err)
		}
		select {
		case b.waiting <- bytes.Clone(buffer[:n]):
		default:
			b.dropped.Add(1)
			b.publish()
			b.env.Notef("datagrams come faster than the link takes them, and some are dropped; send more slowly, or raise queue")
		}
	}
}

func (b *PacketSource) transmit(ctx context.Context) {
	_, onRadio := graph.Shared[stream.Continuous](b.env)
	fills := b.Idle == "fill" || b.Idle == "auto" && onRadio
	codec := newCodec(b.packetBits)
	var p packer
	allSent := func() bool { return b.Packets > 0 && p.done == b.Packets }
	next := func() []byte {
		if len(b.waiting) == 0 || allSent() || ctx.Err() != nil {
			return nil
		}
		return <-b.waiting
	}
	// A run that drains still finishes the datagram that it has begun.
	for empty, wanted := 0, true; wanted || p.current != nil; {
		switch {
		case empty < flushFrames:
		case allSent():
			return
		case !fills:
			select {
			case p.current = <-b.waiting:
			case <-ctx.Done():
				return
			}
		}
		if empty++; p.pack(codec.body(), next) {
			empty = 0
		}
		b.history[(b.frames.Load()+1)%historyFrames].Store(p.done)
		b.frames.Add(1)
		wanted = codec.send(&b.Out) && ctx.Err() == nil
		b.publish()
	}
}

func (b *PacketSource) publish() {
	b.publishing.Lock()
	defer b.publishing.Unlock()
	frames := b.frames.Load()
	b.Result.Set(PacketsSent{
		Address: "udp://" + b.socket.LocalAddr().String(), Sent: b.sentIn(frames), Frames: frames,
		Dropped: b.dropped.Load() + droppedBySystem(b.socket), Waiting: int64(len(b.waiting)),
	})
}
