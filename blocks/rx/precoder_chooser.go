package rx

import (
	"context"
	"slices"

	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/precoding"
)

func init() {
	flowfile.Register[PrecoderChooser]("precoder_chooser", `Chooses the antenna powers of later frames from the gains of each frame received

It divides the estimated gains by the precoder that it had asked for, and takes
the precoder that would keep the received symbols furthest apart. The choice
made from frame k is for frame k + feedback_delay. The first frames get precoder
0, and after a lost frame the last choice stands. Feedback is never lost or wrong.

	[blocks.chooser]
	type = "precoder_chooser"
	precoders = "power-4"
	feedback_delay = 2`)
}

const (
	// receiverLag is how many symbols past a frame the filters and the search may
	// need before they report it, or report that it is missing.
	receiverLag = 600
	// overdue is the share of a frame's period by which its start must have passed
	// for the frame to count as lost.
	overdue = 0.25
	// hurry shortens the period of lost frames, so that the loop keeps ahead of a
	// receiver that drops samples or whose clock is slow.
	hurry = 0.9
)

// PrecoderChooser is the receiver's end of a loop that feeds back precoders.
type PrecoderChooser struct {
	In            graph.In[stream.Observation] `help:"observations from the estimator"`
	Progress      graph.In[stream.Progress]    `help:"from the sync block, to learn of lost frames"`
	Out           graph.Out[float64]           `help:"the number of the precoder for each frame, from 0"`
	Precoders     string                       `param:"precoders" default:"none" help:"as on the precoder block; none to do nothing"`
	FeedbackDelay int                          `param:"feedback_delay" default:"2" min:"1" max:"4000" help:"frames from a choice to its effect"`
	Detector      string                       `param:"detector" default:"ed-ml" help:"for which to choose: c-ml and mrc keep complex values apart, and any other magnitudes"`
	Gap           int                          `param:"gap" min:"0" max:"1e9" help:"as on the framer"`

	reception stream.Reception
	plan      *precoding.Plan
	payload   int     // observations in a frame
	period    float64 // in symbols
}

// Idle implements [flowfile.Idler].
func (b *PrecoderChooser) Idle() bool { return propagation.Open(b.Precoders) }

// Setup implements [graph.Block].
func (b *PrecoderChooser) Setup(env *graph.Env) (err error) {
	format := b.In.Format()
	if b.Idle() {
		if env.Chosen("feedback_delay") { // a flowgraph may have a default of its own
			env.Unused("feedback_delay", "without precoders")
		}
		b.Out.SetFormat(graph.Format{Lanes: 1})
		return nil
	}
	if b.reception, err = stream.AnyReceptionOf(format, "in"); err != nil {
		return err
	}
	layout, framed := stream.LayoutOf(format)
	if !framed {
		return graph.BadPort("in", "its observations do not come in frames; feed it from estimator, or set precoders on a symbol-level channel")
	}
	if _, scheduled := graph.Attr[stream.Schedule](format); !layout.HasHeader() && !scheduled {
		return graph.BadParam("precoders", "need each frame's number, to know the precoder that it was sent with, "+
			"and these frames have no header; use the stock frame")
	}
	period := layout.Lead + layout.Len() + layout.Tail + b.Gap
	if least := 1 + (receiverLag+period-1)/period; b.FeedbackDelay < least {
		return graph.BadParam("feedback_delay", "is %d, but the receiver needs up to %d symbols past a frame before it can answer, "+
			"and a frame has %d; use %d or more", b.FeedbackDelay, receiverLag, period, least)
	}
	b.payload, b.period = len(layout.Rows(stream.RolePayload)), float64(period)
	set, err := propagation.PowerSet(env, b.Precoders, b.reception.Alphabet)
	if err != nil {
		return err
	}
	_, blind := graph.Attr[stream.PhaseBlind](format)
	coherent := !blind && (b.Detector == "c-ml" || b.Detector == "mrc")
	b.plan, err = propagation.NewPlan(set, b.reception.Alphabet, b.reception.NR, coherent)
	feedback := stream.Feedback{Delay: b.FeedbackDelay, Choices: len(set.Matrices), PhaseBlind: blind}
	b.Out.SetFormat(graph.WithAttr(graph.Format{Lanes: 1}, feedback))
	return err
}

