package rx

import (
	"context"
	"fmt"
	"math"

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

	[blocks.ber]
	type = "counter"
	seed = 1
	frames = 100`)
}

// Counter compares decisions with what was sent.
type Counter struct {
	In       graph.In[stream.Symbol]       `help:"decisions"`
	Sent     graph.In[stream.Symbol]       `optional:"true" help:"the symbols that were sent; needed on a link without frames"`
	PerFrame graph.Out[stream.FrameErrors] `port:"frames" optional:"true" help:"each frame's errors and estimated SNR"`
	Seed     int64                         `param:"seed" default:"1" help:"the seed of the bit source"`
	Frames   int64                         `param:"frames" min:"0" max:"1e12" help:"how many frames were sent; 0 if unknown"`
	Stop     bool                          `param:"stop" help:"end the run once the last of frames has arrived, for a source that has no end"`
	Result   graph.Result[Errors]

	env           *graph.Env
	constellation stream.Constellation
	packets       stream.Packets
	fading        stream.Fading
	errors        Errors
}

// Setup implements [graph.Block].
func (b *Counter) Setup(env *graph.Env) (err error) {
	format := b.In.Format()
	if b.constellation, err = constellationOf(format, "in"); err != nil {
		return err
	}
	b.env = env
	b.packets, _ = graph.Attr[stream.Packets](format)
	b.fading, _ = graph.Attr[stream.Fading](format)
	b.PerFrame.SetFormat(graph.Format{Lanes: 1})
	if !b.Sent.Connected() {
		if b.packets.Bits == 0 {
			return graph.BadPort("sent", "is needed on a link without frames; connect the mapper to it, as in \"mapper -> %s.sent\"", env.Name())
		}
		return nil
	}
	sent, err := constellationOf(b.Sent.Format(), "sent")
	if err != nil {
		return err
	}
	if sent.NT != b.constellation.NT || len(sent.Levels) != len(b.constellation.Levels) {
		return graph.BadPort("sent", "has %d antennas and %d levels, but the decisions have %d and %d; give both ends the same nt and m",
			sent.NT, len(sent.Levels), b.constellation.NT, len(b.constellation.Levels))
	}
	if packets, _ := graph.Attr[stream.Packets](b.Sent.Format()); packets != b.packets {
		return graph.BadPort("sent", "has %d bits a frame, but the decisions have %d; give both ends the same", packets.Bits, b.packets.Bits)
	}
	return nil
}

// Run implements [graph.Block].
func (b *Counter) Run(context.Context) error {
	b.errors = Errors{Framed: b.packets.Bits > 0}
	b.Result.Set(b.errors)
	defer func() { b.Result.Set(b.errors) }()
	if b.errors.Framed {
		return b.countFrames()
	}
	return b.countSymbols()
}

func (b *Counter) compare(sent, got []uint16) modem.Differences {
	return modem.Compare(sent, got, b.constellation.Levels[0] == 0)
}

func (b *Counter) countSymbols() error {
	width, fadeLength := int64(b.constellation.BitsPerSymbol()), int64(b.fading.Symbols)
	var inFade modem.Differences
	var fadeSoFar int64
	closeFade := func() {
		if fadeSoFar > 0 {
			b.errors.Fades.add(oneFade(inFade, fadeSoFar))
		}
		inFade, fadeSoFar = modem.Differences{}, 0
	}
	defer closeFade()
	for c, ok := b.In.Recv(); ok; c, ok = b.In.Recv() {
		for got := c.Lanes[0]; len(got) > 0; {
			limit := int64(len(got))
			if fadeLength > 1 {
				limit = min(limit, fadeLength-fadeSoFar)
			}
			sent, ok := b.Sent.RecvUpTo(int(limit))
			if !ok {
				return b.mismatch("more decisions arrived than the %d symbols sent", b.errors.Symbols)
			}
			d, n := b.compare(modem.Words(sent.Lanes[0]), modem.Words(got)), int64(sent.Len())
			got = got[n:]
			b.errors.count(d, n, n*width)
			if fadeLength <= 1 {
				b.errors.Fades.add(ownFades(d, n))
				continue
			}
			inFade.Add(d)
			if fadeSoFar += n; fadeSoFar == fadeLength {
				closeFade()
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
	return fmt.Errorf(problem+"; a detector must give one decision for each symbol", symbols)
}

func (b *Counter) countFrames() error {
	length := int64(b.packets.Symbols(b.constellation))
	trial, _ := graph.Shared[modem.Trial](b.env)
	truth := b.newTruth(length, trial.Index)
	losses := lossCount{sent: b.Frames}
	if trial.Length > 0 {
		losses.sent = (trial.Length + length - 1) / length
	}
	if b.Sent.Connected() {
		losses.sent = math.MaxInt64 // until its stream ends
	}
	decisions := graph.NewWindow(&b.In, 0)
	var strong strongFrames
	for from := int64(0); decisions.Fill(from + length); from += length {
		tags := decisions.TakeTags(from + length)
		start, ok := findTag(tags, stream.TagFrame)
		if !ok || start.Offset != from {
			return fmt.Errorf("no frame starts at decision %d; a detector must give one decision for each symbol, and pass the tags on", from)
		}
		sequence := int64(start.Value)
		sent, err := truth.symbols(sequence)
		if err != nil {
			return err
		}
		d := truth.compareFrame(b, sent, modem.Words(decisions.Lane(0, from, from+length)))
		b.errors.count(d, length, int64(b.packets.Bits))
		b.errors.Fades.add(oneFade(d, length))
		b.errors.FramesFound++
		b.errors.FramesLost += losses.before(sequence)
		b.Result.Set(b.errors)

		snr, _ := findTag(tags, stream.TagSNR)
		strong.add(snr.Value, d.Bit, b.packets.Bits)
		if b.PerFrame.Connected() {
			c := b.PerFrame.Next(1)
			c.Lanes[0][0] = stream.FrameErrors{
				Sequence: sequence, SNRdB: snr.Value, Symbols: length, SymbolErrors: d.Symbol,
				DetectableErrors: d.Detectable, LevelErrors: d.Level, Bits: int64(b.packets.Bits), BitErrors: d.Bit,
			}
			b.PerFrame.Send(c)
		}
		if b.Stop && losses.sent > 0 && losses.next >= losses.sent {
			b.env.Drain()
		}
		decisions.Discard(from + length)
	}
	if b.Sent.Connected() {
		losses.sent = truth.framesSent()
	}
	// A run that was cut short never sent its last frames.
	if !b.env.Interrupted() {
		b.errors.FramesLost += losses.atEnd()
	}
	if losses.highest >= losses.sent && losses.sent > 0 {
		b.env.Notef("found frame number %d although frames = %d; set frames to the number sent, or to 0 if that is unknown",
			losses.highest, losses.sent)
	}
	if strong.atChance() {
		b.env.Notef("about half the bits are wrong even in strong frames; is seed = %d the transmitter's?", b.Seed)
	}
	return nil
}
