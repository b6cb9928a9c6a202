package iq

import (
	"cmp"
	"context"
	"errors"
	"io"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/iqfile"
)

func init() {
	flowfile.Register[FileSource]("file_source", `Reads IQ samples from a recording or a pipe

It reads SigMF, WAV, raw and CSV files, and those of NumPy, MATLAB, LabVIEW and
GNU Radio's File Meta Sink, also inside gzip, zstd or bzip2: one for each antenna,
or one for all. "-" is standard input. Integers are scaled to a full scale of ±1.
A break in the recording becomes a gap tag.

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
	Array      []string `param:"array" help:"the array, channel or column that holds the samples, or one for each antenna; empty goes by the file"`
	Values     string   `param:"values" default:"auto" choices:"auto,iq,magnitude,energy" help:"what real numbers stand for; auto is magnitude if none is negative"`
	Offset     int64    `param:"offset" min:"0" max:"1e15" help:"bytes of an unknown header to skip, after which the file is raw"`
	SampleRate float64  `param:"sample_rate" min:"0" max:"1e12" help:"samples per second; 0 goes by the file"`
	SymbolRate float64  `param:"symbol_rate" min:"0" help:"symbols per second expected; a sample rate too low to hold them is ignored"`
	Verify     bool     `param:"verify" default:"true" help:"check SigMF data against its SHA-512, and .npz data against its CRC"`
	Pad        bool     `param:"pad" help:"go on with zeros when an antenna's file ends before the others"`
	Trust      bool     `param:"trust" help:"read data that does not look like its format, or is cut short"`

	env  *graph.Env
	seen *Recording
	// Samples come from one of these two.
	mapping *iqfile.Mapping
	reader  *iqfile.Reader
	pipes   pipes
}

func (s *FileSource) describe(antennas int) (*iqfile.Recording, error) {
	format, err := iqfile.ParseFormat(s.Format)
	if err != nil {
		return nil, graph.BadParam("format", "%v", err)
	}
	return iqfile.Describe(s.Path, iqfile.Options{
		Format: format, Antennas: antennas, Offset: s.Offset, Arrays: s.Array, Values: iqfile.ParseValues(s.Values), Pad: s.Pad, Trust: s.Trust,
	})
}

// SuggestVars implements [flowfile.Suggester].
func (s *FileSource) SuggestVars() (source string, vars map[string]string) {
	recording, err := s.describe(0)
	if err != nil {
		return "", nil
	}
	waveform := parseWaveform(recording.Waveform)
	if vars = waveform.vars; waveform.err != nil {
		return "", nil
	} else if vars["sps"] == "1" {
		delete(vars, "sps") // which no receiver takes
	}
	if !recording.AntennasAssumed || recording.AntennasFound {
		vars["nr"] = strconv.Itoa(recording.Antennas)
	}
	return s.Path[0], vars
}

// Setup implements [graph.Block].
func (s *FileSource) Setup(env *graph.Env) error {
	s.env = env
	recording, err := s.describe(s.Antennas)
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
	waveform := parseWaveform(recording.Waveform)
	format, err := waveform.attach(graph.Format{Lanes: recording.Antennas})
	if err != nil {
		return graph.BadParam("path", "%s: %v", s.Path[0], err)
	}
	if s.Antennas != 0 && s.Antennas != recording.Antennas {
		return graph.BadParam("antennas", "is %d, but the recording has %d (%.200s); set it (in rx_file, nr) to %[2]d, or name other files",
			s.Antennas, recording.Antennas, strings.Join(recording.Files, ", "))
	}
	for _, warning := range recording.Warnings {
		env.Notef("%s", warning)
	}
	for _, note := range waveform.notes() {
		env.Notef("%s %s", s.Path[0], note)
	}
	if recording.Container != "" {
		s.noteUnused(recording)
		s.noteAntennas(recording)
	}
	// Pipes, checksums and decompression can all keep the block from its ports for long.
	env.WaitsOutside()
	s.seen = recordingOf(recording)
	s.chooseRate()
	format.Rate = s.seen.resampledFrom
	format = graph.WithAttr(format, s.seen)
	if recording.Frequency != 0 {
		format = graph.WithAttr(format, stream.Tuning{Frequency: recording.Frequency})
	}
	s.Out.SetFormat(format)
	return nil
}

// noteUnused names the settings that the recording has no use for.
func (s *FileSource) noteUnused(recording *iqfile.Recording) {
	if len(s.Array) > 0 && !recording.ChoseArrays {
		s.env.Unused("array", "in %s, which has no named arrays", s.Path[0])
	}
	if s.Pad && recording.Antennas == 1 {
		s.env.Unused("pad", "with one antenna")
	}
	if s.Offset > 0 && recording.Container != iqfile.Raw {
		s.env.Unused("offset", "in SigMF, whose core:header_bytes says where the samples start")
	}
	if !recording.Real && (s.Values == string(iqfile.Magnitude) || s.Values == string(iqfile.Energy)) {
		s.env.Unused("values", "in %s, which holds complex samples", s.Path[0])
	}
}

// noteAntennas says so if the samples, and not the user, gave a raw file an unexpected number of antennas.
func (s *FileSource) noteAntennas(recording *iqfile.Recording) {
	// A block left to itself expects one, and every shipped flowgraph two.
	if expected := min(s.Antennas+1, 2); !recording.AntennasAssumed || s.env.Chosen("antennas") || recording.Antennas == expected {
		return
	}
	if judged, err := s.describe(0); err == nil && judged.AntennasFound && judged.Antennas == recording.Antennas {
		s.env.Notef("%s is raw; to judge by its samples, the number of antennas in it is %d (in rx_file, nr sets it)", s.Path[0], judged.Antennas)
	}
}

func (s *FileSource) chooseRate() {
	own := s.seen.file.SampleRate
	if s.SampleRate != 0 && own != 0 && own != s.SampleRate {
		s.env.Notef("sample_rate = %.10g overrides the recording's own %.10g", s.SampleRate, own)
	}
	rate := cmp.Or(s.SampleRate, own)
	s.seen.SampleRate, s.seen.resampledFrom = rate, rate
	if rate != 0 && rate <= s.SymbolRate {
		s.seen.resampledFrom = 0
		s.env.Notef("%.10g samples a second cannot hold symbol_rate = %.10g, so the samples are taken as they are; to have them resampled, set sample_rate or symbol_rate",
			rate, s.SymbolRate)
	}
}

// fileFault lays an error at the parameter that can cure it.
func fileFault(err error) error {
	if _, ok := errors.AsType[graph.Fault](err); ok {
		return err
	}
	if setting, ok := errors.AsType[*iqfile.SettingError](err); ok {
		return graph.BadParam(setting.Setting, "%v", err)
	}
	return graph.BadParam("path", "%v", err)
}

// Open implements [graph.Opener].
func (s *FileSource) Open(ctx context.Context) (err error) {
	s.pipes.stdin = files.Stdin(ctx)
	if s.mapping = s.seen.file.Map(); s.mapping != nil {
		return nil
	}
	s.reader, err = s.seen.file.Open(s.pipes.open, func(warning string) { s.env.Notef("%s", warning) })
	return err
}

// Run implements [graph.Block].
func (s *FileSource) Run(ctx context.Context) error {
	// SHA-512 is slower than the receiver, so it gets a core of its own.
	group, ctx := errgroup.WithContext(ctx)
	defer context.AfterFunc(ctx, s.pipes.interrupt)()
	if s.Verify {
		group.Go(func() error { return s.seen.file.Verify(ctx) })
	}
	group.Go(func() error { return s.play(ctx) })
	return group.Wait()
}

func (s *FileSource) play(ctx context.Context) error {
	next := s.read
	if s.mapping != nil {
		next = s.promise
	}
	gaps := s.seen.file.Gaps
	for ctx.Err() == nil {
		c, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for ; len(gaps) > 0 && gaps[0].At < c.End(); gaps = gaps[1:] {
			c.Tags = append(c.Tags, graph.Tag{Offset: gaps[0].At, Key: stream.TagGap, Value: float64(gaps[0].Lost)})
			if gaps[0].Frequency != 0 {
				c.Tags = append(c.Tags, graph.Tag{Offset: gaps[0].At, Key: stream.TagFrequency, Value: gaps[0].Frequency})
			}
		}
		if !s.Out.Send(c) {
			break
		}
	}
	return nil
}

func (s *FileSource) read() (*graph.Chunk[complex64], error) {
	c := s.Out.Next(s.Out.Size())
	n, err := s.reader.Read(c.Lanes)
	if err != nil {
		return nil, err
	}
	c.Truncate(n)
	s.seen.Add(c.Lanes)
	return c, nil
}

// promise returns a chunk that is filled only if its reader cannot use the mapping itself.
func (s *FileSource) promise() (*graph.Chunk[complex64], error) {
	// A chunk of so many samples in all pays for being mapped.
	const worthMapping = 1 << 17
	n := int(min(int64(max(s.Out.Size(), worthMapping/s.seen.file.Antennas)), s.mapping.Len()-s.Out.Offset()))
	if n == 0 {
		return nil, io.EOF
	}
	c := s.Out.Next(n)
	s.Out.Defer(c, s.mapping)
	s.seen.note(n, nil)
	return c, nil
}

// Close implements [graph.Opener].
func (s *FileSource) Close() (err error) {
	var notFinite int64
	if s.mapping == nil {
		notFinite, err = s.reader.NotFinite(), s.reader.Close()
	} else {
		var first string
		if notFinite, first = s.mapping.NotFinite(); notFinite > 0 {
			s.env.Notef("%s", first)
		}
		err = s.mapping.Close()
	}
	if notFinite > 1 {
		s.env.Notef("in all, %d samples were NaN or Inf", notFinite)
	}
	return err
}
