package rx

import (
	"context"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[MatchedFilter]("matched_filter", `Root-raised-cosine matched filter, decimating to a few samples a symbol

It filters first and then decimates, so that no noise aliases. It decimates by
the largest divisor D of sps that leaves the sync block enough samples: 2 a
symbol up to a roll-off of 0.5, and 3 above. The filter has unit energy and no
delay. A tag moves to the output at or before it.

	y[k] = Σ rrc[j] · x[k·D + j],  j = −span·sps/2 … span·sps/2

Where that is cheaper, it runs two shorter filters in turn, which together
differ from the pulse by less than −55 dB.

	[blocks.matched]
	type = "matched_filter"
	sps = 12
	rolloff = 0.5`)
}

// usableBand is the part of its sample rate, either side of zero, within which
// a signal can be read between samples.
const usableBand = 0.375

// MatchedFilter is the receive filter.
type MatchedFilter struct {
	In  graph.In[complex64]  `help:"IQ samples for each antenna"`
	Out graph.Out[complex64] `help:"filtered samples, a few to a symbol"`
	stream.Pulse
	ForEnvelope bool `param:"for_envelope" help:"keep twice the samples, as the envelope block needs"`

	step int
}

// Setup implements [graph.Block].
func (b *MatchedFilter) Setup(env *graph.Env) error {
	if err := b.Check(); err != nil {
		return err
	}
	if harm := dsp.CheckSpan(b.Rolloff, b.SPS, b.Span); harm != nil {
		env.NoteParam("span", "%v", harm)
	}
	format := b.In.Format()
	if sent, _ := graph.Attr[stream.Pulse](format); sent.Rolloff != 0 && sent.Rolloff != b.Rolloff {
		env.NoteParam("rolloff", "is not the transmitter's %g, which causes intersymbol interference; give both ends the same", sent.Rolloff)
	}
	needed := (1 + b.Rolloff) / 2 / usableBand
	if b.ForEnvelope {
		needed *= 2
	}
	for b.step = max(1, int(float64(b.SPS)/needed)); b.SPS%b.step != 0; {
		b.step--
	}
	origin, resampled := graph.Attr[stream.Origin](format)
	if !resampled {
		origin.Step = 1
	}
	origin.Step *= float64(b.step)
	pulse := b.Pulse
	pulse.SPS /= b.step
	format.Rate /= float64(b.step)
	if power, ok := graph.Attr[stream.Power](format); ok {
		format = graph.WithAttr(format, stream.Level{MeanSquare: power.SymbolEnergy})
	}
	// How strong the signal is, the receiver must find out for itself.
	format = graph.WithoutAttr[stream.Power](format)
	b.Out.SetFormat(graph.WithAttr(graph.WithAttr(format, pulse), origin))
	return nil
}

// Run implements [graph.Block].
func (b *MatchedFilter) Run(context.Context) error {
	stages := dsp.MatchedStages(b.Rolloff, b.SPS, b.Span, b.step)
	if recording, ok := b.In.Deferred().(dsp.Mapped); ok {
		return b.filterMapped(stages, recording)
	}
	step, reach := int64(b.step), int64(dsp.NewDecimator(stages).Reach())
	input := graph.NewWindow(&b.In, int(reach))
	cores := graph.NewParallel(&b.In, &b.Out, func() graph.Fill[complex64, complex64] {
		filter := dsp.NewDecimator(stages)
		return func(dst, src *graph.Chunk[complex64]) { filter.FilterLanes(dst.Lanes, src.Lanes) }
	}).Carry(1, b.step)
	for {
		from := cores.Offset()
		var to int64
		if input.Fill(from*step + reach + 1) {
			to = (input.Len()-reach-1)/step + 1
		} else {
			if to = (input.Len() + step - 1) / step; to <= from {
				return cores.Close()
			}
			input.Fill((to-1)*step + reach + 1)
		}
		c := cores.Next(int(to - from))
		b.carry(c, input.TakeTags(to*step))
		if !cores.Start(c, input, from*step-reach, (to-1)*step+reach+1, nil) {
			return cores.Close()
		}
		input.Discard(to*step - reach)
	}
}

