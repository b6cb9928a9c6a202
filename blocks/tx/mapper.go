package tx

import (
	"context"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/modem"
)

func init() {
	flowfile.Register[Mapper]("mapper", `Maps bits to antennas and a point

Each symbol takes the bits that choose the antenna, or the pattern of active
antennas, in natural binary, then log2(m) bits that choose the point, in Gray
code. Zeros pad the end of a frame, or of the stream, to a whole symbol. The
points have unit mean energy, which the active antennas share.

	pam:  s = first_level + {0 … m-1}
	qam:  s = a grid of odd integers; the bits of I come before those of Q
	psk:  s = exp(2πj·{0 … m-1}/m)

	[blocks.mapper]
	type = "mapper"
	nt = 2
	m = 4`)
}

// Mapper maps bits to SM symbols.
type Mapper struct {
	In  graph.In[stream.Bit]     `help:"bits"`
	Out graph.Out[stream.Symbol] `help:"symbols"`
	stream.Modulation
	stream.Scheme
	Symbols int64 `param:"symbols" min:"0" max:"1e15" help:"stop after this many symbols, rounded up to whole frames; 0 to go on"`

	env      *graph.Env
	alphabet stream.Alphabet
	packets  stream.Packets
	limit    int64
}

// Setup implements [graph.Block].
func (b *Mapper) Setup(env *graph.Env) (err error) {
	if b.alphabet, err = b.Alphabet(env, b.Modulation); err != nil {
		return err
	}
	format := b.In.Format()
	if format.Lanes != 1 {
		return graph.BadPort("in", "has %d lanes of bits; the mapper takes one", format.Lanes)
	}
	b.env, b.limit = env, b.Symbols
	b.packets, _ = graph.Attr[stream.Packets](format)
	if trial := env.Trial(); trial.Length > 0 {
		b.limit = trial.Length
	}
	if b.limit == 0 {
		b.limit = math.MaxInt64
	}
	format.Rate = 0
	b.Out.SetFormat(stream.WithAlphabet(format, b.alphabet))
	return nil
}

// Run implements [graph.Block].
func (b *Mapper) Run(context.Context) error {
	mapping := modem.NewMapping(len(b.alphabet.Patterns), len(b.alphabet.Points))
	width := int64(b.alphabet.BitsPerSymbol())
	bits := graph.NewWindow(&b.In, 0)
	for from := int64(0); b.Out.Offset() < b.limit; {
		to := from + int64(b.packets.Bits)
		if b.packets.Bits == 0 {
			to = from + width*min(int64(b.Out.Size()), b.limit-b.Out.Offset())
		}
		if !bits.Fill(to) {
			if to = bits.Len(); to <= from || b.packets.Bits > 0 && b.env.Interrupted() {
				break
			}
		}
		c := b.Out.Next(int((to - from + width - 1) / width))
		mapping.Map(modem.Words(c.Lanes[0]), modem.Bytes(bits.Lane(0, from, to)))
		for _, tag := range bits.TakeTags(to) {
			tag.Offset = c.Offset + (tag.Offset-from)/width
			c.Tags = append(c.Tags, tag)
		}
		if !b.Out.Send(c) {
			break
		}
		from = to
		bits.Discard(from)
	}
	return nil
}
