package tx

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

func init() {
	flowfile.Register[PulseShaper]("pulse_shaper", `Root-raised-cosine pulse shaper

The gain is such that no sequence of symbols can exceed peak. The filter's tail
is sent too, so n symbols give (n + span)·sps samples. A tag moves to the peak
of its symbol's pulse. That of a frame given by known goes up to span/2 symbols
earlier, into the silence before it, since a channel draws its next fade there.

	x[t] = gain · Σ s[k] · rrc[t − (k + delay)·sps]

A delay for each antenna undoes skew between the transmit chains: delay the
early ones. The tail grows by the largest, rounded up, and tags stay.

	[blocks.shaper]
	type = "pulse_shaper"
	sps = 12
	rolloff = 0.5`)
}

// PulseShaper turns symbols into a band-limited waveform.
type PulseShaper struct {
	In  graph.In[complex64]  `help:"one amplitude a symbol for each antenna"`
	Out graph.Out[complex64] `help:"IQ samples for each antenna"`
	stream.Pulse
	SymbolRate float64   `param:"symbol_rate" default:"1e6" min:"1" max:"1e10" help:"symbols per second"`
	Peak       float64   `param:"peak" default:"0.9" min:"1e-6" max:"1" help:"the largest magnitude that a sample can have; full scale is 1"`
	Delay      []float64 `param:"delay" min:"0" max:"16" help:"of each antenna in symbols, to undo skew"`

	filters []*dsp.Upsampler // for each antenna
	// frameAdvance is how many samples before its symbol's peak the tag of a frame goes.
	frameAdvance int64
}

// Setup implements [graph.Block].
func (b *PulseShaper) Setup(env *graph.Env) error {
	if err := b.Check(); err != nil {
		return err
	}
	if harm := dsp.CheckSpan(b.Rolloff, b.SPS, b.Span); harm != nil {
		env.NoteParam("span", "%v", harm)
	}
	format := b.In.Format()
	delays := b.Delay
	if len(delays) == 0 {
		delays = make([]float64, format.Lanes)
	} else if len(delays) != format.Lanes {
		return graph.BadParam("delay", "has %d values for %d antennas; give one for each", len(delays), format.Lanes)
	}
	gain := b.makeFilters(delays, largestAmplitude(format))
	if power, ok := graph.Attr[stream.Power](format); ok {
		format = graph.WithAttr(format, stream.Power{SymbolEnergy: power.SymbolEnergy * gain * gain})
	}
	b.frameAdvance = int64(min(silenceBetweenFrames(format), b.Span) * b.SPS / 2)
	format.Rate = b.SymbolRate * float64(b.SPS)
	b.Out.SetFormat(graph.WithAttr(format, b.Pulse))
	return nil
}

// silenceBetweenFrames returns twice the symbols by which the middle of that silence lies
// before a frame's tag. It is 0 for a frame that begins with enough silence of its own.
func silenceBetweenFrames(format graph.Format) int {
	layout, described := graph.Attr[stream.Layout](format)
	schedule, _ := graph.Attr[stream.Schedule](format)
	if !described || layout.Lead > 0 {
		return 0
	}
	before, after := 0, max(0, schedule.Period-layout.Len())
	for before < layout.Len() && layout.Silent(before) {
		before++
	}
	for k := layout.Len() - 1; k >= 0 && layout.Silent(k); k-- {
		after++
	}
	return max(0, after+1-before)
}

// largestAmplitude returns the most that one antenna sends in a symbol.
func largestAmplitude(format graph.Format) float64 {
	largest := frame.On
	if layout, ok := graph.Attr[stream.Layout](format); ok && !layout.HasHeader() {
		largest = 0
		for _, x := range slices.Concat(layout.Symbols...) {
			largest = max(largest, cmplx.Abs(complex128(x)))
		}
	}
	if alphabet, ok := stream.AnyAlphabetOf(format); ok {
		for _, x := range slices.Concat(alphabet.Table()...) {
			largest = max(largest, cmplx.Abs(x))
		}
	}
	return largest
}

// makeFilters returns the gain that it gave them.
func (b *PulseShaper) makeFilters(delays []float64, largest float64) (gain float64) {
	pulses, worst := map[float64][]float32{}, 0.0
	for _, delay := range delays {
		if pulses[delay] == nil {
			pulses[delay] = dsp.DelayedRRC(b.Rolloff, b.SPS, b.Span, int(math.Ceil(slices.Max(delays))), delay)
			worst = max(worst, worstGain(pulses[delay], b.SPS))
		}
	}
	gain = b.Peak / (largest * worst)
	filters := map[float64]*dsp.Upsampler{}
	for delay, taps := range pulses {
		for i := range taps {
			taps[i] *= float32(gain)
		}
		filters[delay] = dsp.NewUpsampler(taps, b.SPS)
	}
	b.filters = nil
	for _, delay := range delays {
		b.filters = append(b.filters, filters[delay])
	}
	return gain
}

// worstGain returns the largest sample that symbols of magnitude 1 can give.
func worstGain(taps []float32, sps int) float64 {
	sums := make([]float64, sps)
	for i, tap := range taps {
		sums[i%sps] += math.Abs(float64(tap))
	}
	return slices.Max(sums)
}

// Run implements [graph.Block].
func (b *PulseShaper) Run(context.Context) error {
	history, peak, sps := int64(b.filters[0].History()), int64(b.Span/2), int64(b.SPS)
	symbols := graph.NewWindow(&b.In, int(history))
	cores := graph.NewParallel(&b.In, &b.Out, b.newFill).Carry(b.SPS, 1)
	var tags []graph.Tag // placed, but not yet sent
	for from := int64(0); ; {
		// Sending what has arrived, however little, keeps a radio's burst whole.
		to := from + int64(max(1, b.Out.Size()/b.SPS))
		if symbols.Fill(from + 1) {
			to = min(to, symbols.Len())
		} else {
			if to = min(to, symbols.Len()+history); to <= from || symbols.Len() == 0 {
				return cores.Close()
			}
			symbols.Fill(to)
		}
		c := cores.Next(int((to - from) * sps))
		for _, tag := range symbols.TakeTags(to) {
			if tag.Offset = (tag.Offset + peak) * sps; tag.Key == stream.TagFrame {
				tag.Offset -= b.frameAdvance
			}
			tags = append(tags, tag)
		}
		slices.SortStableFunc(tags, func(a, b graph.Tag) int { return cmp.Compare(a.Offset, b.Offset) })
		for len(tags) > 0 && tags[0].Offset < c.End() {
			c.Tags, tags = append(c.Tags, tags[0]), slices.Delete(tags, 0, 1)
		}
		if !cores.Start(c, symbols, from-history, to, nil) {
			return cores.Close()
		}
		from = to
		symbols.Discard(from - history)
	}
}

// newFill shapes two antennas at once while their symbols are real, as PAM's are.
func (b *PulseShaper) newFill() graph.Fill[complex64, complex64] {
	var pair []complex64
	return func(dst, src *graph.Chunk[complex64]) {
		pair = slices.Grow(pair[:0], src.Len())[:src.Len()]
		for i := 0; i < len(dst.Lanes); i++ {
			if i+1 < len(dst.Lanes) && b.filters[i] == b.filters[i+1] && dsp.JoinReal(pair, src.Lanes[i], src.Lanes[i+1]) {
				b.filters[i].FilterParts(dst.Lanes[i], dst.Lanes[i+1], pair)
				i++
			} else {
				b.filters[i].Filter(dst.Lanes[i], src.Lanes[i])
			}
		}
	}
}
