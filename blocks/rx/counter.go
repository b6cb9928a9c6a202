package rx

import (
	"context"
	"fmt"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/modem"
)

func init() {
	flowfile.Register[Counter]("counter", `Counts symbol, level and bit errors, and lost frames

On a framed link it regenerates each frame's bits from the seed and the sequence
number, so it works on a recording; connect sent only if the data has another
source. Padding is not counted, nor are the symbols of lost frames. With
frames = 0 it can see only the losses between two frames that were found.

detectable_errors leaves out a wrong antenna when the level sent was zero,
which no receiver can get right.

In a coded frame, words and bits are counted in what the decoder gives to
decoded, and a word is wrong if any of its information bits is. The symbols are
still those of the detector, before decoding.

	[blocks.ber]
	type = "counter"
	seed = 1
	frames = 100`)
}

// Counter compares decisions with what was sent.
type Counter struct {
	In       graph.In[stream.Symbol]       `help:"decisions"`
	Sent     graph.In[stream.Symbol]       `optional:"true" help:"the symbols that were sent; needed on a link without frames"`
	Decoded  graph.In[stream.Bit]          `optional:"true" help:"the information bits of coded frames, from a decoder"`
	PerFrame graph.Out[stream.FrameErrors] `port:"frames" optional:"true" help:"each frame's errors and estimated SNR"`
	Seed     int64                         `param:"seed" default:"1" help:"the seed of the bit source"`
	Frames   int64                         `param:"frames" min:"0" max:"1e12" help:"how many frames were sent; 0 if unknown"`
	Stop     bool                          `param:"stop" help:"end the run once the last of frames has arrived, for a source that has no end"`
	Result   graph.Result[Errors]

	env      *graph.Env
	alphabet stream.Alphabet
	packets  stream.Packets
	fading   stream.Fading
	framed   bool // so that frames can be lost
	errors   Errors
	inFade   Errors // the part of errors that its Fades do not cover yet
}

// Setup implements [graph.Block].
func (b *Counter) Setup(env *graph.Env) (err error) {
	format := b.In.Format()
	if b.alphabet, err = stream.SymbolAlphabet(format, "in"); err != nil {
		return err
	}
	b.env = env
	b.packets, _ = graph.Attr[stream.Packets](format)
	b.fading, _ = graph.Attr[stream.Fading](format)
	coding, _ := graph.Attr[stream.Coding](format)
	if b.framed = b.packets.Bits > 0 && !coding.Unframed; !b.framed {
		env.Unused("frames", "on a link without frames")
		env.Unused("stop", "on a link without frames")
	}
	b.PerFrame.SetFormat(graph.Format{Lanes: 1})
	if b.Sent.Connected() {
		return b.checkSent()
	}
	if !b.framed {
		return graph.BadPort("sent", "is needed on a link without frames; connect the mapper to it, as in \"mapper -> %s.sent\"", env.Name())
	}
	if b.Frames == 0 && env.Chosen("stop") {
		env.Unused("stop", "with frames = 0, since no frame is then the last")
	}
	if source, known := graph.Attr[stream.Seeded](format); known && source.Seed != b.Seed {
		env.NoteParam("seed", "is not the bit source's %d, so about half the bits will count as wrong; give both the same", source.Seed)
	}
	return nil
}

func (b *Counter) checkSent() error {
	sent, err := stream.SymbolAlphabet(b.Sent.Format(), "sent")
	if err != nil {
		return err
	}
	if got := b.alphabet; sent.NT != got.NT || len(sent.Patterns) != len(got.Patterns) || len(sent.Points) != len(got.Points) {
		return graph.BadPort("sent", "is %s, but the decisions are %s; give both ends the same nt and m", sent, got)
	}
	if packets, _ := graph.Attr[stream.Packets](b.Sent.Format()); packets != b.packets {
		return graph.BadPort("sent", "has %d bits a frame, but the decisions have %d; give both ends the same", packets.Bits, b.packets.Bits)
	}
	b.env.Unused("seed", "while sent is connected")
	if b.framed {
		b.env.Unused("frames", "while sent is connected")
	}
	return nil
}

// Run implements [graph.Block].
func (b *Counter) Run(ctx context.Context) (err error) {
	b.errors = Errors{Framed: b.framed}
	b.Result.Set(b.errors)
	defer func() { b.Result.Set(b.errors) }()
	if b.packets.Bits > 0 {
		err = b.newFrameCounter().run(ctx)
	} else {
		err = b.countSymbols()
	}
	if err == nil {
		codes.Finish(&b.Decoded)
	}
	return err
}

func (b *Counter) compare(sent, got []uint16) modem.Differences {
	return modem.Compare(sent, got, b.alphabet.Points[0] == 0)
}

// add takes symbols whose errors may depend on each other. They end a fade, unless
// a symbol-level channel keeps its gains for the next.
func (b *Counter) add(counts Errors) {
	b.errors.Add(counts)
	if b.inFade.Add(counts); b.inFade.Symbols%int64(max(1, b.fading.Symbols)) == 0 {
		b.closeFade()
	}
}

func (b *Counter) closeFade() {
	b.errors.Fades.Add(b.inFade.AsOneFade().Fades)
	b.inFade = Errors{}
}

func (b *Counter) countSymbols() error {
	width, fadeLength := int64(b.alphabet.BitsPerSymbol()), int64(b.fading.Symbols)
	defer b.closeFade()
	for c, ok := b.In.Recv(); ok; c, ok = b.In.Recv() {
		for got := c.Lanes[0]; len(got) > 0; {
			limit := int64(len(got))
			if fadeLength > 1 {
				limit = min(limit, fadeLength-b.inFade.Symbols)
			}
			sent, ok := b.Sent.RecvUpTo(int(limit))
			if !ok {
				return b.mismatch("more decisions arrived than the %d symbols sent", b.errors.Symbols)
			}
			d, n := b.compare(modem.Words(sent.Lanes[0]), modem.Words(got)), int64(sent.Len())
			got = got[n:]
			if counts := errorsOf(d, n, n*width); fadeLength > 1 {
				b.add(counts)
			} else {
				counts.Fades = ownFades(d, n)
				b.errors.Add(counts)
			}
		}
		b.Result.Set(b.errors)
	}
	if _, more := b.Sent.Recv(); more {
		return b.mismatch("the decisions ended after %d symbols, before what was sent", b.errors.Symbols)
	}
	return nil
}

// mismatch is the error for streams that do not pair up, unless the run was cut
// short.
func (b *Counter) mismatch(problem string, symbols int64) error {
	if b.env.Interrupted() {
		return nil
	}
	return fmt.Errorf(problem+"; a detector must give one decision for each symbol, and a head or skip must stand before the mapper's output branches", symbols)
}
