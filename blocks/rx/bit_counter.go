package rx

import (
	"context"
	"fmt"
	"math"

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

	env       *graph.Env
	packets   stream.Packets
	errors    Errors
	stretches stretches
	changed   float64 // the time of the latest change whose tag has arrived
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
	b.stretches = stretches{env: b.env}
	b.publish()
	defer b.publish()
	count := b.countBits
	if b.errors.Framed {
		count = b.countFrames
	}
	err := count()
	if len(b.env.Changes()) > 0 && !b.stretches.split && !b.env.Interrupted() {
		b.env.Notef("a setting changed, but the bits do not say where, so these counts may mix settings; the blocks before this one should pass tags on")
	}
	return err
}

func (b *BitCounter) publish() { b.Result.Set(b.stretches.splitUp(b.errors)) }

// passChanges returns the times between which the settings of some bits were in force, from their tags.
func (b *BitCounter) passChanges(tags []graph.Tag) (from, to float64) {
	from = b.changed
	for _, tag := range tags {
		if tag.Key == graph.TagChange {
			b.changed = max(b.changed, tag.Value)
		}
	}
	return from, math.Nextafter(b.changed, math.Inf(1))
}

func (b *BitCounter) countBits() error {
	sent := graph.NewWindow(&b.Sent, 0)
	for c, ok := b.In.Recv(); ok; c, ok = b.In.Recv() {
		if !sent.Fill(c.End()) && c.End() > sent.Len()+mostPadding && !b.env.Interrupted() {
			return fmt.Errorf("more bits arrived than the %d that were sent; feed port sent from the source of the same link", sent.Len())
		}
		from := c.Offset
		countUpTo := func(end int64) {
			if end = min(end, sent.Len()); end > from {
				counts := compareBits(sent.Lane(0, from, end), c.Lanes[0][from-c.Offset:])
				b.errors.Add(counts)
				b.stretches.add(b.changed, b.changed, counts)
				from = end
			}
		}
		for i, tag := range c.Tags {
			if tag.Key == graph.TagChange {
				countUpTo(tag.Offset)
				b.passChanges(c.Tags[i : i+1])
			}
		}
		countUpTo(c.End())
		b.publish()
		sent.TakeTags(c.End())
		sent.Discard(c.End())
	}
	return nil
}

func (b *BitCounter) countFrames() error {
	sent, length := graph.NewWindow(&b.Sent, 0), int64(b.packets.Bits)
	next, clock := int64(0), newFrameClock(b.In.Format(), length)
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
		lost := frame.Sequence - next
		if lost < 0 || !pass(frame.Sequence) {
			return fmt.Errorf("frame %d was received, but port sent does not have it at this point; feed sent from the source of the same link", frame.Sequence)
		}
		counts := compareBits(sent.Lane(0, frame.Sequence*length, next*length), frame.Lanes[0]).AsOneFade()
		counts.Framed, counts.FramesFound = true, 1
		b.errors.Add(counts)
		b.errors.FramesLost--
		from, to := b.passChanges(frame.Tags)
		if start, timed := frame.Tag(stream.TagTime); timed {
			from, to = start, start+clock.duration
		}
		b.stretches.lose(lost, clock.reach(from, lost), clock.period, clock.duration)
		b.stretches.add(from, to, counts)
		b.publish()
	}
	if before := b.errors.FramesLost; !b.env.Interrupted() {
		pass(b.framesSent() - 1)
		b.stretches.lose(b.errors.FramesLost-before, clock.next(), clock.period, clock.duration)
	}
	return nil
}

// framesSent is 0 if a source with no end leaves that unknown.
func (b *BitCounter) framesSent() int64 {
	seeded, stated := graph.Attr[stream.Seeded](b.Sent.Format())
	if sender, linked := graph.Attr[stream.Sender](b.Sent.Format()); linked && !stated {
		return sender.FramesSent()
	}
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
