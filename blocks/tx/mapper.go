package tx

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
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

With a codebook, the bits choose a row of a table instead, the first bit highest.
The table is scaled to a mean energy of 1 in each channel use.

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
	Symbols int64  `param:"symbols" min:"0" max:"1e15" help:"stop after this many symbols, rounded up to whole frames; 0 to go on"`
	Known   string `param:"known" help:"the frame, as on the framer; its payload rows set frame_bits"`

	labeller labeller
}

// Setup implements [graph.Block].
func (b *Mapper) Setup(env *graph.Env) error {
	alphabet, err := b.AnyAlphabet(env, b.Modulation)
	if err != nil {
		return err
	}
	err = b.labeller.setup(env, &b.In, &b.Out, alphabet, b.Symbols)
	b.Out.SetFormat(graph.WithAttr(b.Out.Format(), b.Unit(b.Modulation)))
	return err
}

// Run implements [graph.Block].
func (b *Mapper) Run(context.Context) error { return b.labeller.run(&b.In, &b.Out) }

// AlphabetMapper holds the ports and the Run of a mapper of your own, which
// embeds it and adds a Setup that calls SetAlphabet.
type AlphabetMapper struct {
	In      graph.In[stream.Bit]     `help:"bits"`
	Out     graph.Out[stream.Symbol] `help:"symbols"`
	Symbols int64                    `param:"symbols" min:"0" max:"1e15" help:"stop after this many symbols, rounded up to whole frames; 0 to go on"`

	labeller labeller
}

// SetAlphabet checks a and makes it the mapper's. The points may have any
// scale. Without patterns, one antenna is on at a time. [stream.NewCodebook] makes
// an alphabet of any table, with any number of bits in a channel use.
func (b *AlphabetMapper) SetAlphabet(env *graph.Env, a stream.Alphabet) error {
	if a.Points = sm.NormalisePoints(a.Points); a.Patterns == nil && a.Codebook == nil {
		a.Patterns = sm.Patterns(a.NT, 1)
	}
	if err := a.Check(); err != nil {
		return fmt.Errorf("its alphabet %w", err)
	}
	return b.labeller.setup(env, &b.In, &b.Out, a, b.Symbols)
}

// Run implements [graph.Block].
func (b *AlphabetMapper) Run(context.Context) error { return b.labeller.run(&b.In, &b.Out) }

// labeller is the work of a mapper, once its alphabet is known.
type labeller struct {
	env      *graph.Env
	alphabet stream.Alphabet
	packets  stream.Packets
	limit    int64
}

func (b *labeller) setup(env *graph.Env, in *graph.In[stream.Bit], out *graph.Out[stream.Symbol], a stream.Alphabet, symbols int64) error {
	format := in.Format()
	if format.Lanes != 1 {
		return graph.BadPort("in", "has %d lanes of bits; the mapper takes one", format.Lanes)
	}
	b.env, b.alphabet = env, a
	b.packets, _ = graph.Attr[stream.Packets](format)
	b.limit = cmp.Or(env.Trial().Length, symbols, math.MaxInt64)
	format.Rate = 0
	out.SetFormat(stream.WithAlphabet(format, a))
	return nil
}

func (b *labeller) run(in *graph.In[stream.Bit], out *graph.Out[stream.Symbol]) error {
	mapping := modem.MappingOf(b.alphabet)
	width := int64(b.alphabet.BitsPerSymbol())
	bits := graph.NewWindow(in, 0)
	for from := int64(0); out.Offset() < b.limit; {
		to := from + int64(b.packets.Bits)
		if b.packets.Bits == 0 {
			to = from + width*min(int64(out.Size()), b.limit-out.Offset())
		}
		if !bits.Fill(to) {
			if to = bits.Len(); to <= from || b.packets.Bits > 0 && b.env.Interrupted() {
				break
			}
		}
		c := out.Next(int((to - from + width - 1) / width))
		mapping.Map(modem.Words(c.Lanes[0]), modem.Bytes(bits.Lane(0, from, to)))
		for _, tag := range bits.TakeTags(to) {
			tag.Offset = c.Offset + (tag.Offset-from)/width
			c.Tags = append(c.Tags, tag)
		}
		if !out.Send(c) {
			break
		}
		from = to
		bits.Discard(from)
	}
	return nil
}
