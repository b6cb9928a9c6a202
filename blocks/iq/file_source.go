package iq

import (
	"cmp"
	"context"
	"errors"
	"io"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/iqfile"
	"github.com/smflow/smflow/internal/io/iqfile/survey"
)

func init() {
	flowfile.Register[FileSource]("file_source", `Reads IQ samples from a recording or a pipe

It reads SigMF, WAV, NumPy and raw files: one for each antenna, or one for all.
"-" is standard input. Integers are scaled to a full scale of ±1. A break
between SigMF captures becomes a gap tag.

A recording also sets the flowgraph's variables of the same name, unless --set
does: nr, and the waveform's parameters if file_sink wrote it as SigMF.

	[blocks.source]
	type = "file_source"
	path = ["rx0.cf32", "rx1.cf32"]
	sample_rate = 12.5e6`)
}

// FileSource reads a recording.
type FileSource struct {
	Out graph.Out[complex64] `help:"samples, a lane for each antenna"`

	Path       []string `param:"path" required:"true" help:"a file for each antenna, or one for all; - is standard input"`
	Format     string   `param:"format" default:"auto" help:"cf32, cf64, ci16, ci8, cu8 or any SigMF datatype; auto goes by the file"`
	Antennas   int      `param:"antennas" min:"0" max:"64" help:"how many to expect, and so how many a single raw file interleaves; 0 goes by the files"`
	SampleRate float64  `param:"sample_rate" min:"0" max:"1e12" help:"samples per second; 0 goes by the file"`
	SymbolRate float64  `param:"symbol_rate" min:"0" help:"symbols per second expected; a sample rate too low to hold them is ignored"`
	Verify     bool     `param:"verify" default:"true" help:"check SigMF data against its SHA-512"`
	Pad        bool     `param:"pad" help:"go on with zeros when an antenna's file ends before the others"`
	Trust      bool     `param:"trust" help:"read data that does not look like its format"`

	env    *graph.Env
	seen   *recorded
	reader *iqfile.Reader
	pipes  pipes
}

// recorded is the attribute of a stream that comes from a recording.
type recorded struct {
	*iqfile.Recording
	rate float64 // as the user or the file gave it; 0 if neither did
	// resampledFrom is rate, unless that is too low to be believed.
	resampledFrom float64

	mu       sync.Mutex // guards what has been read so far:
	samples  int64
	excerpts []*survey.Excerpts // of the first few antennas
}

func (r *recorded) note(lanes [][]complex64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.samples += int64(len(lanes[0]))
	for antenna, excerpts := range r.excerpts {
		excerpts.Add(lanes[antenna])
	}
}

func (s *FileSource) describe() (*iqfile.Recording, error) {
	format, err := iqfile.ParseFormat(s.Format)
	if err != nil {
		return nil, graph.BadParam("format", "%v", err)
	}
	return iqfile.Describe(s.Path, iqfile.Options{Format: format, Antennas: s.Antennas, Pad: s.Pad, Trust: s.Trust})
}

// SuggestVars implements [flowfile.Suggester].
func (s *FileSource) SuggestVars() (source string, vars map[string]string) {
	recording, err := s.describe()
	if err != nil {
		return "", nil
	}
	if vars, err = parseWaveform(recording.Waveform); err != nil {
		return "", nil
	}
	if !recording.AntennasAssumed {
		vars["nr"] = strconv.Itoa(recording.Antennas)
	}
	return s.Path[0], vars
}

