package rx

import (
	"context"
	"fmt"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[Counter]("counter", `Counts symbol, level and bit errors, and lost frames

On a framed link it regenerates each frame's bits from the seed and the sequence
number, so it works on a recording. For other data, name a file in the parameter
sent, or connect the port sent. Received frames that have no header get no error
rate without one of these. Padding is not counted, nor are the symbols of lost
frames. With frames = 0 it can see only the losses between two frames that were
found. If settings change during the run, it counts each stretch by itself.

detectable_errors leaves out a wrong antenna when the level sent was zero,
which no receiver can get right.

In a coded frame, words and bits are counted in what the decoder gives to
decoded, and a word is wrong if any of its information bits is. The symbols are
still those of the detector, before decoding. goodput is the information bits of
the words, or uncoded frames, that have no error, for each channel use of payload.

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
	PerFrame graph.Out[stream.FrameErrors] `port:"frames" optional:"true" help:"each frame's time, errors and estimated SNR, and the frames lost before it"`
	Seed     int64                         `param:"seed" default:"1" help:"the seed of the bit source, unless a recording states it"`
	Frames   int64                         `param:"frames" min:"0" max:"1e12" help:"how many frames were sent; 0 if unknown"`
	Stop     bool                          `param:"stop" help:"end the run once the last of frames has arrived, for a source that has no end"`
	SentFile string                        `param:"sent" help:"an array file with what was sent, in one frame or in all: bits, or antenna and level"`
	Result   graph.Result[Errors]

	env          *graph.Env
	reference    Reference
	port         sentPort
	alphabet     stream.Alphabet
	packets      stream.Packets
	fading       stream.Fading
	framed       bool // so that frames can be lost
	snr, goodput *graph.Measure

	errors    Errors
	inFade    Errors // the part of errors that its Fades do not cover yet
	stretches stretches
}

// Setup implements [graph.Block].
func (b *Counter) Setup(env *graph.Env) error {
	format := b.In.Format()
	b.env, b.reference = env, Reference{Seed: b.Seed, SentFile: b.SentFile}
	if b.Sent.Connected() {
		b.reference.port = b.port.read
	}
	if err := b.reference.Prepare(env, format, b.Decoded.Format()); err != nil {
		return err
	}
	b.alphabet = b.reference.shape.Alphabet
	b.packets, _ = graph.Attr[stream.Packets](format)
	b.fading, _ = graph.Attr[stream.Fading](format)
	if b.framed = !b.reference.shape.Unframed; !b.framed {
		env.Unused("frames", "on a link without frames")
		env.Unused("stop", "on a link without frames")
	} else {
		b.snr = env.MeanDB("estimated_snr_db")
	}
	if b.packets.Bits > 0 {
		b.goodput = env.Mean("goodput")
	}
	b.PerFrame.SetFormat(stream.WithAlphabet(graph.Format{Lanes: 1}, b.alphabet))
	_, seeded := graph.Attr[stream.Seeded](format)
	_, unseeded := graph.Attr[stream.Unseeded](format)
	switch playedBack := (seeded || unseeded) && !b.reference.linked; {
	case b.Sent.Connected():
		return b.checkSent()
	case !b.framed && b.SentFile == "" && !playedBack:
		return graph.BadPort("sent", "is needed on a link without frames; connect the mapper to it, as in \"mapper -> %s.sent\"", env.Name())
	case b.framed && b.Frames == 0 && b.SentFile == "" && env.Chosen("stop"):
		env.Unused("stop", "with frames = 0, since no frame is then the last")
	}
	return nil
}

func (b *Counter) checkSent() error {
	sent, err := stream.AnySymbolAlphabet(b.Sent.Format(), "sent")
	if err != nil {
		return err
	}
	if got := b.alphabet; sent.NT != got.NT || sent.Size() != got.Size() || len(sent.Points) != len(got.Points) {
		return graph.BadPort("sent", "is %s, but the decisions are %s; give both ends the same nt and m", sent, got)
	}
	if packets, _ := graph.Attr[stream.Packets](b.Sent.Format()); packets != b.packets {
		return graph.BadPort("sent", "has %d bits a frame, but the decisions have %d; give both ends the same", packets.Bits, b.packets.Bits)
	}
	b.env.Unused("seed", "while sent is connected")
	b.env.Unused("sent", "while the port of that name is connected")
	if b.framed {
		b.env.Unused("frames", "while sent is connected")
	}
	return nil
}

// Run implements [graph.Block].
func (b *Counter) Run(ctx context.Context) (err error) {
	defer b.reference.Release()
	b.errors, b.stretches = Errors{Framed: b.framed, Codebook: b.alphabet.Codebook != nil}, stretches{env: b.env, format: b.In.Format()}
	b.Result.Set(b.errors)
	defer func() { b.Result.Set(b.counts()) }()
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

func (b *Counter) counts() Errors { return b.stretches.splitUp(b.errors) }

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
		if !b.reference.Known() {
			b.errors.Unchecked += int64(c.Len())
			b.Result.Set(b.errors)
			continue
		}
		for got := c.Lanes[0]; len(got) > 0; {
			limit, time := b.stretches.steady(b.errors.Symbols, int64(len(got)))
			if fadeLength > 1 {
				limit = min(limit, fadeLength-b.inFade.Symbols)
			}
			sent, err := b.nextSent(int(limit))
			if sent == nil {
				return err
			}
			d, n := b.reference.differences(sent, got), int64(len(sent))
			got = got[n:]
			counts := errorsOf(d, n, n*width)
			counts.Codebook = b.errors.Codebook
			if b.stretches.add(time, time, counts); fadeLength > 1 {
				b.add(counts)
			} else {
				counts.Fades = ownFades(d, n)
				b.errors.Add(counts)
			}
		}
		b.Result.Set(b.counts())
	}
	if _, more := b.Sent.Recv(); more {
		return b.mismatch("the decisions ended after %d symbols, before what was sent", b.errors.Symbols)
	}
	if file := b.reference.file; file != nil && file.Symbols(b.alphabet) > b.errors.Symbols && !b.env.Interrupted() {
		b.env.Notef("%s holds %d symbols, and the %d decisions were compared with the first of them", b.SentFile, file.Symbols(b.alphabet), b.errors.Symbols)
	}
	return nil
}

// nextSent returns up to n of the symbols that come next on a link without frames.
func (b *Counter) nextSent(n int) ([]stream.Symbol, error) {
	done := b.errors.Symbols
	if b.Sent.Connected() {
		if c, ok := b.Sent.RecvUpTo(n); ok {
			return c.Lanes[0], nil
		}
		return nil, b.mismatch("more decisions arrived than the %d symbols sent", done)
	}
	if file := b.reference.file; file != nil {
		if n = int(min(int64(n), file.Symbols(b.alphabet)-done)); n == 0 {
			return nil, fmt.Errorf("more decisions arrived than the %d symbols in %s; give sent all that was sent", done, b.SentFile)
		}
	}
	piece, err := b.reference.payload(done/pieceSymbols, nil)
	if err != nil {
		return nil, err
	}
	rest := piece.Symbols[done%pieceSymbols:]
	return rest[:min(n, len(rest))], nil
}

// mismatch is the error for streams that do not pair up, unless the run was cut
// short.
func (b *Counter) mismatch(problem string, symbols int64) error {
	if b.env.Interrupted() {
		return nil
	}
	return fmt.Errorf(problem+"; a detector must give one decision for each symbol, and a head or skip must stand before the mapper's output branches", symbols)
}
