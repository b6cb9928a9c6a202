package iqfile

import (
	"cmp"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/iqfile/wav"
	"github.com/smflow/smflow/internal/io/sample"
)

// Writer streams samples into the files of a Plan.
type Writer struct {
	// Waveform is what SigMF's metadata will say once the Writer is closed.
	Waveform sigmf.Object

	plan     *Plan
	note     func(string)
	outputs  outputs
	begun    bool
	targets  []*targetWriter
	captures []sigmf.Capture
	started  time.Time
	lost     int64
	// described is when the metadata was last written, and unsavedGaps is set if it lacks a gap.
	described   time.Time
	unsavedGaps bool

	interleaved []complex64
	raw         []byte
}

type targetWriter struct {
	target
	out     *output
	hash    hash.Hash // nil outside SigMF
	crc     sigmf.CRC
	header  int64 // bytes
	values  int64
	clipped int64
}

// bytes counts the samples' bytes that have reached the file.
func (t *targetWriter) bytes() int64 { return max(0, t.out.written-t.header) }

// Create opens the plan's pipes, and checks that its files can be written. It
// touches no file before there is a sample to put in it. note is told if an
// earlier recording is then moved aside.
func (p *Plan) Create(stdout io.Writer, note func(string)) (*Writer, error) {
	w := &Writer{Waveform: p.content.Waveform, plan: p, note: note, outputs: outputs{}, started: time.Now()}
	w.captures = []sigmf.Capture{{Frequency: p.content.Frequency}}
	for _, t := range p.targets {
		tw := &targetWriter{target: t, out: &output{}}
		if t.container == SigMF || t.container == SigMFArchive {
			tw.hash, tw.crc = sha512.New(), sigmf.NewCRC()
		}
		w.targets = append(w.targets, tw)
	}
	var pipes []string
	for _, path := range p.Files {
		if isStream(path) {
			pipes = append(pipes, path)
		} else if err := cmp.Or(files.CheckWritable(path), files.CheckUnlocked(path)); err != nil {
			return nil, err
		}
	}
	return w, w.outputs.open(pipes, stdout)
}

// Begun reports whether any sample has come, and so whether any file was touched.
func (w *Writer) Begun() bool { return w.begun }

// beginAll replaces the files. It writes them in place, metadata first, so that
// a recording whose writer is killed can be read.
func (w *Writer) beginAll() error {
	aside, err := w.plan.moveAside()
	if aside.Paths != nil {
		w.note(aside.String())
	}
	if err == nil {
		err = w.outputs.open(w.plan.Files, nil)
	}
	if err != nil {
		return err
	}
	for path, o := range w.outputs {
		if mode, ok := aside.Modes[path]; ok {
			_ = o.file.Chmod(mode) // some file systems have no modes
		}
	}
	w.begun = true
	for _, t := range w.targets {
		t.out = w.outputs[t.path]
		err = cmp.Or(err, w.begin(t))
	}
	return cmp.Or(err, w.writeMetadata(false))
}

func (w *Writer) begin(t *targetWriter) error {
	header, err := w.header(t, -1)
	t.out.gather()
	if t.header = int64(len(header)); err == nil && t.header > 0 {
		_, err = t.out.Write(header)
	}
	return err
}

// writeMetadata brings the metadata files and the collection up to date. In a
// pipe, what is written first stands, so there only the complete version is.
func (w *Writer) writeMetadata(complete bool) (err error) {
	write := func(path string, text []byte) {
		if o := w.outputs[path]; complete || o.regular {
			err = cmp.Or(err, o.replace(text))
		}
	}
	var streams []sigmf.Stream
	for _, t := range w.targets {
		if t.metaPath != "" {
			meta := w.meta(t, complete)
			streams = append(streams, sigmf.Stream{Name: stem(filepath.Base(t.path)), Hash: sigmf.Hash(meta)})
			write(t.metaPath, meta)
		}
	}
	if w.plan.collection != "" {
		write(w.plan.collection, sigmf.MarshalCollection(streams))
	}
	w.described, w.unsavedGaps = time.Now(), false
	return err
}

// header is what precedes size bytes of samples; size is -1 while unknown.
func (w *Writer) header(t *targetWriter, size int64) ([]byte, error) {
	switch t.container {
	case WAV:
		rate := uint32(math.Round(w.plan.content.SampleRate))
		return wav.Header{Type: t.typ, Channels: t.channels * t.typ.Values(), SampleRate: rate, Length: size}.Bytes(), nil
	case NumPy:
		shape := []int64{int64(t.channels), max(0, size) / int64(t.channels*t.typ.Size())}
		if t.channels == 1 {
			shape = shape[1:]
		}
		return array.NPYHeader(t.typ, shape, t.channels > 1), nil
	case SigMFArchive:
		return sigmf.ArchiveHead(stem(filepath.Base(t.path)), max(0, size), w.started)
	}
	return nil, nil
}

