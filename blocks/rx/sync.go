package rx

import (
	"cmp"
	"context"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/acquire"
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

With known, it looks for those symbols instead, follows the clock through the
payload, and numbers the frames by their place in time. It then leaves IQ
imbalance and skew as they are.

	[blocks.sync]
	type = "sync"
	nt = 2
	m = 4
	frame_bits = 4000`)
}

const (
	// maxFrameBytes limits the samples that must be held to read one frame.
	maxFrameBytes   = 1 << 30
	maxSyncAntennas = 64
)

// Sync finds frames in IQ samples.
type Sync struct {
	In graph.In[complex64] `help:"samples from the matched filter"`
	FrameFinder
}

// FrameFinder holds the outputs and parameters that [Sync] and [EnvelopeSync]
// share.
type FrameFinder struct {
	Out      graph.Out[complex64]       `help:"whole frames, an item for each row of their layout, each with a tag at its start"`
	Frames   graph.Out[stream.Frame]    `optional:"true" help:"where each frame was, and its offsets"`
	Progress graph.Out[stream.Progress] `optional:"true" help:"how far the search has come, which shows that a frame was lost"`
	stream.Modulation
	stream.Scheme
	FrameBits   int     `param:"frame_bits" default:"4000" min:"1" max:"65536" help:"payload bits in each frame"`
	Training    int     `param:"training" default:"40" min:"1" max:"4096" help:"training symbols, as set on the framer"`
	Known       string  `param:"known" help:"your own frame, as on the framer; empty for the stock frame, or the one that a recording describes"`
	Gap         int     `param:"gap" min:"0" max:"1e9" help:"with known, the silent symbols after each frame, for counting lost frames; 0 learns them from the frames"`
	Code        string  `param:"code" default:"none" help:"with known, the code of the payload, which no header then names"`
	MaxClockPPM float64 `param:"max_clock_ppm" default:"100" min:"0" max:"1000" help:"the largest sample clock offset to follow; a stock frame that slips further counts as damaged"`
	SymbolRate  float64 `param:"symbol_rate" default:"1e6" min:"1e-3" max:"1e10" help:"symbols per second, for times and hertz where the samples have no rate"`
	Result      graph.Result[SyncReport]

	env     *graph.Env
	config  acquire.Config
	layout  stream.Layout
	own     *acquire.OwnFrame // nil for the stock frame
	ownCode int
	origin  stream.Origin
	skipped stream.Skipped
	// rateAssumed says that the symbol rate is the parameter's, since the samples have none.
	rateAssumed bool
}

// Setup implements [graph.Block].
func (b *Sync) Setup(env *graph.Env) error { return b.setup(env, b.In.Format(), false) }

// Run implements [graph.Block].
func (b *Sync) Run(context.Context) error {
	in := newTaggedWindow(&b.In, &b.FrameFinder)
	in.lane = in.Window.Lane
	b.run(in)
	return nil
}

func (b *FrameFinder) setup(env *graph.Env, in graph.Format, blind bool) error {
	alphabet, err := b.AnyAlphabet(env, b.Modulation)
	if err != nil {
		return err
	}
	if err := stream.FramedAlphabet(alphabet); err != nil {
		return graph.BadParam("codebook", "%v", err)
	}
	pulse, shaped := graph.Attr[stream.Pulse](in)
	origin, filtered := graph.Attr[stream.Origin](in)
	if !shaped || !filtered {
		return graph.BadPort("in", "its samples have not been through a matched_filter; put one before this block")
	}
	if in.Lanes > maxSyncAntennas {
		return graph.BadPort("in", "has %d antennas; the receiver takes %d at most", in.Lanes, maxSyncAntennas)
	}
	if sent, known := stream.AnyAlphabetOf(in); known && sent.NT != alphabet.NT {
		return graph.BadParam("nt", "is %d, but the stream was sent from %d antennas; give both ends the same nt", alphabet.NT, sent.NT)
	}
	rate := in.Rate / float64(pulse.SPS)
	if b.rateAssumed = in.Rate == 0; b.rateAssumed {
		rate = b.SymbolRate
	} else if math.Abs(b.SymbolRate/rate-1) > 0.01 {
		env.Unused("symbol_rate", "here: the samples' own rate makes it %g", rate)
	}
	b.env, b.origin = env, origin
	b.skipped, _ = graph.Attr[stream.Skipped](in)
	b.config = acquire.Config{
		Antennas: in.Lanes, SPS: pulse.SPS, Rolloff: pulse.Rolloff, MaxDrift: b.MaxClockPPM * 1e-6, Blind: blind, SymbolRate: rate,
	}
	packets, err := b.chooseLayout(in, alphabet)
	if err != nil {
		return err
	}
	if size := int64(b.layout.Len()) * int64(8*pulse.SPS*in.Lanes); size > maxFrameBytes {
		return graph.BadParam("frame_bits", "one frame would fill %d MiB, and the limit is %d; use shorter frames",
			size>>20, maxFrameBytes>>20)
	}
	out := graph.WithAttr(stream.WithAlphabet(in, alphabet), packets)
	out = stream.WithLayout(graph.WithAttr(out, stream.Framing{Training: b.Training}), b.layout)
	out.Rate = rate
	b.Out.SetFormat(graph.WithoutAttr[stream.Pulse](out))
	out.Lanes, out.Rate = 1, 0
	b.Progress.SetFormat(out)
	b.Frames.SetFormat(graph.WithAttr[stream.Search](out, frameSearch{&b.Result}))
	return nil
}

func (b *FrameFinder) run(in frameInput) {
	var finder acquire.Finder
	var tally syncTally
	publish := func(ended bool) { b.Result.Set(b.report(tally, finder, in.Len(), ended)) }
	config := b.config
	config.Searching = func() { publish(false) }
	if b.Progress.Connected() {
		reached := 0.0
		config.Passed = func(sample float64) {
			if sample > reached {
				reached = sample
				b.sendProgress(sample, false)
			}
		}
	}
	finder = b.newFinder(config, in)
	publish(false)
	for wanted := true; wanted; {
		found, ok := finder.Next()
		if !ok {
			break
		}
		place := b.describe(found)
		tally.add(place, found.Uncounted)
		publish(false)

		c := b.Out.Next(b.layout.Len())
		found.CopyTo(c.Lanes)
		c.Tags = b.frameTags(c.Tags, c.Offset, found)
		if change, changed := in.takeChange(int64(found.Start + found.Period*float64(found.Length))); changed {
			finder.Restart()
			change.Offset = c.Offset
			c.Tags = append(c.Tags, change)
		}
		wanted = b.Out.Send(c)
		if b.Frames.Connected() {
			described := b.Frames.Next(1)
			described.Lanes[0][0] = place
			wanted = b.Frames.Send(described) || wanted
		}
		if b.Progress.Connected() {
			b.sendProgress(found.Start, true)
		}
	}
	publish(!b.env.Interrupted())
	if rejected := finder.Counts().Rejected; rejected.Foreign > 0 {
		b.env.Notef("skipped %d frames: %s", rejected.Foreign, rejected.Mismatch)
	}
}

func (b *FrameFinder) sendProgress(sample float64, found bool) {
	c := b.Progress.Next(1)
	c.Lanes[0][0] = stream.Progress{Symbols: sample / float64(b.config.SPS), Found: found}
	b.Progress.Send(c)
}

// frameTags appends the tags that start a frame.
func (b *FrameFinder) frameTags(tags []graph.Tag, offset int64, found acquire.Frame) []graph.Tag {
	add := func(key string, value float64) {
		tags = append(tags, graph.Tag{Offset: offset, Key: key, Value: value})
	}
	add(stream.TagFrame, float64(found.Sequence))
	add(stream.TagTime, max(0, found.Start+found.Missing)/(float64(b.config.SPS)*b.config.SymbolRate))
	add(stream.TagStart, float64(b.describe(found).Start))
	if found.Uncounted {
		add(stream.TagUncounted, 1)
	}
	if code := cmp.Or(found.Code, b.ownCode); code != 0 {
		add(stream.TagCode, float64(code))
	}
	if !b.rateAssumed {
		add(stream.TagAirtime, float64(b.layout.Lead+found.Length+b.layout.Tail)/b.config.SymbolRate)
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