// carry moves the input's tags to the outputs at or before them.
func (b *MatchedFilter) carry(c *graph.Chunk[complex64], tags []graph.Tag) {
	for _, tag := range tags {
		tag.Offset /= int64(b.step)
		c.Tags = append(c.Tags, tag)
	}
}

// filterMapped takes only the tags and the pace from the input's chunks, and the
// samples from where they lie in the recording.
func (b *MatchedFilter) filterMapped(stages []dsp.Stage, recording dsp.Mapped) error {
	step := int64(b.step)
	cores := graph.NewParallel(&b.In, &b.Out, func() graph.Fill[complex64, complex64] {
		return (&mappedFilter{Decimator: dsp.NewDecimator(stages), recording: recording, step: step}).fill
	}).Carry(1, b.step)
	var tags []graph.Tag
	for end, more := int64(0), true; more; {
		var input *graph.Chunk[complex64]
		if input, more = b.In.Skim(); more {
			tags, end = append(tags, input.Tags...), input.End()
		} else {
			end += step - 1 // the last output stands for fewer samples
		}
		// The samples are all there, so nothing waits while a job grows long enough for another core.
		if ready := end/step - cores.Offset(); ready == 0 || more && ready < int64(b.Out.Size()/2) {
			continue
		}
		c, due := cores.Next(int(end/step-cores.Offset())), 0
		for due < len(tags) && tags[due].Offset < c.End()*step {
			due++
		}
		b.carry(c, tags[:due])
		tags = slices.Delete(tags, 0, due)
		more = cores.Start(c, nil, 0, 0, nil) && more
	}
	return cores.Close()
}

// mappedFilter is one core's share of filterMapped.
type mappedFilter struct {
	*dsp.Decimator
	recording     dsp.Mapped
	step          int64
	copied, plain [][]complex64
}

// mostCopiedOutputs bounds what is copied around the recording's ends, and around a sample that is not finite.
const mostCopiedOutputs = 128

func (f *mappedFilter) fill(dst, _ *graph.Chunk[complex64]) {
	from, to := dst.Offset*f.step-int64(f.Reach()), (dst.End()-1)*f.step+int64(f.Reach())+1
	if from >= 0 && to <= f.recording.Len() {
		if err := f.recording.View(from, to, func(files []dsp.Packed) { f.filterFiles(dst.Lanes, files) }); err != nil {
			graph.Fail(err)
		}
		// A sample that is not finite shows in the output, which is much shorter.
		if !slices.ContainsFunc(dst.Lanes, func(lane []complex64) bool { return !dsp.AllFinite(dsp.Floats(lane)) }) {
			return
		}
	}
	if n := dst.Len(); n > mostCopiedOutputs {
		for _, half := range [][2]int{{0, n / 2}, {n / 2, n}} {
			part := &graph.Chunk[complex64]{Offset: dst.Offset + int64(half[0])}
			for _, lane := range dst.Lanes {
				part.Lanes = append(part.Lanes, lane[half[0]:half[1]])
			}
			f.fill(part, nil)
		}
		return
	}
	if f.copied == nil {
		f.copied = make([][]complex64, len(dst.Lanes))
	}
	for i, lane := range f.copied {
		f.copied[i] = slices.Grow(lane[:0], int(to-from))[:to-from]
	}
	if err := f.recording.Read(f.copied, from); err != nil {
		graph.Fail(err)
	}
	f.FilterLanes(dst.Lanes, f.copied)
}

func (f *mappedFilter) filterFiles(dst [][]complex64, files []dsp.Packed) {
	// Antennas in files of their own are quickest two at a time.
	f.plain = f.plain[:0]
	for _, file := range files {
		if file.Lanes == 1 && file.Floats != nil {
			f.plain = append(f.plain, file.Floats)
		}
	}
	if len(f.plain) == len(files) {
		f.FilterLanes(dst, f.plain)
		return
	}
	for _, file := range files {
		f.Filter(dst, file)
		dst = dst[file.Lanes:]
	}
}