// Setup implements [graph.Block].
func (s *FileSource) Setup(env *graph.Env) error {
	s.env = env
	recording, err := s.describe()
	if missing, ok := errors.AsType[*iqfile.MissingError](err); ok {
		if !env.Checking() {
			return graph.BadParam("path", "%v; check the name, or make a recording with: smflow run tx_file", missing)
		}
		env.Notef("%v yet, so its contents were not checked", missing)
		recording, err = &iqfile.Recording{Antennas: max(s.Antennas, len(s.Path)), Files: s.Path}, nil
	}
	if err != nil {
		return fileFault(err)
	}
	for _, path := range recording.Files {
		env.Reads(path)
	}
	if _, err := parseWaveform(recording.Waveform); err != nil {
		return graph.BadParam("path", "%s: %v", s.Path[0], err)
	}
	if s.Antennas != 0 && s.Antennas != recording.Antennas {
		return graph.BadParam("antennas", "is %d, but the recording has %d (%.200s); set it (in rx_file, nr) to %[2]d, or name other files",
			s.Antennas, recording.Antennas, strings.Join(recording.Files, ", "))
	}
	for _, warning := range recording.Warnings {
		env.Notef("%s", warning)
	}
	if recording.Samples < 0 || s.Verify && recording.Hashed() {
		env.WaitsOutside()
	}
	s.seen = &recorded{Recording: recording}
	s.chooseRate()
	format := graph.WithAttr(graph.Format{Lanes: recording.Antennas, Rate: s.seen.resampledFrom}, s.seen)
	if recording.Frequency != 0 {
		format = graph.WithAttr(format, stream.Tuning{Frequency: recording.Frequency})
	}
	s.Out.SetFormat(format)
	return nil
}

func (s *FileSource) chooseRate() {
	own := s.seen.SampleRate
	if s.SampleRate != 0 && own != 0 && own != s.SampleRate {
		s.env.Notef("sample_rate = %.10g overrides the recording's own %.10g", s.SampleRate, own)
	}
	rate := cmp.Or(s.SampleRate, own)
	s.seen.rate, s.seen.resampledFrom = rate, rate
	if rate != 0 && rate <= s.SymbolRate {
		s.seen.resampledFrom = 0
		s.env.Notef("%.10g samples a second cannot hold symbol_rate = %.10g, so the samples are taken as they are; to have them resampled, set symbol_rate",
			rate, s.SymbolRate)
	}
}

// fileFault lays an error at the parameter that can cure it.
func fileFault(err error) error {
	if _, ok := errors.AsType[graph.Fault](err); ok {
		return err
	}
	if _, ok := errors.AsType[*iqfile.FormatError](err); ok {
		return graph.BadParam("format", "%v", err)
	}
	return graph.BadParam("path", "%v", err)
}

// Open implements [graph.Opener].
func (s *FileSource) Open(ctx context.Context) (err error) {
	s.pipes.stdin = files.Stdin(ctx)
	for range min(s.seen.Antennas, 2) {
		s.seen.excerpts = append(s.seen.excerpts, survey.NewExcerpts(32))
	}
	s.reader, err = s.seen.Open(s.pipes.open, func(warning string) { s.env.Notef("%s", warning) })
	return err
}

// Run implements [graph.Block].
func (s *FileSource) Run(ctx context.Context) error {
	// SHA-512 is slower than the receiver, so it gets a core of its own.
	group, ctx := errgroup.WithContext(ctx)
	defer context.AfterFunc(ctx, s.pipes.interrupt)()
	if s.Verify {
		group.Go(func() error { return s.seen.Verify(ctx) })
	}
	group.Go(func() error { return s.play(ctx) })
	err := group.Wait()
	if n := s.reader.NotFinite(); n > 1 {
		s.env.Notef("in all, %d samples were NaN or Inf", n)
	}
	return err
}

func (s *FileSource) play(ctx context.Context) error {
	gaps := s.seen.Gaps
	for ctx.Err() == nil {
		c := s.Out.Next(s.Out.Size())
		n, err := s.reader.Read(c.Lanes)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		c.Truncate(n)
		for ; len(gaps) > 0 && gaps[0].At < c.End(); gaps = gaps[1:] {
			c.Tags = append(c.Tags, graph.Tag{Offset: gaps[0].At, Key: stream.TagGap, Value: float64(gaps[0].Lost)})
		}
		s.seen.note(c.Lanes)
		if !s.Out.Send(c) {
			break
		}
	}
	return nil
}

// Close implements [graph.Opener].
func (s *FileSource) Close() error { return s.reader.Close() }
