package impair

import (
	"context"
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp/rng"
)

func init() {
	flowfile.Register[DropSamples]("drop_samples", `Cuts runs of samples out of the stream, as an overflow does

Every antenna loses the same samples, and the tags on them. Nothing marks the
cut, as in a recording, unless tag is set, as a radio's driver would. Drops
that touch or overlap merge into one.

	[blocks.overflow]
	type = "drop_samples"
	every = 1e6
	length = 1000`)
}

// DropSamples cuts runs of samples out of the stream.
type DropSamples struct {
	ports
	At     []int64 `param:"at" min:"0" max:"1e18" help:"input samples at which a drop starts"`
	Every  int64   `param:"every" min:"0" max:"1e15" help:"mean number of samples between random drops; 0 for none"`
	Length int64   `param:"length" default:"1000" min:"1" max:"1e15" help:"samples lost in each drop"`
	Tag    bool    `param:"tag" help:"put a gap tag on the first sample after each drop"`
	Seed   int64   `param:"seed" default:"1" help:"seed of the random drops"`

	key rng.Key
}

// Setup implements [graph.Block].
func (d *DropSamples) Setup(env *graph.Env) error {
	d.keepFormat(env)
	if d.Every > 0 {
		d.key = rng.NewKey(d.Seed, env.Trial().Index, env.Name())
	} else if len(d.At) == 0 {
		env.Unused("length", "without drops; set every or at")
		env.Unused("tag", "without drops; set every or at")
	}
	return nil
}

// Memoryless tells a sweep whether a drop is too short to link frames.
func (d *DropSamples) Memoryless() bool {
	format := d.In.Format()
	alphabet, known := stream.AnyAlphabetOf(format)
	packets, _ := graph.Attr[stream.Packets](format)
	pulse, _ := graph.Attr[stream.Pulse](format)
	return known && 4*d.Length <= int64(packets.SymbolsOf(alphabet)*pulse.SPS)
}

// starts returns a function that gives the start of each drop in turn, and
// then math.MaxInt64.
func (d *DropSamples) starts() func() int64 {
	listed := append(slices.Sorted(slices.Values(d.At)), math.MaxInt64)
	var draws uint64
	randomAfter := func(offset int64) int64 {
		if d.Every == 0 {
			return math.MaxInt64
		}
		draws++
		return offset + int64(math.Round(-float64(d.Every)*math.Log(1-d.key.Uniform(draws))))
	}
	random := randomAfter(0)
	return func() int64 {
		start := min(random, listed[0])
		if start == random {
			random = randomAfter(start + d.Length)
		} else {
			listed = listed[1:]
		}
		return start
	}
}

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (d *DropSamples) KeepsBand() bool { return d.off() }

func (d *DropSamples) off() bool { return d.Every == 0 && len(d.At) == 0 }

// Run implements [graph.Block].
func (d *DropSamples) Run(context.Context) error {
	if d.off() {
		return d.passThrough()
	}
	nextStart := d.starts()
	var at, missing int64
	for start := nextStart(); ; start = nextStart() {
		for at < start {
			src, ok := d.In.RecvUpTo(int(min(start-at, int64(d.Out.Size()))))
			if !ok || !d.forward(src, missing) {
				return nil
			}
			at, missing = src.End(), 0
		}
		for at < start+d.Length {
			src, ok := d.In.RecvUpTo(int(min(start+d.Length-at, math.MaxInt32)))
			if !ok {
				return nil
			}
			at, missing = src.End(), missing+int64(src.Len())
		}
	}
}

// forward sends on src, which follows that many missing samples.
func (d *DropSamples) forward(src *chunk, missing int64) bool {
	dst := d.Out.Next(src.Len())
	for i, lane := range src.Lanes {
		copy(dst.Lanes[i], lane)
	}
	if d.Tag && missing > 0 {
		dst.Tags = append(dst.Tags, graph.Tag{Offset: dst.Offset, Key: stream.TagGap, Value: float64(missing)})
	}
	for _, tag := range src.Tags {
		tag.Offset += dst.Offset - src.Offset
		dst.Tags = append(dst.Tags, tag)
	}
	return d.Out.Send(dst)
}
