package rx

import (
	"context"
	"fmt"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[BitCounter]("bit_counter", `Counts the errors between two streams of bits

It knows nothing of symbols, so it suits a chain with a decoder or a demapper of
your own. It reports as counter does, with each bit as a symbol, and can be
swept. Frames are paired by their numbers, and those that never arrive are lost.

	connect = ["demapper -> ber", "bits -> ber.sent"]
	[blocks.ber]
	type = "bit_counter"`)
}

// mostPadding is how many bits a demapper may add to complete a symbol.
const mostPadding = 15

// BitCounter compares received bits with those that were sent.
type BitCounter struct {
	In     graph.In[stream.Bit] `help:"received bits"`
	Sent   graph.In[stream.Bit] `help:"the bits that were sent"`
	Result graph.Result[Errors]

	env     *graph.Env
	packets stream.Packets
	errors  Errors
}

// Setup implements [graph.Block].
func (b *BitCounter) Setup(env *graph.Env) error {
	b.env = env
	b.packets, _ = graph.Attr[stream.Packets](b.In.Format())
	if sent, _ := graph.Attr[stream.Packets](b.Sent.Format()); sent != b.packets {
		return graph.BadPort("sent", "has %d bits a frame, but the received bits have %d; give both ends the same", sent.Bits, b.packets.Bits)
	}
	if b.In.Format().Lanes != 1 || b.Sent.Format().Lanes != 1 {
		return graph.BadPort("in", "each input takes one lane of bits; put a select before the one that has more")
	}
	return nil
}

// Run implements [graph.Block].
func (b *BitCounter) Run(context.Context) error {
	b.errors = Errors{Framed: b.packets.Bits > 0}
	b.Result.Set(b.errors)
	defer func() { b.Result.Set(b.errors) }()
	if b.errors.Framed {
		return b.countFrames()
	}
	sent := graph.NewWindow(&b.Sent, 0)
	for c, ok := b.In.Recv(); ok; c, ok = b.In.Recv() {
		if !sent.Fill(c.End()) && c.End() > sent.Len()+mostPadding && !b.env.Interrupted() {
			return fmt.Errorf("more bits arrived than the %d that were sent; feed port sent from the source of the same link", sent.Len())
		}
		if end := min(c.End(), sent.Len()); end > c.Offset {
			b.errors.Add(compareBits(sent.Lane(0, c.Offset, end), c.Lanes[0]))
			b.Result.Set(b.errors)
		}
		sent.TakeTags(c.End())
		sent.Discard(c.End())
	}
	return nil
}

func (b *BitCounter) countFrames() error {
	sent, length := graph.NewWindow(&b.Sent, 0), int64(b.packets.Bits)
	next := int64(0)
	// pass goes on to a frame of sent, and counts those on the way as lost.
	pass := func(sequence int64) bool {
		for ; next <= sequence; next++ {
			sent.TakeTags(next * length)
			if sent.Discard(next * length); !sent.Fill((next + 1) * length) {
				return false
			}
			b.errors.FramesLost++
		}
		return true
	}
	for frame, err := range stream.ReadFrames(&b.In, b.packets.Bits) {
		if err != nil {
			return err
		}
		if frame.Sequence < next || !pass(frame.Sequence) {
			return fmt.Errorf("frame %d was received, but port sent does not have it at this point; feed sent from the source of the same link", frame.Sequence)
		}
		b.errors.Add(compareBits(sent.Lane(0, frame.Sequence*length, next*length), frame.Lanes[0]).AsOneFade())
		b.errors.FramesFound++
		b.errors.FramesLost--
		b.Result.Set(b.errors)
	}
	if !b.env.Interrupted() {
		pass(b.framesSent() - 1)
	}
	return nil
}

// framesSent is 0 if a source with no end leaves that unknown.
func (b *BitCounter) framesSent() int64 {
	seeded, _ := graph.Attr[stream.Seeded](b.Sent.Format())
	return seeded.Frames
}

func compareBits(sent, got []stream.Bit) Errors {
	var wrong int64
	for k, bit := range sent {
		wrong += int64((bit ^ got[k]) & 1)
	}
	n := int64(len(sent))
	return Errors{Symbols: n, SymbolErrors: wrong, DetectableErrors: wrong, Bits: n, BitErrors: wrong}
}
