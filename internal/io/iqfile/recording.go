package iqfile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/sample"
)

// Options say what the files themselves may not.
type Options struct {
	Format Format
	// Antennas is the number interleaved in a single raw file; 0 means 1.
	Antennas int
	// Pad continues short antennas with zeros, where the recording would
	// otherwise end with the shortest.
	Pad bool
	// Trust skips the check that the data is of the declared type.
	Trust bool
}

// Recording describes a set of files that hold one stream of samples.
type Recording struct {
	Container Container
	Type      sample.Type // of the first antenna
	Antennas  int
	// AntennasAssumed is set when Antennas is only what Options said.
	AntennasAssumed bool
	Samples         int64   // of each antenna; -1 for a pipe
	SampleRate      float64 // 0 if unknown
	Frequency       float64 // 0 if unknown
	Description     string
	Gaps            []sigmf.Gap
	// Waveform holds the keys of SigMF's smflow extension.
	Waveform sigmf.Object
	// Files lists every file that is part of the recording.
	Files    []string
	Warnings []string

	options Options
	tracks  []track
}

// track is a run of samples in one file, of one antenna or several interleaved.
type track struct {
	name     string // for messages
	path     string
	typ      sample.Type
	channels int
	// quadrature marks real values that are the Q of the track before.
	quadrature bool
	// typeSource says where typ came from, and so where to correct it.
	typeSource typeSource
	stream     bool
	spans      []sigmf.Span // where the samples lie, unless stream is set
	dataset    sigmf.Span   // what meta describes
	meta       *sigmf.Meta  // nil outside SigMF
	metaFile   member
}

type typeSource int

const (
	fromName typeSource = iota // or from the format that the user set
	fromMetadata
	fromHeader // written by the same program as the samples, so never doubted
)

func (t *track) stride() int { return t.channels * t.typ.Size() }

func (t *track) bytes() (total int64) {
	for _, s := range t.spans {
		total += s.Length
	}
	return total
}

func (t *track) samples() int64 { return t.bytes() / int64(t.stride()) }

// Describe reads the headers and metadata of a recording: one file for each
// antenna, or one that holds them all. It reads nothing from a pipe. If a file
// is missing, the error wraps a [*MissingError].
func Describe(paths []string, options Options) (*Recording, error) {
	if err := checkCount(paths); err != nil {
		return nil, err
	}
	r := &Recording{options: options}
	if len(paths) > 1 {
		r.options.Antennas = 1
	}
	for _, path := range paths {
		if err := r.add(path); err != nil {
			return nil, err
		}
	}
	r.AntennasAssumed = len(paths) == 1 && r.Container == Raw
	for i := range r.tracks {
		t := &r.tracks[i]
		if !t.quadrature {
			r.Antennas += t.channels
		}
		if r.Antennas > MaxAntennas {
			return nil, fmt.Errorf("%s brings the recording to %d antennas, and the limit is %d", t.name, r.Antennas, MaxAntennas)
		}
		if err := r.checkType(t); err != nil {
			return nil, err
		}
	}
	r.Type = r.tracks[0].typ
	r.Type.Complex = r.Type.Complex || len(r.tracks) > 1 && r.tracks[1].quadrature
	if !r.Type.Complex {
		r.warnf("%s holds real samples (%s), which are read as I with no Q; if its values are I and Q in turn, set format = %q",
			r.tracks[0].name, r.Type, "c"+r.Type.String()[1:])
	}
	r.measure()
	slices.SortStableFunc(r.Gaps, func(a, b sigmf.Gap) int { return cmp.Compare(a.At, b.At) })
	r.Gaps = slices.CompactFunc(r.Gaps, func(a, b sigmf.Gap) bool { return a.At == b.At })
	return r, nil
}

// measure finds the length, and warns of what will be left unread.
func (r *Recording) measure() {
	for i := range r.tracks {
		t := &r.tracks[i]
		if stray := t.bytes() % int64(t.stride()); stray != 0 {
			r.Warnings = append(r.Warnings, t.cutShort(stray))
		}
	}
	if slices.ContainsFunc(r.tracks, func(t track) bool { return t.stream }) {
		r.Samples = -1
		return
	}
	byLength := func(a, b track) int { return cmp.Compare(a.samples(), b.samples()) }
	shortest, longest := slices.MinFunc(r.tracks, byLength), slices.MaxFunc(r.tracks, byLength)
	if r.Samples = shortest.samples(); r.options.Pad {
		r.Samples = longest.samples()
	}
	switch {
	case longest.samples() == 0:
		r.warnf("%s is empty: it holds no samples", longest.name)
	case shortest.samples() < longest.samples():
		r.warnf("the antennas are of unequal length: %s has %s and %s has %d; %s",
			shortest.name, plural(shortest.samples(), "sample"), longest.name, longest.samples(), r.unequalOutcome())
	}
}

func (r *Recording) unequalOutcome() string {
	if r.options.Pad {
		return "the shorter go on as zeros"
	}
	return "reading stops with the shorter (set pad = true to go on with zeros)"
}

func (t *track) cutShort(stray int64) string {
	unit := fmt.Sprintf("a %s sample has %d", t.typ, t.stride())
	if t.channels > 1 {
		unit = fmt.Sprintf("%d antennas of %s take %d", t.channels, t.typ, t.stride())
	}
	return fmt.Sprintf("%s ends in the middle of a sample, with %s left over where %s; it was probably cut short, and the whole samples are read",
		t.name, plural(stray, "byte"), unit)
}

func (r *Recording) warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// setContainer keeps the first, which is the outermost.
func (r *Recording) setContainer(c Container) { r.Container = cmp.Or(r.Container, c) }

func (r *Recording) setSampleRate(name string, rate float64) error {
	if rate != 0 && r.SampleRate != 0 && rate != r.SampleRate {
		return fmt.Errorf("%s has %.10g samples a second and the files before it have %.10g; all antennas need the same rate", name, rate, r.SampleRate)
	}
	r.SampleRate = cmp.Or(r.SampleRate, rate)
	return nil
}

// addDeclared adds a track whose file states its type. The user's format may
// still say whether its values pair up as I and Q.
func (r *Recording) addDeclared(t track) error {
	if want := r.options.Format.Type; want.Known() && want != t.typ {
		values := t.channels * t.typ.Values()
		if !want.SameValues(t.typ) {
			return formatErrorf("%s says that it holds %s, but format is %s; leave format at auto", t.name, t.typ, want)
		}
		t.typ, t.channels = want, max(1, values/want.Values())
		if values > 1 && values%want.Values() != 0 {
			return formatErrorf("%s has %d real channels, which do not pair up as I and Q; leave format at auto", t.name, values)
		}
	}
	r.tracks = append(r.tracks, t)
	return nil
}

// Peak returns, for each antenna, the value at which its type clips.
func (r *Recording) Peak() (peaks []float32) {
	for _, t := range r.tracks {
		if !t.quadrature {
			peaks = append(peaks, slices.Repeat([]float32{t.typ.Peak()}, t.channels)...)
		}
	}
	return peaks
}
