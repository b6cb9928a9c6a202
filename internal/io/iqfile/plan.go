package iqfile

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/iqfile/wav"
	"github.com/smflow/smflow/internal/io/sample"
)

// Content says what is to be written.
type Content struct {
	Format     Format
	Antennas   int
	SampleRate float64 // 0 if unknown
	// These are kept only by SigMF.
	Frequency   float64
	Hardware    string
	Description string
	Waveform    sigmf.Object
}

// Plan is a recording that has been checked but not yet written.
type Plan struct {
	// Files lists every file that is replaced.
	Files    []string
	Warnings []string

	content    Content
	targets    []target
	collection string // the path of the collection file, if there is one
}

// target is one file of samples.
type target struct {
	container Container
	path      string
	metaPath  string // of a SigMF pair
	typ       sample.Type
	channels  int
}

// NewPlan works out which files hold a recording: one for each antenna, or one
// for all. It changes nothing on disk.
func NewPlan(paths []string, content Content) (*Plan, error) {
	if err := checkCount(paths); err != nil {
		return nil, err
	}
	if len(paths) != 1 && len(paths) != content.Antennas {
		return nil, fmt.Errorf("%d files are named for %s; name one for each antenna, or one for all",
			len(paths), plural(int64(content.Antennas), "antenna"))
	}
	p := &Plan{content: content}
	for _, path := range paths {
		if err := p.add(path, len(paths)); err != nil {
			return nil, err
		}
	}
	for _, t := range p.targets {
		if p.Files = append(p.Files, t.path); t.metaPath != "" {
			p.Files = append(p.Files, t.metaPath)
		}
	}
	for _, path := range p.Files {
		if err := checkPlace(path); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Piped reports whether a file is a pipe or a device, which can keep Create waiting.
func (p *Plan) Piped() bool {
	return slices.ContainsFunc(p.Files, func(path string) bool { return path != Stdio && isStream(path) })
}

// HasMetadata reports whether any file is SigMF.
func (p *Plan) HasMetadata() bool {
	return slices.ContainsFunc(p.targets, func(t target) bool { return t.container == SigMF || t.container == SigMFArchive })
}

func (p *Plan) add(path string, of int) error {
	named, want := formatByName(path), p.content.Format
	t := target{path: path, channels: p.content.Antennas / of, container: cmp.Or(named.Container, want.Container)}
	t.typ = cmp.Or(want.Type, named.Type, sample.CF32)
	if want.Container != "" && want.Container != t.container && (want.Container != SigMF || t.container != SigMFCollection && t.container != SigMFArchive) {
		return formatErrorf("the name %s says %s, but format says %s; leave format at auto, or change the name", path, t.container, want.Container)
	}
	if named.Type.Known() && named.Type != t.typ {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%s will hold %s, as format says, although its name says %s", path, t.typ, named.Type))
	}
	if !t.typ.Complex {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%s is real, so %s will hold I and no Q", t.typ, path))
	}
	if t.container == "" {
		if err := checkPlace(path); err != nil {
			return err
		}
		switch {
		// A radio's rate, frequency and gaps cannot be had again, and only SigMF keeps them.
		case filepath.Ext(path) == "" && !isStream(path) && (!want.Type.Known() || p.content.Hardware != ""):
			t.container = SigMF
		case want.Type.Known() || isStream(path):
			t.container = Raw
		default:
			return formatErrorf("the name %s does not say how to store the samples; set format to %s, or end the name in .cf32, .ci16, %s, .wav or .npy",
				path, sample.Common, sigmf.MetaExt)
		}
	}
	switch t.container {
	case SigMF:
		if named.Container == SigMF {
			path = stem(path)
		}
		t.path, t.metaPath = path+sigmf.DataExt, path+sigmf.MetaExt
	case SigMFCollection:
		if of > 1 {
			return fmt.Errorf("%s is a collection, which holds all antennas; name it alone", path)
		}
		p.addCollection(path, t.typ)
		return nil
	case WAV:
		// Few programs that read WAV read floats.
		t.typ = cmp.Or(want.Type, sample.CI16)
	}
	p.targets = append(p.targets, t)
	return p.checkContainer(t, path)
}

func (p *Plan) addCollection(path string, typ sample.Type) {
	p.collection, p.Files = path, append(p.Files, path)
	for antenna := range p.content.Antennas {
		name := fmt.Sprintf("%s-%d", stem(path), antenna)
		p.targets = append(p.targets, target{SigMF, name + sigmf.DataExt, name + sigmf.MetaExt, typ, 1})
	}
}

func (p *Plan) checkContainer(t target, path string) error {
	rate := p.content.SampleRate
	switch {
	case t.container != Raw && path == Stdio:
		return formatErrorf("a pipe carries raw samples and not %s; name a file, or set format to %s", t.container, sample.Common)
	case t.container == NumPy && t.typ.Complex && t.typ.Kind != sample.Float:
		return formatErrorf("NumPy has no type for %s; set format to cf32 or cf64", t.typ)
	case t.container != WAV:
	case !wav.Holds(t.typ):
		return formatErrorf("WAV cannot hold %s; set format to ci16, cf32, cu8, ci32 or cf64", t.typ)
	case rate < 1 || rate > math.MaxUint32:
		return fmt.Errorf("%s needs a sample rate from 1 to %d, and the stream's is %g; set one, or write another format", path, uint32(math.MaxUint32), rate)
	case rate != math.Round(rate):
		p.Warnings = append(p.Warnings, fmt.Sprintf("WAV holds whole sample rates, so %s will say %.0f instead of %.10g", path, rate, rate))
	}
	return nil
}

// checkPlace finds the usual reasons why a file cannot be created, without
// touching it.
func checkPlace(path string) error {
	if path == Stdio {
		return nil
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return fmt.Errorf("%s is a folder; name a file in it", path)
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fmt.Errorf("cannot write %s: there is no folder %s; create it first", path, filepath.Dir(path))
	}
	return nil
}
