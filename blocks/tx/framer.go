package tx

import (
	"context"
	"fmt"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/frame"
)

func init() {
	flowfile.Register[Framer]("framer", `Wraps each payload in a frame, and gives each antenna its amplitudes

Frames are numbered from 0. Uncoded PAM from one antenna at a time goes in
frames of version 1. Any other alphabet, or a code, takes version 2, whose
header is longer.

	silence | preamble | header | training | payload | trailer | silence

	[blocks.framer]
	type = "framer"
	training = 40`)
}

// Framer builds frames around payload symbols.
type Framer struct {
	In       graph.In[stream.Symbol] `help:"payload symbols"`
	Out      graph.Out[complex64]    `help:"one amplitude a symbol for each transmit antenna, with a tag where each frame's silence starts"`
	Training int                     `param:"training" default:"40" min:"1" max:"4096" help:"training symbols, shared among the antennas; each gets at least 8"`
	Gap      int                     `param:"gap" min:"0" max:"1e9" help:"symbols of silence after each frame, beyond the 64 that always part two frames"`

	env    *graph.Env
	layout frame.Layout
	code   int
}

// Setup implements [graph.Block].
func (b *Framer) Setup(env *graph.Env) error {
	format := b.In.Format()
	packets, framed := graph.Attr[stream.Packets](format)
	coding, _ := graph.Attr[stream.Coding](format)
	if !framed || coding.Unframed {
		return graph.BadPort("in", "its symbols do not come in frames; feed it from a mapper, and set frame_bits on the bit source")
	}
	alphabet, err := stream.SymbolAlphabet(format, "in")
	if err != nil {
		return err
	}
	b.env, b.code, b.layout = env, coding.ID, frame.NewLayout(alphabet, packets.Bits, b.Training)
	b.layout.Extension = b.layout.Header(0, b.code).Extension()
	if least := frame.MinTraining * alphabet.NT; b.Training < least {
		env.Unused("training", "below %d, since each antenna sends at least %d training symbols", least, frame.MinTraining)
	}
	format.Lanes = alphabet.NT
	format = stream.WithLayout(graph.WithAttr(format, stream.Framing{Training: b.Training}), b.layout.Plan())
	b.Out.SetFormat(graph.WithAttr(format, stream.Power{SymbolEnergy: 1}))
	return nil
}

// Run implements [graph.Block].
func (b *Framer) Run(ctx context.Context) error {
	symbols := graph.NewWindow(&b.In, 0)
	head := frame.NewHead()
	length := int64(b.layout.PayloadSymbols)
	for sequence := int64(0); ; sequence++ {
		from, to := sequence*length, (sequence+1)*length
		if !symbols.Fill(to) {
			if left := symbols.Len() - from; left > 0 && !b.env.Interrupted() && ctx.Err() == nil {
				return fmt.Errorf("the input ended %d symbols into a frame of %d; send whole frames", left, length)
			}
			return nil
		}
		c := b.silence(frame.LeadSilence + b.layout.Length() + frame.TailSilence)
		c.Tags = append(c.Tags, graph.Tag{Offset: c.Offset, Key: stream.TagFrame, Value: float64(sequence)})
		for _, tag := range symbols.TakeTags(to) {
			if tag.Key != stream.TagFrame && tag.Key != stream.TagCode {
				tag.Offset += c.Offset + int64(frame.LeadSilence+b.layout.PayloadStart()) - from
				c.Tags = append(c.Tags, tag)
			}
		}
		head.SetHeader(b.layout.Header(sequence, b.code))
		b.write(c.Lanes, head, symbols.Lane(0, from, to))
		symbols.Discard(to)
		if !b.Out.Send(c) {
			return nil
		}
		for left := b.Gap; left > 0 && !b.env.Interrupted(); left -= b.Out.Size() {
			if !b.Out.Send(b.silence(min(left, b.Out.Size()))) {
				return nil
			}
		}
	}
}

func (b *Framer) silence(n int) *graph.Chunk[complex64] {
	c := b.Out.Next(n)
	for _, lane := range c.Lanes {
		clear(lane)
	}
	return c
}

func (b *Framer) write(lanes [][]complex64, head frame.Keying, payload []stream.Symbol) {
	b.layout.WriteKnown(lanes, frame.LeadSilence, head)
	start := frame.LeadSilence + b.layout.PayloadStart()
	for k, symbol := range payload {
		antennas, x := b.layout.Sent(symbol.Pattern(), symbol.Point())
		for _, n := range antennas {
			lanes[n][start+k] = complex64(x)
		}
	}
}
