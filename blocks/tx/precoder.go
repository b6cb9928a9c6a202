package tx

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[Precoder]("precoder", `Gives each frame the antenna powers that the receiver chose for it

It follows the transmitter, and takes a choice for each frame from a
precoder_chooser with the same precoders. The known symbols are scaled with the
payload, so the receiver measures H·P and needs no word of the choice. All
frames are scaled down alike so that the peak stays as it was, and the SNR that a
noise block gives is not changed by that.

	y[n] = P[n][n] · x[n]

	[blocks.precoder]
	type = "precoder"
	precoders = "power-4"`)
}

// Precoder scales each antenna of a waveform, frame by frame.
type Precoder struct {
	In        graph.In[complex64]  `help:"frames, a lane for each antenna"`
	Choices   graph.In[float64]    `backward:"true" optional:"true" help:"the number of the precoder for each frame, from 0"`
	Out       graph.Out[complex64] `help:"the same frames, scaled"`
	Precoders string               `param:"precoders" default:"none" help:"power-2, power-4, power-8, power-16, or an array file of diagonal matrices, of shape (choices, nt, nt); none to do nothing"`
	Result    graph.Result[PrecoderReport]

	gains [][]complex64 // for each choice and antenna
}

// Idle implements [flowfile.Idler].
func (b *Precoder) Idle() bool { return propagation.Open(b.Precoders) }

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (*Precoder) KeepsBand() bool { return true }

// Memoryless tells a sweep whether one frame has no bearing on the next.
func (b *Precoder) Memoryless() bool { return b.Idle() }

// Setup implements [graph.Block].
func (b *Precoder) Setup(env *graph.Env) error {
	format := b.In.Format()
	if b.Idle() {
		b.Out.SetFormat(format)
		return nil
	}
	alphabet, mapped := stream.AnyAlphabetOf(format)
	if _, framed := graph.Attr[stream.Framing](format); !framed || !mapped || format.Lanes != alphabet.NT {
		return graph.BadPort("in", "does not hold frames with a lane for each transmit antenna; feed it from a transmitter")
	}
	if !b.Choices.Connected() {
		return graph.BadPort("choices", "is not connected; feed it from a precoder_chooser")
	}
	set, err := propagation.PowerSet(env, b.Precoders, alphabet)
	if err != nil {
		return err
	}
	propagation.NoteAbruptFrames(env, format, "precoder")
	if env.Trial().Length > 0 {
		env.Notef("each batch of a sweep begins with feedback_delay frames that have had no feedback, and they count; " +
			"where they hold most of the errors, use smflow run with many frames")
	}
	if feedback, stated := graph.Attr[stream.Feedback](b.Choices.Format()); stated {
		if err := checkFeedback(feedback, alphabet, len(set.Matrices)); err != nil {
			return graph.BadParam("precoders", "%v", err)
		}
		format = graph.WithAttr(format, feedback)
	}
	if schedule, known := graph.Attr[stream.Schedule](format); known {
		schedule.Waits = true
		format = graph.WithAttr(format, schedule)
	}
	diagonals, _ := set.Diagonals()
	var peak float64
	for _, gain := range slices.Concat(diagonals...) {
		peak = max(peak, cmplx.Abs(gain))
	}
	b.gains = make([][]complex64, len(diagonals))
	for choice, diagonal := range diagonals {
		for _, gain := range diagonal {
			b.gains[choice] = append(b.gains[choice], complex64(gain/complex(peak, 0)))
		}
	}
	if power, known := graph.Attr[stream.Power](format); known {
		format = graph.WithAttr(format, stream.Power{SymbolEnergy: power.SymbolEnergy / (peak * peak)})
	}
	b.Out.SetFormat(format)
	return nil
}

