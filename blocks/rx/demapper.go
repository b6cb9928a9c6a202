package rx

import (
	"context"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/modem"
)

func init() {
	flowfile.Register[Demapper]("demapper", `Turns symbols back into bits

The inverse of the mapper. It drops the padding at the end of each frame.

	[blocks.demapper]
	type = "demapper"`)
}

// Demapper turns SM symbols into bits.
type Demapper struct {
	In  graph.In[stream.Symbol] `help:"symbols"`
	Out graph.Out[stream.Bit]   `help:"bits, with a tag at each frame's start"`

	alphabet stream.Alphabet
	packets  stream.Packets
}

// Setup implements [graph.Block].
func (b *Demapper) Setup(*graph.Env) (err error) {
	format := b.In.Format()
	b.packets, _ = graph.Attr[stream.Packets](format)
	b.alphabet, err = stream.AnySymbolAlphabet(format, "in")
	b.Out.SetFormat(format)
	return err
}

// Run implements [graph.Block].
func (b *Demapper) Run(context.Context) error {
	mapping := modem.MappingOf(b.alphabet)
	width := b.alphabet.BitsPerSymbol()
	frameLength := b.packets.SymbolsOf(b.alphabet)
	padding := frameLength*width - b.packets.Bits
	for done := 0; ; {
		limit := b.Out.Size()
		if frameLength > 0 {
			limit = frameLength - done
		}
		src, ok := b.In.RecvUpTo(limit)
		if !ok {
			return nil
		}
		bits := src.Len() * width
		if done += src.Len(); done == frameLength {
			bits, done = bits-padding, 0
		}
		dst := b.Out.Next(bits)
		mapping.Demap(modem.Bytes(dst.Lanes[0]), modem.Words(src.Lanes[0]))
		for _, tag := range src.Tags {
			tag.Offset = dst.Offset + (tag.Offset-src.Offset)*int64(width)
			dst.Tags = append(dst.Tags, tag)
		}
		if !b.Out.Send(dst) {
			return nil
		}
	}
}
