package tx

import (
	"context"
	"fmt"
	"math"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/internal/sent"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/modem"
)

func init() {
	flowfile.Register[Bits]("bits", `Seeded random bits

A frame's bits depend only on the seed and the frame's sequence number, so a
counter with the same seed knows what any frame held. With frame_bits = 0 the
stream has no frames and no end; the mapper's symbols then sets the length. With
a code, a frame has only as many bits as the encoder makes into frame_bits.

With sent, it sends a file's data instead, and repeats the file as often as needed.

	[blocks.bits]
	type = "bits"
	frames = 100
	frame_bits = 4000`)
}

// Bits is the source of seeded random bits.
type Bits struct {
	Out       graph.Out[stream.Bit] `help:"bits, with a tag at each frame's start"`
	Seed      int64                 `param:"seed" default:"1" help:"chooses the bits"`
	Frames    int64                 `param:"frames" min:"0" max:"1e12" help:"frames to send; 0 for no end"`
	FrameBits int                   `param:"frame_bits" min:"0" max:"65536" help:"payload bits in each frame; 0 for no frames"`
	Code      string                `param:"code" default:"none" only:"frame_bits!=0" help:"the encoder's code, whose parity each frame leaves room for"`
	Sent      string                `param:"sent" only:"frame_bits!=0" help:"an array file with the data to send in place of seeded bits, as on the counter"`

	env     *graph.Env
	file    *sent.File // nil for seeded bits
	data    modem.Data
	payload int64 // bits in each frame
	total   int64
}

// sender is the [stream.Sender] of a [Bits].
type sender struct{ source *Bits }

func (s sender) FramesSent() int64 {
	if s.source.payload == 0 {
		return 0
	}
	return s.source.Out.Offset() / s.source.payload
}

// Setup implements [graph.Block].
func (b *Bits) Setup(env *graph.Env) error {
	if b.Frames > 0 && b.FrameBits == 0 {
		return graph.BadParam("frame_bits", "is 0, so frames = %d means nothing; set frame_bits, such as 4000", b.Frames)
	}
	payload, err := codes.Payload(env, b.Code, b.FrameBits)
	if err != nil {
		return err
	}
	b.env, b.payload = env, int64(payload)
	trial, frames := env.Trial(), b.Frames
	if trial.Length > 0 {
		frames = 0 // the mapper, which knows a symbol's size, ends the trial
	}
	graph.Share(env, trial)
	b.data, b.total = modem.NewData(b.Seed, trial.Index), math.MaxInt64
	if frames > 0 {
		b.total = frames * b.payload
	}
	format := graph.WithAttr(graph.Format{Lanes: 1}, stream.Seeded{Seed: b.Seed, Frames: frames})
	if b.FrameBits > 0 {
		format = graph.WithAttr(format, stream.Packets{Bits: payload})
	}
	if b.file = nil; b.Sent != "" && b.FrameBits > 0 {
		if b.file, err = sent.Open(env, b.Sent); err != nil {
			return err
		}
		format = graph.WithAttr(graph.WithoutAttr[stream.Seeded](format), stream.Unseeded{})
	}
	b.Out.SetFormat(graph.WithAttr[stream.Sender](format, sender{b}))
	return nil
}

// Run implements [graph.Block].
func (b *Bits) Run(context.Context) error {
	if b.file != nil {
		return b.sendFile()
	}
	frameBits := b.payload
	if frameBits == 0 {
		frameBits = math.MaxInt64
	}
	for end := b.total; b.Out.Offset() < end; {
		c := b.Out.Next(int(min(int64(b.Out.Size()), end-b.Out.Offset())))
		for at := c.Offset; at < c.End(); {
			sequence, from := at/frameBits, at%frameBits
			if from == 0 && b.FrameBits > 0 {
				c.Tags = append(c.Tags, graph.Tag{Offset: at, Key: stream.TagFrame, Value: float64(sequence)})
			}
			n := min(frameBits-from, c.End()-at)
			b.data.Fill(modem.Bytes(c.Lanes[0][at-c.Offset:][:n]), sequence, from)
			at += n
		}
		if !b.Out.Send(c) {
			if b.FrameBits == 0 {
				break
			}
			// A run that drains ends with a whole frame.
			end = (b.Out.Offset() + frameBits - 1) / frameBits * frameBits
		}
	}
	return nil
}

func (b *Bits) sendFile() error {
	defer b.file.Close()
	// The mapper lies downstream, so the counter tells what the file's symbols stand for.
	alphabet, known := graph.Shared[stream.Alphabet](b.env)
	if !known && b.file.HoldsSymbols() {
		return fmt.Errorf("%s holds symbols, which only a link with a counter can turn into bits; give sent as bits", b.Sent)
	}
	coded, err := codes.Load(b.env, b.Code)
	if err != nil {
		return err
	}
	shape := sent.Shape{Alphabet: alphabet, Bits: b.FrameBits}
	if coded != nil {
		if shape.Code, err = coded.Frame(b.FrameBits); err != nil {
			return err
		}
	}
	frames, err := b.file.Frames(shape)
	if err != nil {
		return err
	}
	for sequence := int64(0); b.Out.Offset() < b.total; sequence++ {
		_, information, err := frames.Read(sequence % frames.Count)
		if err != nil {
			return err
		}
		c := b.Out.Next(int(b.payload))
		copy(modem.Bytes(c.Lanes[0]), information)
		c.Tags = append(c.Tags, graph.Tag{Offset: c.Offset, Key: stream.TagFrame, Value: float64(sequence)})
		if !b.Out.Send(c) {
			break
		}
	}
	return nil
}
