package iq

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/iqfile"
)

func init() {
	flowfile.Register[FileSink]("file_sink", `Writes IQ samples to a recording or a pipe

The extension chooses the kind of file: .sigmf-meta or .sigmf-data (a SigMF
pair), .sigmf (an archive), .sigmf-collection (a pair for each antenna), .wav,
.npy, or a raw type such as .cf32 or .ci16. A name with no extension is a SigMF
pair, unless format is set and the samples are not a radio's. "-" is standard
output. One file interleaves all antennas.

SigMF also keeps the waveform's parameters, the changes made during the run, and
the gaps that tags mark. Integer formats clip at ±1, with a warning.

No file is touched before the first sample. A radio's capture is never
overwritten, nor does it overwrite: the earlier recording becomes NAME.old1.

	[blocks.sink]
	type = "file_sink"
	path = ["tx0.ci16", "tx1.ci16"]`)
}

// FileSink writes a recording.
type FileSink struct {
	In graph.In[complex64] `help:"samples, a lane for each antenna"`

	Path        []string `param:"path" required:"true" help:"a file for each antenna, or one for all; - is standard output"`
	Format      string   `param:"format" default:"auto" help:"cf32, cf64, ci16, ci8, cu8 or any SigMF datatype; auto goes by the name, else is cf32 (ci16 in WAV)"`
	Frequency   float64  `param:"frequency" min:"-1e12" max:"1e12" help:"centre frequency in Hz, for SigMF's metadata; 0 goes by the radio, if any"`
	Description string   `param:"description" help:"text for SigMF's metadata"`

	Result graph.Result[Written]

	env    *graph.Env
	plan   *iqfile.Plan
	writer *iqfile.Writer
	seen   int64 // samples, and those missing between them
}

// Written is what a [FileSink] reports.
type Written struct {
	Files    []string `json:"files"`
	Antennas int      `json:"antennas"`
	Samples  int64    `json:"samples"` // of each antenna
}

// String describes the recording in one line.
func (w Written) String() string {
	files := strings.Join(w.Files, ", ")
	if len(w.Files) == 0 {
		return "no samples came, so no file was written"
	}
	if len(w.Files) > 5 {
		files = fmt.Sprintf("%s and %d more files", strings.Join(w.Files[:3], ", "), len(w.Files)-3)
	} else if files == iqfile.Stdio {
		files = "standard output"
	}
	return fmt.Sprintf("wrote %s to %s", samplesOf(w.Samples, w.Antennas), files)
}

func samplesOf(samples int64, antennas int) string {
	if antennas == 1 {
		return fmt.Sprintf("%d samples of one antenna", samples)
	}
	return fmt.Sprintf("%d samples of each of %d antennas", samples, antennas)
}

// Setup implements [graph.Block].
func (s *FileSink) Setup(env *graph.Env) error {
	format, err := iqfile.ParseFormat(s.Format)
	if err != nil {
		return graph.BadParam("format", "%v", err)
	}
	in := s.In.Format()
	tuning, _ := graph.Attr[stream.Tuning](in)
	s.env = env
	s.plan, err = iqfile.NewPlan(s.Path, iqfile.Content{
		Format: format, Antennas: in.Lanes, SampleRate: in.Rate,
		Frequency: cmp.Or(s.Frequency, tuning.Frequency), Hardware: tuning.Hardware,
		Description: s.Description, Waveform: waveformOf(in),
	})
	if err != nil {
		return fileFault(err)
	}
	for _, path := range s.plan.Files {
		env.Writes(path)
	}
	for _, warning := range s.plan.Warnings {
		env.Notef("%s", warning)
	}
	if !s.plan.HasMetadata() {
		for _, name := range []string{"frequency", "description"} {
			env.Unused(name, "in %s; only SigMF keeps it, so end the name in .sigmf-meta", s.Path[0])
		}
	}
	env.WaitsOutside()
	return nil
}

// Open implements [graph.Opener].
func (s *FileSink) Open(ctx context.Context) error {
	// Opening a named pipe waits for its reader, and nothing can interrupt that.
	type outcome struct {
		writer *iqfile.Writer
		err    error
	}
	if !s.plan.Piped() {
		ctx = context.WithoutCancel(ctx)
	}
	opened := make(chan outcome)
	go func() {
		writer, err := s.plan.Create(files.Stdout(ctx), func(note string) { s.env.Notef("%s", note) })
		select {
		case opened <- outcome{writer, err}:
		case <-ctx.Done():
			if err == nil {
				_ = writer.Close()
			}
		}
	}()
	select {
	case o := <-opened:
		s.writer = o.writer
		return o.err
	case <-ctx.Done():
		return fmt.Errorf("interrupted while waiting for a program to read %s", strings.Join(s.Path, " and "))
	}
}

// Run implements [graph.Block].
func (s *FileSink) Run(context.Context) error {
	for c, ok := s.In.Recv(); ok; c, ok = s.In.Recv() {
		s.seen += int64(c.Len())
		for _, tag := range c.Tags {
			s.record(tag)
		}
		if err := s.writer.Write(c.Lanes); err != nil {
			return err
		}
	}
	return s.writer.Flush()
}

func (s *FileSink) record(tag graph.Tag) {
	switch tag.Key {
	case stream.TagGap:
		if s.seen += int64(tag.Value); !s.writer.Gap(tag.Offset, int64(tag.Value)) {
			s.env.Notef("samples are missing from the stream, and %s does not record where; only SigMF can, for up to 100,000 gaps", s.Path[0])
		}
	case stream.TagFrequency:
		// The parameter frequency may differ from the radio's, as behind a converter.
		tuning, _ := graph.Attr[stream.Tuning](s.In.Format())
		if !s.writer.Retune(tag.Offset, tag.Value+cmp.Or(s.Frequency, tuning.Frequency)-tuning.Frequency) {
			s.env.Notef("the radio was retuned, and %s does not record where; only SigMF can", s.Path[0])
		}
	}
}

// Close implements [graph.Opener].
func (s *FileSink) Close() error {
	if s.env.Interrupted() {
		// A receiver would count the frames that were never sent as lost.
		delete(s.writer.Waveform, "frames")
	}
	rate := cmp.Or(s.In.Format().Rate, graph.NominalRate)
	s.writer.Waveform = withChanges(s.writer.Waveform, s.env.Changes(), float64(s.seen)/rate)
	for _, warning := range s.writer.Clipping() {
		s.env.Notef("%s", warning)
	}
	err := s.writer.Close()
	written := Written{Files: []string{}, Antennas: s.In.Format().Lanes, Samples: s.writer.Samples()}
	if s.writer.Begun() {
		written.Files = s.plan.Files
	}
	if err == nil {
		s.Result.Set(written)
	}
	return err
}
