package iqfile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/sample"
	"github.com/smflow/smflow/internal/io/table"
)

// Options say what the files themselves may not.
type Options struct {
	Format Format
	// Antennas is the number interleaved in a single raw file. With 0 it is
	// worked out from the samples, and failing that is 1.
	Antennas int
	// Offset, unless 0, is the size of a header, after which a file is raw.
	Offset int64
	// Arrays names the arrays, channels or columns that hold the samples.
	Arrays []string
	Values Values
	// Pad continues short antennas with zeros, where the recording would
	// otherwise end with the shortest.
	Pad bool
	// Trust skips the check that the data is of the declared type, and reads
	// what is left of a cut file.
	Trust bool
}

// Recording describes a set of files that hold one stream of samples.
type Recording struct {
	Container Container
	Type      sample.Type // of the first antenna
	Antennas  int
	// AntennasAssumed is set when the file does not state Antennas, and
	// AntennasFound when its samples then showed how many there are.
	AntennasAssumed, AntennasFound bool
	// ChoseArrays and Real are set if Options.Arrays and Options.Values had anything to apply to.
	ChoseArrays, Real bool
	Compression       string  // of the first file
	Samples           int64   // of each antenna; -1 if only reading will show
	SampleRate        float64 // 0 if unknown
	Frequency         float64 // 0 if unknown
	Description       string
	Gaps              []sigmf.Gap
	// Waveform holds the keys of SigMF's smflow extension.
	Waveform sigmf.Object
	// Files lists every file that is part of the recording.
	Files    []string
	Warnings []string

	options Options
	tracks  []track
	checks  []check // beside the tracks' SHA-512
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
	data       blob.Blob // the samples; for a stream, only an unknown size
	// early is set if a later track reads on to the checksum after data.
	early bool

	// meant, if known, is the type that typ is only the storage for.
	meant sample.Type
	// scale, unless nil, replaces the scaling of typ to a full scale of ±1.
	scale  *array.Scale
	unit   table.Unit
	energy bool // the values are squares

	// In SigMF:
	meta              *sigmf.Meta
	metaFile, dataset member
}

type typeSource int

const (
	fromName typeSource = iota // or from the format that the user set
	fromMetadata
	fromSink   // of GNU Radio
	fromHeader // written by the same program as the samples, so never doubted
)

func (t *track) stride() int { return t.channels * t.typ.Size() }

func (t *track) samples() int64 { return t.data.Size / int64(t.stride()) }

func (t *track) unmeasured() bool { return t.data.Size == blob.Unknown }

// declared is the type that the user thinks of.
func (t *track) declared() sample.Type {
	declared := cmp.Or(t.meant, t.typ)
	declared.Complex = t.typ.Complex
	return declared
}

func describe(paths []string, options Options) (*Recording, error) {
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
	if err := r.settleReal(); err != nil {
		return nil, err
	}
	r.AntennasAssumed = len(paths) == 1 && r.Container == Raw
	for i := range r.tracks {
		t := &r.tracks[i]
		if err := r.checkType(t); err != nil {
			return nil, err
		}
		if r.AntennasAssumed && options.Antennas == 0 && !t.stream {
			found, err := t.countAntennas()
			if err != nil {
				return nil, err
			}
			t.channels, r.AntennasFound = max(1, found), found > 0
		}
		if !t.quadrature {
			r.Antennas += t.channels
		}
		if r.Antennas > MaxAntennas {
			return nil, fmt.Errorf("%s brings the recording to %d antennas, and the limit is %d", t.name, r.Antennas, MaxAntennas)
		}
	}
	r.Type, r.Compression = r.tracks[0].declared(), r.tracks[0].data.Compression
	r.Type.Complex = r.Type.Complex || len(r.tracks) > 1 && r.tracks[1].quadrature
	r.measure()
	slices.SortStableFunc(r.Gaps, func(a, b sigmf.Gap) int { return cmp.Compare(a.At, b.At) })
	r.Gaps = slices.CompactFunc(r.Gaps, func(a, b sigmf.Gap) bool { return a.At == b.At })
	return r, nil
}

// measure finds the length, and warns of what will be left unread.
func (r *Recording) measure() {
	for i := range r.tracks {
		t := &r.tracks[i]
		if stray := t.data.Size % int64(t.stride()); stray > 0 {
			r.Warnings = append(r.Warnings, t.cutShort(stray))
		}
	}
	if slices.ContainsFunc(r.tracks, func(t track) bool { return t.unmeasured() }) {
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

// report passes on what a parser has to say of a file.
func (r *Recording) report(path, cut string, warnings []string) error {
	if cut != "" && !r.options.Trust {
		return fmt.Errorf("%s %s, so it was cut short; copy it again, or set trust = true to read what is there", path, cut)
	} else if cut != "" {
		r.warnf("%s %s; what is there is read", path, cut)
	}
	for _, warning := range warnings {
		r.warnf("%s %s", path, warning)
	}
	return nil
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
			peaks = append(peaks, slices.Repeat([]float32{t.declared().Peak()}, t.channels)...)
		}
	}
	return peaks
}
