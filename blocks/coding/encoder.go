package coding

import (
	"context"
	"fmt"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/fec"
	"github.com/smflow/smflow/internal/phy/modem"
)

func init() {
	flowfile.Register[Encoder]("encoder", `Adds an error-correcting code, and interleaves

The codes are ldpc-N-R, of IEEE 802.11, with N = 648, 1296 or 1944 and R = 1/2,
2/3, 3/4 or 5/6; conv-R, the convolutional code with K = 7, at those rates or
7/8; any LDPC code in an alist file; and those that a program has registered.

A frame holds as many words as fit in frame_bits, or one convolutional
word. Give the source the same code and frame_bits, so that it leaves room for
the parity. A stream without frames is simply cut into words.

	[blocks.encoder]
	type = "encoder"
	code = "ldpc-1944-1/2"
	frame_bits = 4000`)
}

// Encoder turns information bits into frames of interleaved codewords.
type Encoder struct {
	In        graph.In[stream.Bit]  `help:"information bits"`
	Out       graph.Out[stream.Bit] `help:"coded bits, with tags for the frame and the code at each frame's start"`
	Code      string                `param:"code" default:"none" help:"none, a code's name, or an alist file"`
	FrameBits int                   `param:"frame_bits" min:"0" max:"65536" help:"coded bits in each frame; 0 for one word, of 1944 bits if it is convolutional"`

	env    *graph.Env
	layout *fec.Frame
	framed bool
}

// Idle implements [flowfile.Idler].
func (b *Encoder) Idle() bool { return codes.IsNone(b.Code) }

// Setup implements [graph.Block].
func (b *Encoder) Setup(env *graph.Env) error {
	format := b.In.Format()
	b.Out.SetFormat(format)
	code, err := codes.Load(env, b.Code)
	if code == nil {
		return err
	}
	if earlier, coded := graph.Attr[stream.Coding](format); coded {
		return graph.BadPort("in", "is already coded with %s, and a frame can name only one code; remove one encoder", earlier.Name)
	}
	if format.Lanes != 1 {
		return graph.BadPort("in", "has %d lanes of bits; the encoder takes one", format.Lanes)
	}
	if b.layout, err = code.Frame(b.FrameBits); err != nil {
		return graph.BadParam("frame_bits", "%v", err)
	}
	packets, framed := graph.Attr[stream.Packets](format)
	if framed && packets.Bits != b.layout.Payload() {
		return graph.BadPort("in", "has %d bits a frame, but %d bits of %s carry %d; give the source and the encoder the same code and frame_bits",
			packets.Bits, b.layout.Bits, code.Name, b.layout.Payload())
	}
	if used := b.layout.Words * b.layout.N; !code.Convolutional() && 10*used < 9*b.layout.Bits {
		env.NoteParam("frame_bits", "leaves %d bits of each frame as filler; a multiple of %d leaves none", b.layout.Bits-used, b.layout.N)
	}
	b.env, b.framed = env, framed
	format.Rate = 0
	format = graph.WithAttr(codes.Carry(format, code), stream.Packets{Bits: b.layout.Bits})
	b.Out.SetFormat(graph.WithAttr(format, stream.Coding{
		ID: code.ID, Name: code.Name, Rate: float64(b.layout.K) / float64(b.layout.N), Unframed: !framed,
	}))
	return nil
}

// Run implements [graph.Block].
func (b *Encoder) Run(ctx context.Context) error {
	if b.layout == nil {
		return graph.Pass(&b.In, &b.Out)
	}
	information, length := graph.NewWindow(&b.In, 0), int64(b.layout.Payload())
	for from := int64(0); ; from += length {
		if !information.Fill(from + length) {
			left := information.Len() - from
			if left <= 0 || b.env.Interrupted() || ctx.Err() != nil {
				return nil
			}
			if b.framed {
				return fmt.Errorf("the input ended %d bits into a frame of %d; send whole frames", left, length)
			}
			// The window pads the last word with zeros.
		}
		c := b.Out.Next(b.layout.Bits)
		b.layout.Encode(modem.Bytes(c.Lanes[0]), modem.Bytes(information.Lane(0, from, from+length)))
		if !b.framed {
			c.Tags = append(c.Tags, graph.Tag{Key: stream.TagFrame, Value: float64(from / length)})
		}
		c.Tags = append(c.Tags, information.TakeTags(from+length)...)
		c.Tags = append(c.Tags, graph.Tag{Key: stream.TagCode, Value: float64(b.layout.ID)})
		for i := range c.Tags {
			c.Tags[i].Offset = c.Offset // an information bit has no one place in the frame
		}
		if !b.Out.Send(c) {
			return nil
		}
		information.Discard(from + length)
	}
}
