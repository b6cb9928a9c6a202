package rx

import (
	"context"
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/acquire"
	"github.com/smflow/smflow/internal/phy/frame"
)

func init() {
	flowfile.Register[Sync]("sync", `Finds frames, and reads them out at one sample a symbol

A Schmidl-Cox metric over all antennas finds the preamble, and the header's CRC
confirms it. The known symbols give fine timing, clock offset, carrier offset
(best under a twentieth of the symbol rate), DC offset and LO leakage, all of which are
removed, as are IQ imbalance and skew between the receive antennas. Nothing
depends on the amplitude scale. A frame that lost samples is dropped whole. Its
findings name what else is wrong with the link.

	M(d) = |Σ r[d+k+32]·conj(r[d+k])| / (½ Σ |r[d+k]|² + |r[d+k+32]|²)

	[blocks.sync]
	type = "sync"
	nt = 2
	m = 4
	frame_bits = 4000`)
}

// maxFrameBytes limits the samples that must be held to read one frame.
const maxFrameBytes = 1 << 30

// Sync finds frames in IQ samples.
type Sync struct {
	In graph.In[complex64] `help:"samples from the matched filter"`
	FrameFinder
}

// FrameFinder holds the outputs and parameters that [Sync] and [EnvelopeSync]
// share.
type FrameFinder struct {
	Out    graph.Out[complex64]    `help:"whole frames, preamble to trailer, each with a tag at its start"`
	Frames graph.Out[stream.Frame] `optional:"true" help:"where each frame was, and its offsets"`
	stream.Modulation
	stream.Scheme
	FrameBits   int     `param:"frame_bits" default:"4000" min:"1" max:"65536" help:"payload bits in each frame"`
	Training    int     `param:"training" default:"40" min:"1" max:"4096" help:"training symbols, as set on the framer"`
	MaxClockPPM float64 `param:"max_clock_ppm" default:"100" min:"0" max:"1000" help:"the largest sample clock offset to follow; a frame that slips further counts as damaged"`
	SymbolRate  float64 `param:"symbol_rate" default:"1e6" min:"1e-3" max:"1e10" help:"symbols per second, for reporting offsets in hertz where the samples have no rate"`
	Result      graph.Result[SyncReport]

	env     *graph.Env
	config  acquire.Config
	origin  stream.Origin
	skipped stream.Skipped
	rate    symbolRate
}

// Setup implements [graph.Block].
func (b *Sync) Setup(env *graph.Env) error { return b.setup(env, b.In.Format(), false) }

// Run implements [graph.Block].
func (b *Sync) Run(context.Context) error {
	window := graph.NewWindow(&b.In, b.config.History())
	b.run(&gapLog[complex64]{Window: window, lane: window.Lane})
	return nil
}

func (b *FrameFinder) setup(env *graph.Env, in graph.Format, blind bool) error {
	alphabet, err := b.Alphabet(env, b.Modulation)
	if err != nil {
		return err
	}
	pulse, shaped := graph.Attr[stream.Pulse](in)
	origin, filtered := graph.Attr[stream.Origin](in)
	if !shaped || !filtered {
		return graph.BadPort("in", "its samples have not been through a matched_filter; put one before this block")
	}
	packets := stream.Packets{Bits: b.FrameBits}
	b.env, b.origin, b.rate = env, origin, symbolRate{hertz: in.Rate / float64(pulse.SPS)}
	if in.Rate == 0 {
		b.rate = symbolRate{hertz: b.SymbolRate, assumed: true}
	} else if math.Abs(b.SymbolRate/b.rate.hertz-1) > 0.01 {
		env.Unused("symbol_rate", "here: the samples' own rate makes it %g", b.rate.hertz)
	}
	b.skipped, _ = graph.Attr[stream.Skipped](in)
	b.config = acquire.Config{
		Layout:   frame.NewLayout(alphabet, b.FrameBits, b.Training),
		Antennas: in.Lanes, SPS: pulse.SPS, Rolloff: pulse.Rolloff, MaxDrift: b.MaxClockPPM * 1e-6, Blind: blind,
		SymbolRate: b.rate.hertz,
	}
	if in.Lanes > 64 {
		return graph.BadPort("in", "has %d antennas; the receiver takes 64 at most", in.Lanes)
	}
	if size := int64(b.config.Layout.Length()) * int64(8*pulse.SPS*in.Lanes); size > maxFrameBytes {
		return graph.BadParam("frame_bits", "one frame would fill %d MiB, and the limit is %d; use shorter frames",
			size>>20, maxFrameBytes>>20)
	}
	if sent, known := stream.AlphabetOf(in); known && sent.NT != b.NT {
		return graph.BadParam("nt", "is %d, but the stream was sent from %d antennas; give both ends the same nt", b.NT, sent.NT)
	}
	if least := frame.MinTraining * b.NT; b.Training < least {
		env.Unused("training", "below %d, since each antenna sends at least %d training symbols", least, frame.MinTraining)
	}
	out := graph.WithAttr(stream.WithAlphabet(in, alphabet), packets)
	out = stream.WithLayout(graph.WithAttr(out, stream.Framing{Training: b.Training}), b.config.Layout.Plan())
	out.Rate = 0
	b.Out.SetFormat(graph.WithAttr(graph.WithoutAttr[stream.Pulse](out), b.rate))
	out.Lanes = 1
	b.Frames.SetFormat(graph.WithAttr(out, frameSearch{&b.Result}))
	return nil
}