func checkFeedback(feedback stream.Feedback, alphabet stream.Alphabet, choices int) error {
	if feedback.Choices != choices {
		return fmt.Errorf("has %d choices, but the receiver chooses among %d; give both ends the same precoders", choices, feedback.Choices)
	}
	for _, word := range alphabet.Table() {
		if active := slices.DeleteFunc(slices.Clone(word), func(x complex128) bool { return x == 0 }); feedback.PhaseBlind && len(active) > 1 {
			return errors.New("cannot be chosen from energies alone when several antennas are on at once, since their sum depends on phases; " +
				"use one antenna at a time, or the IQ receiver")
		}
	}
	return nil
}

// Run implements [graph.Block].
func (b *Precoder) Run(context.Context) error {
	if b.Idle() {
		return graph.Pass(&b.In, &b.Out)
	}
	gains, report := b.gains[0], PrecoderReport{Used: make([]int64, len(b.gains))}
	for {
		src, ok := b.In.RecvUpTo(b.Out.Size())
		if !ok {
			return nil
		}
		// All that comes before a frame goes out first, since the choice may depend on it.
		from := src.Offset
		for _, tag := range src.Tags {
			if tag.Key != stream.TagFrame {
				continue
			}
			if !b.send(src, from, tag.Offset, gains) {
				return nil
			}
			from = tag.Offset
			item, ok := b.Choices.RecvUpTo(1)
			if !ok {
				continue // the receiver has finished, and its last choice stays
			}
			choice := item.Lanes[0][0]
			if choice != math.Trunc(choice) || choice < 0 || choice >= float64(len(b.gains)) {
				return fmt.Errorf("the choice for frame %d is %g; send whole numbers from 0 to %d", item.Offset, choice, len(b.gains)-1)
			}
			gains, report = b.gains[int(choice)], report.with(int(choice), item.Tags)
			b.Result.Set(report)
		}
		if !b.send(src, from, src.End(), gains) {
			return nil
		}
	}
}

func (b *Precoder) send(src *graph.Chunk[complex64], from, to int64, gains []complex64) bool {
	if from == to {
		return true
	}
	dst := b.Out.Next(int(to - from))
	for n, lane := range dst.Lanes {
		dsp.Scale(lane, src.Lanes[n][from-src.Offset:], gains[n])
	}
	for _, tag := range src.Tags {
		if from <= tag.Offset && tag.Offset < to {
			dst.Tags = append(dst.Tags, tag)
		}
	}
	return b.Out.Send(dst)
}

// PrecoderReport is the result of a [Precoder].
type PrecoderReport struct {
	// Used counts the frames sent with each precoder.
	Used []int64 `json:"used"`
	// Benefit is the mean of [stream.TagBenefit] over the Judged frames, which are
	// those received for which the choice mattered.
	Benefit float64 `json:"benefit"`
	Judged  int64   `json:"judged"`
}

func (r PrecoderReport) with(choice int, tags []graph.Tag) PrecoderReport {
	r.Used = slices.Clone(r.Used)
	r.Used[choice]++
	for _, tag := range tags {
		if tag.Key == stream.TagBenefit {
			r.Judged++
			r.Benefit += (tag.Value - r.Benefit) / float64(r.Judged)
		}
	}
	return r
}

// String sums up the report in a line.
func (r PrecoderReport) String() string {
	text := fmt.Sprintf("frames with each precoder: %v", r.Used)
	if r.Judged > 0 {
		text += fmt.Sprintf("; feedback won %.0f %% of the distance that it could", 100*max(0, r.Benefit))
	}
	return text
}

// Findings implements [graph.Diagnosis].
func (r PrecoderReport) Findings() []graph.Finding {
	const enoughFrames, poorBenefit = 50, 0.4
	if r.Judged < enoughFrames || r.Benefit >= poorBenefit {
		return nil
	}
	return []graph.Finding{{Code: "stale_feedback", Text: "the precoders suit the gains that they meet little better than chance: " +
		"the channel changes within feedback_delay, or the gains are too noisy to choose by; lower feedback_delay, or use shorter frames"}}
}