// meta has no checksum and no number of frames, unless the recording is complete.
func (w *Writer) meta(t *targetWriter, complete bool) []byte {
	content := w.plan.content
	meta := sigmf.Meta{
		Type: t.typ, Channels: t.channels, SampleRate: content.SampleRate, Description: content.Description,
		Hardware: content.Hardware, Captures: w.captures, Waveform: w.Waveform,
	}
	if complete && !slices.ContainsFunc(w.targets, func(t *targetWriter) bool { return t.out.failed }) {
		meta.SHA512 = hex.EncodeToString(t.hash.Sum(nil))
		meta.CRC = t.crc.Seal(meta.SHA512)
	} else {
		meta.Waveform = maps.Clone(w.Waveform)
		delete(meta.Waveform, "frames")
	}
	if w.plan.collection != "" {
		meta.Collection = stem(filepath.Base(w.plan.collection))
	}
	return meta.Marshal()
}

// Write appends samples: one lane for each antenna, all of one length.
func (w *Writer) Write(lanes [][]complex64) error {
	if len(lanes[0]) == 0 {
		return nil
	} else if !w.begun {
		if err := w.beginAll(); err != nil {
			return err
		}
	}
	for _, t := range w.targets {
		data := w.encode(t, lanes[:t.channels])
		lanes = lanes[t.channels:]
		if t.hash != nil {
			t.hash.Write(data)
			t.crc.Write(data)
		}
		if _, err := t.out.Write(data); err != nil {
			return err
		}
	}
	// A run that is killed loses only its last gaps.
	if w.unsavedGaps && time.Since(w.described) > time.Second {
		return w.writeMetadata(false)
	}
	return nil
}

// Flush hands the samples so far to the system.
func (w *Writer) Flush() (err error) {
	for _, t := range w.targets {
		err = cmp.Or(err, t.out.flush())
	}
	return err
}

func (w *Writer) encode(t *targetWriter, lanes [][]complex64) []byte {
	samples := lanes[0]
	if len(lanes) > 1 || !t.typ.Complex {
		w.interleaved = sized(w.interleaved, len(lanes)*len(samples))
		samples = w.interleaved
		sample.Interleave(samples, lanes)
	}
	values := dsp.Floats(samples)
	if !t.typ.Complex {
		for i := range samples {
			values[i] = values[2*i]
		}
		values = values[:len(samples)]
	}
	if t.typ.Native() {
		return sample.Bytes(values)
	}
	w.raw = sized(w.raw, len(values)*t.typ.Width)
	t.values += int64(len(values))
	t.clipped += int64(t.typ.Encode(w.raw, values))
	return w.raw
}

// Gap records that samples are missing before sample at, which may not be less
// than in the call before; lost is 0 if their number is unknown. It returns
// false if the recording cannot hold that.
func (w *Writer) Gap(at, lost int64) bool {
	if at == 0 && lost == 0 {
		return true
	}
	capture := w.captureAt(at)
	if capture != nil {
		// A jump in the index is SigMF's only mark of a break, so an unknown loss counts as 1.
		w.lost += max(lost, 1)
		capture.GlobalIndex = at + w.lost
	}
	return capture != nil
}

// Retune records the centre frequency from sample at on. It is like Gap otherwise.
func (w *Writer) Retune(at int64, hertz float64) bool {
	capture := w.captureAt(at)
	if capture != nil {
		capture.Frequency = hertz
	}
	return capture != nil
}

// captureAt returns the capture that starts at a sample, or nil if there cannot be one.
func (w *Writer) captureAt(at int64) *sigmf.Capture {
	last := w.captures[len(w.captures)-1]
	if w.targets[0].hash == nil || last.Start != at && len(w.captures) == sigmf.MaxCaptures {
		return nil
	}
	if w.unsavedGaps = true; last.Start != at {
		w.captures = append(w.captures, sigmf.Capture{Start: at, GlobalIndex: at + w.lost, Frequency: last.Frequency})
	}
	return &w.captures[len(w.captures)-1]
}

// Samples returns the number of samples that have reached every antenna's file.
func (w *Writer) Samples() int64 {
	samples := int64(math.MaxInt64)
	for _, t := range w.targets {
		samples = min(samples, t.bytes()/int64(t.channels*t.typ.Size()))
	}
	return samples
}

// Clipping describes, for each file where it happened, the values that did not
// fit an integer type.
func (w *Writer) Clipping() (warnings []string) {
	for _, t := range w.targets {
		if t.clipped > 0 {
			warnings = append(warnings, fmt.Sprintf("%s: %d of %d values were beyond full scale (±1) and were clipped to fit %s; lower the gain, or write cf32",
				t.out.name, t.clipped, t.values, t.typ))
		}
	}
	return warnings
}

// Close completes the headers and the metadata, and closes the files.
func (w *Writer) Close() error {
	if !w.begun {
		return w.closeFiles()
	}
	err := w.Flush()
	for _, t := range w.targets {
		err = cmp.Or(err, w.finish(t))
	}
	return cmp.Or(err, w.writeMetadata(true), w.closeFiles())
}

func (w *Writer) finish(t *targetWriter) error {
	header, err := w.header(t, t.bytes())
	if err == nil && len(header) > 0 {
		err = t.out.rewrite(header)
	}
	if err != nil || t.container != SigMFArchive {
		return err
	}
	tail, err := sigmf.ArchiveTail(stem(filepath.Base(t.path)), t.bytes(), w.started, w.meta(t, true))
	if err == nil {
		_, err = t.out.Write(tail)
	}
	return err
}

func (w *Writer) closeFiles() (err error) {
	for _, o := range w.outputs {
		err = cmp.Or(err, o.Close())
	}
	return err
}