// frameInput is what a frame finder reads.
type frameInput interface {
	acquire.Samples
	Len() int64
	brokenBetween(from, to int64) bool
}

func (b *FrameFinder) run(in frameInput) {
	var finder *acquire.Synchroniser
	var tally syncTally
	publish := func(ended bool) { b.Result.Set(b.report(tally, finder, in.Len(), ended)) }
	config := b.config
	config.Searching = func() { publish(false) }
	finder = acquire.New(config, in)
	publish(false)
	for wanted := true; wanted; {
		found, ok := finder.Next()
		if !ok {
			break
		}
		if in.brokenBetween(int64(found.Start), int64(found.Start+found.Period*float64(found.Length))) {
			finder.Rejected.Damaged++
			continue
		}
		place := b.describe(found)
		tally.add(place)
		publish(false)

		c := b.Out.Next(b.config.Layout.Length())
		found.CopyTo(c.Lanes)
		c.Tags = b.frameTags(c.Tags, c.Offset, found)
		wanted = b.Out.Send(c)
		if b.Frames.Connected() {
			described := b.Frames.Next(1)
			described.Lanes[0][0] = place
			wanted = b.Frames.Send(described) || wanted
		}
	}
	publish(!b.env.Interrupted())
	if rejected := finder.Rejected; rejected.Foreign > 0 {
		b.env.Notef("skipped %d frames: %s", rejected.Foreign, rejected.Mismatch)
	}
}

// frameTags appends the tags that start a frame.
func (b *FrameFinder) frameTags(tags []graph.Tag, offset int64, found acquire.Frame) []graph.Tag {
	tags = append(tags, graph.Tag{Offset: offset, Key: stream.TagFrame, Value: float64(found.Sequence)})
	tags = append(tags, graph.Tag{Offset: offset, Key: stream.TagTime, Value: b.seconds(found)})
	if found.Code != 0 {
		tags = append(tags, graph.Tag{Offset: offset, Key: stream.TagCode, Value: float64(found.Code)})
	}
	if !b.rate.assumed {
		symbols := frame.LeadSilence + found.Length + frame.TailSilence
		tags = append(tags, graph.Tag{Offset: offset, Key: stream.TagAirtime, Value: float64(symbols) / b.rate.hertz})
	}
	return tags
}

func (b *FrameFinder) describe(found acquire.Frame) stream.Frame {
	return stream.Frame{
		Sequence:       found.Sequence,
		Start:          max(0, int64(math.Round(found.Start*b.origin.Step+b.skipped.Samples))),
		Length:         int64(math.Round(found.Period * float64(found.Length) * b.origin.Step)),
		CarrierOffset:  found.Carrier / (2 * math.Pi),
		ClockOffsetPPM: (found.Period/float64(b.config.SPS) - 1) * 1e6,
	}
}

// gapLog is a window that remembers where its source reported breaks.
type gapLog[T any] struct {
	*graph.Window[T]
	lane func(lane int, from, to int64) []complex64
	gaps []int64
}

func (g *gapLog[T]) Lane(lane int, from, to int64) []complex64 { return g.lane(lane, from, to) }

func (g *gapLog[T]) Discard(before int64) {
	g.Window.Discard(before)
	g.collect()
	g.gaps = slices.DeleteFunc(g.gaps, func(gap int64) bool { return gap < before })
}

func (g *gapLog[T]) collect() {
	for _, tag := range g.TakeTags(g.Len()) {
		if tag.Key == stream.TagGap {
			g.gaps = append(g.gaps, tag.Offset)
		}
	}
}

func (g *gapLog[T]) brokenBetween(from, to int64) bool {
	g.collect()
	return slices.ContainsFunc(g.gaps, func(gap int64) bool { return from < gap && gap < to })
}

// seconds is the time at which a frame starts.
func (b *FrameFinder) seconds(found acquire.Frame) float64 {
	return max(0, found.Start+b.skipped.Samples/b.origin.Step) / (float64(b.config.SPS) * b.rate.hertz)
}
