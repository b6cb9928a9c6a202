package iq

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/iqfile"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
)

func init() {
	flowfile.Register[Annotator]("annotator", `Writes the frames found in a recording as SigMF annotations

The new metadata file has all that the recording's own says, the receiver's
settings, and an annotation for each frame, in the recording's own samples. If it
is in the folder of the samples, it names them, and so can be opened as a
recording. With a file for each antenna, it is the first of a collection of the
same name. With no path, the block does nothing.

	connect = ["sync.frames -> notes"]

	[blocks.notes]
	type = "annotator"
	path = "found.sigmf-meta"`)
}

// Annotator writes found frames as SigMF annotations.
type Annotator struct {
	In graph.In[stream.Frame] `help:"the frames found in a file_source's samples"`

	Path string `param:"path" help:"the new .sigmf-meta file; empty for none"`
	Seed int64  `param:"seed" default:"1" help:"the transmitter's seed, to store if the recording does not have it"`

	env    *graph.Env
	source *Recording
	paths  []string
	file   *iqfile.Annotations
	// worthKeeping is set once the file says something: a frame, or that there is none.
	worthKeeping bool
}

// Setup implements [graph.Block].
func (a *Annotator) Setup(env *graph.Env) (err error) {
	if a.env = env; a.Path == "" {
		return nil
	}
	if a.source, err = sourceOf(a.In.Format()); err != nil {
		return err
	}
	if a.paths, err = a.source.file.AnnotationFiles(a.Path); err != nil {
		return graph.BadParam("path", "%v", err)
	}
	for _, path := range a.paths {
		env.Writes(path)
	}
	return nil
}

// Open implements [graph.Opener].
func (a *Annotator) Open(ctx context.Context) (err error) {
	if a.Path == "" {
		return nil
	}
	if a.file, err = a.source.file.Annotate(a.paths, a.source.SampleRate, a.waveform(), files.Stdout(ctx)); err == nil && a.file.Detached != "" {
		a.env.Notef("%s is metadata only, and does not name the samples: %s", a.paths[0], a.file.Detached)
	}
	return err
}

// pulse returns the receiver's pulse, and the length of a symbol in the
// recording's own samples.
func (a *Annotator) pulse() (pulse stream.Pulse, sps float64) {
	pulse, _ = graph.Attr[stream.Pulse](a.In.Format())
	origin, _ := graph.Attr[stream.Origin](a.In.Format())
	return pulse, float64(pulse.SPS) * origin.Step
}

// waveform is the settings with which the frames are being found.
func (a *Annotator) waveform() sigmf.Object {
	w := linkOf(a.In.Format())
	// Only the stock frame is taken to hold seeded data where nothing says so.
	if w["seed"] == nil && w["seeded"] == nil && w["known"] == nil {
		sigmf.Set(w, "seed", a.Seed)
	}
	pulse, sps := a.pulse()
	if sps == 0 {
		return w
	}
	sigmf.Set(w, "rolloff", pulse.Rolloff)
	sigmf.Set(w, "span", pulse.Span)
	if whole := math.Round(sps); math.Abs(sps-whole) < 1e-9 && whole >= 2 && whole <= mostSPS {
		sigmf.Set(w, "sps", whole)
	}
	if rate := a.source.resampledFrom; rate > 0 {
		// Twelve digits leave out the rounding errors of the rates' ratio.
		w["symbol_rate"] = strconv.AppendFloat(nil, rate/sps, 'g', 12, 64)
	}
	return w
}

func (a *Annotator) annotation(frame stream.Frame) sigmf.Annotation {
	start, end := max(frame.Start, 0), frame.Start+frame.Length
	if a.source.file.Samples >= 0 {
		end = min(end, a.source.file.Samples)
	}
	note := sigmf.Annotation{Start: start, Count: max(end-start, 0), Label: fmt.Sprintf("frame %d", frame.Sequence), Values: sigmf.Object{}}
	sigmf.Set(note.Values, "sequence", frame.Sequence)
	sigmf.Set(note.Values, "carrier_offset", float32(frame.CarrierOffset))
	sigmf.Set(note.Values, "clock_offset_ppm", float32(frame.ClockOffsetPPM))
	// Viewers draw an annotation as a box on a spectrogram, which needs a band.
	if pulse, sps := a.pulse(); sps > 0 {
		symbolRate := a.source.SampleRate / sps
		centre, half := a.source.file.Frequency+frame.CarrierOffset*symbolRate, (1+pulse.Rolloff)/2*symbolRate
		note.LowerEdge, note.UpperEdge = math.Round(centre-half), math.Round(centre+half)
	}
	return note
}

// Run implements [graph.Block].
func (a *Annotator) Run(ctx context.Context) error {
	if a.file == nil {
		return nil
	}
	for c, ok := a.In.Recv(); ok; c, ok = a.In.Recv() {
		for _, frame := range c.Lanes[0] {
			if err := a.file.Add(a.annotation(frame)); err != nil {
				return err
			}
			a.worthKeeping = true
		}
	}
	a.worthKeeping = a.worthKeeping || ctx.Err() == nil && !a.env.Interrupted()
	return nil
}

// Close implements [graph.Opener].
func (a *Annotator) Close() error {
	if a.file == nil {
		return nil
	}
	if !a.worthKeeping {
		a.file.Discard()
		return nil
	}
	return a.file.Commit()
}
