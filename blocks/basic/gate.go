package basic

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[Gate]("gate", `Passes only the samples around the frames that a receiver finds

Each cut is tagged as a gap, with the number of samples left out. A SigMF
recording keeps those, so its frames keep their true times. A frame that the
receiver misses is not recorded.

	connect = ["radio -> gate -> sink", "rx.frames -> gate.frames", "rx.progress -> gate.progress"]
	[blocks.gate]
	type = "gate"`)
}

// Gate drops the samples between frames.
type Gate struct {
	In       graph.In[complex64]       `help:"the samples that the receiver is given"`
	Frames   graph.In[stream.Frame]    `help:"the receiver's list of frames"`
	Progress graph.In[stream.Progress] `help:"how far the same receiver has searched"`
	Out      graph.Out[complex64]      `help:"the samples around the frames"`
	Margin   int                       `param:"margin" default:"64" min:"0" max:"1e5" help:"symbols to keep before and after each frame"`
	Result   graph.Result[GateReport]

	// own and searched place the items of In and of Progress in the source's samples.
	own, searched placement
	window        *graph.Window[complex64]
	report        GateReport
	done          int64   // the samples before this have been passed or dropped
	missing       float64 // samples since the last one passed
}

// GateReport is the result of a [Gate].
type GateReport struct {
	Frames  int64 `json:"frames"`
	Samples int64 `json:"samples"`
	Passed  int64 `json:"passed"`
}

// String sums up the report in a line.
func (r GateReport) String() string {
	return fmt.Sprintf("passed %d of %d samples, around %d frames", r.Passed, r.Samples, r.Frames)
}

// placement says that item k lies at sample first + k·step of the source.
type placement struct{ first, step float64 }

func placementOf(f graph.Format) placement {
	origin, _ := graph.Attr[stream.Origin](f)
	skipped, _ := graph.Attr[stream.Skipped](f)
	return placement{skipped.Samples, cmp.Or(origin.Step, 1)}
}

// Setup implements [graph.Block].
func (b *Gate) Setup(*graph.Env) error {
	pulse, shaped := graph.Attr[stream.Pulse](b.Progress.Format())
	if !shaped {
		return graph.BadPort("progress", "does not say how many samples make a symbol; feed it from the port progress of a sync block")
	}
	b.own, b.searched = placementOf(b.In.Format()), placementOf(b.Progress.Format())
	b.searched.step *= float64(pulse.SPS)
	// Frames no longer follow each other as the transmitter sent them.
	b.Out.SetFormat(graph.WithoutAttr[stream.Schedule](b.In.Format()))
	return nil
}

// itemAt returns the input's item at a sample of the source.
func (b *Gate) itemAt(sample float64) int64 {
	return int64(math.Ceil((sample - b.own.first) / b.own.step))
}

// Run implements [graph.Block].
func (b *Gate) Run(context.Context) error {
	b.window = graph.NewWindow(&b.In, 0)
	defer func() { b.Result.Set(b.report) }()
	margin := float64(b.Margin) * b.searched.step
	for c, ok := b.Progress.Recv(); ok; c, ok = b.Progress.Recv() {
		for _, progress := range c.Lanes[0] {
			if !progress.Found {
				b.dropUpTo(b.itemAt(b.searched.first + progress.Symbols*b.searched.step - margin))
				continue
			}
			found, ok := b.Frames.RecvUpTo(1)
			if !ok {
				return nil
			}
			frame := found.Lanes[0][0]
			b.report.Frames++
			b.dropUpTo(b.itemAt(float64(frame.Start) - margin))
			if !b.passUpTo(b.itemAt(float64(frame.Start+frame.Length) + margin)) {
				return nil
			}
		}
		b.Result.Set(b.report)
	}
	b.dropUpTo(math.MaxInt64)
	return nil
}

// next returns where the next piece of the input ends, which is at done once there is none before end.
func (b *Gate) next(end int64) int64 {
	b.window.Discard(b.done)
	if b.done >= end || !b.window.Fill(b.done+1) {
		return b.done
	}
	b.report.Samples = min(end, b.window.Len())
	return b.report.Samples
}

func (b *Gate) dropUpTo(end int64) {
	for to := b.next(end); to > b.done; to = b.next(end) {
		for _, tag := range b.window.TakeTags(to) {
			if tag.Key == stream.TagGap {
				b.missing += tag.Value
			}
		}
		b.missing, b.done = b.missing+float64(to-b.done), to
	}
}

func (b *Gate) passUpTo(end int64) bool {
	for to := b.next(end); to > b.done; to = b.next(end) {
		c := b.Out.Next(int(to - b.done))
		for i, lane := range c.Lanes {
			copy(lane, b.window.Lane(i, b.done, to))
		}
		cut := b.missing > 0
		if cut {
			c.Tags = append(c.Tags, graph.Tag{Offset: c.Offset, Key: stream.TagGap, Value: b.missing})
		}
		for _, tag := range b.window.TakeTags(to) {
			if tag.Offset += c.Offset - b.done; cut && tag.Key == stream.TagGap && tag.Offset == c.Offset {
				c.Tags[0].Value += tag.Value
			} else {
				c.Tags = append(c.Tags, tag)
			}
		}
		b.report.Passed, b.missing, b.done = b.report.Passed+to-b.done, 0, to
		if !b.Out.Send(c) {
			return false
		}
	}
	return true
}