// Run implements [graph.Block].
func (b *PrecoderChooser) Run(context.Context) error {
	if b.Idle() {
		return nil
	}
	loop := feedbackLoop{out: &b.Out, delay: int64(b.FeedbackDelay)}
	chooser := b.plan.NewChooser()
	diagonals, _ := b.plan.Diagonals()
	gains := make([]complex64, b.reception.NR*b.reception.NT)
	// Until a frame is found, the stream is taken to begin with frame 0.
	lastFound, lastStart := int64(-1), -b.period
	for loop.settle(lastFound); ; {
		item, ok := b.Progress.RecvUpTo(1)
		if !ok {
			return nil
		}
		progress := item.Lanes[0][0]
		if !progress.Found {
			loop.settle(lastFound + int64(max(0, (progress.Symbols-lastStart)/b.period-overdue)/hurry))
			continue
		}
		sequence, ok := b.readFrame(gains)
		if !ok {
			return nil
		}
		used, ours := loop.usedFor(sequence)
		if !ours {
			continue
		}
		for j := range gains {
			gains[j] /= complex64(diagonals[used][j%b.reception.NT])
		}
		distances := chooser.Distances(gains)
		// Frames that were lost before this one keep the choice that stood then.
		loop.settle(sequence - 1)
		loop.latest = slices.Index(distances, slices.Max(distances))
		if value, matters := benefit(used, distances); matters && sequence >= loop.delay {
			loop.tags = append(loop.tags, graph.Tag{Key: stream.TagBenefit, Value: value})
		}
		loop.settle(sequence)
		lastFound, lastStart = sequence, progress.Symbols
	}
}

// readFrame returns the next frame's number, and its latest gains row by row.
func (b *PrecoderChooser) readFrame(gains []complex64) (sequence int64, ok bool) {
	for left := b.payload; left > 0; {
		c, ok := b.In.RecvUpTo(left)
		if !ok {
			return 0, false
		}
		for _, tag := range c.Tags {
			if tag.Key == stream.TagFrame {
				sequence = int64(tag.Value)
			}
		}
		left -= c.Len()
		for j := range gains {
			gains[j] = b.reception.Gain(c, c.Len()-1, j/b.reception.NT, j%b.reception.NT)
		}
	}
	return sequence, true
}

// feedbackLoop sends one choice for each frame, and remembers them until the frames arrive.
type feedbackLoop struct {
	out     *graph.Out[float64]
	delay   int64
	latest  int
	first   int64 // the frame of pending[0]
	pending []int
	tags    []graph.Tag // for the next choice
}

// settle sends the latest choice for every frame that may go out once this one
// has been received or lost.
func (l *feedbackLoop) settle(frame int64) {
	for {
		count := min(frame+l.delay+1-l.first-int64(len(l.pending)), int64(l.out.Size()))
		if count <= 0 {
			return
		}
		c := l.out.Next(int(count))
		for k := range c.Lanes[0] {
			c.Lanes[0][k], l.pending = float64(l.latest), append(l.pending, l.latest)
		}
		for _, tag := range l.tags {
			tag.Offset = c.Offset
			c.Tags = append(c.Tags, tag)
		}
		if l.tags = l.tags[:0]; !l.out.Send(c) {
			return
		}
	}
}

// usedFor returns a frame's precoder, and forgets those up to it. A frame that
// was never allowed out, or comes twice, is another transmitter's.
func (l *feedbackLoop) usedFor(frame int64) (choice int, ours bool) {
	place := frame - l.first
	if place < 0 || place >= int64(len(l.pending)) {
		return 0, false
	}
	choice = l.pending[place]
	l.first, l.pending = frame+1, l.pending[place+1:]
	return choice, true
}

// benefit returns the value of [stream.TagBenefit], given the least distance that each
// precoder would have given a frame. It is false if the choice hardly mattered.
func benefit(used int, distances []float64) (float64, bool) {
	const notableGain = 1.2
	var mean float64
	for _, distance := range distances {
		mean += distance / float64(len(distances))
	}
	best := slices.Max(distances)
	return (distances[used] - mean) / (best - mean), best > notableGain*mean
}
