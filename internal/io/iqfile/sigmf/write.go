package sigmf

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/blob"
)

type extension struct {
	Name     string `json:"name"`
	Version  string `json:"version"`
	Optional bool   `json:"optional"`
}

// Marshal builds a .sigmf-meta file with no annotations.
func (m *Meta) Marshal() []byte {
	var text bytes.Buffer
	global := Object{}
	Set(global, "core:recorder", "smflow")
	// A buffer takes every write.
	_ = newWriter(&text, m.global(global), m.captures()).Close()
	return text.Bytes()
}

// global lays the fields of m over the keys of an earlier global object.
func (m *Meta) global(g Object) Object {
	Set(g, "core:version", specVersion)
	Set(g, "core:datatype", m.Type.Datatype())
	Set(g, "core:num_channels", m.Channels)
	if m.Hardware != "" {
		Set(g, "core:hw", m.Hardware)
	}
	// The schema allows no other rates.
	if delete(g, "core:sample_rate"); m.SampleRate >= 1 && m.SampleRate <= 1e12 {
		Set(g, "core:sample_rate", m.SampleRate)
	}
	setUnlessZero(g, "core:description", m.Description)
	setUnlessZero(g, "core:dataset", m.Dataset)
	setUnlessZero(g, "core:collection", m.Collection)
	setUnlessZero(g, "core:metadata_only", m.MetadataOnly)
	setUnlessZero(g, "core:trailing_bytes", m.TrailingBytes)
	setUnlessZero(g, "core:sha512", m.SHA512)
	maps.DeleteFunc(g, func(key string, _ json.RawMessage) bool { return strings.HasPrefix(key, namespace+":") })
	for name, value := range m.Waveform {
		g[namespace+":"+name] = value
	}
	setUnlessZero(g, namespace+":"+crcKey, m.CRC)
	var extensions []extension
	// What is not a list of extensions is replaced by one.
	_ = json.Unmarshal(g["core:extensions"], &extensions)
	extensions = slices.DeleteFunc(extensions, func(e extension) bool { return e.Name == namespace })
	Set(g, "core:extensions", append(extensions, extension{namespace, namespaceVersion, true}))
	return g
}

func setUnlessZero[T comparable](o Object, key string, value T) {
	var zero T
	if delete(o, key); value != zero {
		Set(o, key, value)
	}
}

func (m *Meta) captures() json.RawMessage {
	if m.document.has("captures") {
		return m.document["captures"]
	}
	captures := []Object{}
	for _, c := range m.Captures {
		o := Object{}
		Set(o, "core:sample_start", c.Start)
		if c.GlobalIndex != c.Start {
			Set(o, "core:global_index", c.GlobalIndex)
		}
		setUnlessZero(o, "core:header_bytes", c.HeaderBytes)
		setUnlessZero(o, "core:frequency", c.Frequency)
		captures = append(captures, o)
	}
	return indent(captures)
}

// indent formats a value of the top-level object. It is given only values that
// were valid JSON before, so it cannot fail.
func indent[T any](value T) []byte {
	text, _ := json.MarshalIndent(value, "  ", "  ")
	return text
}

// Writer streams a .sigmf-meta file, whose annotations may be many.
type Writer struct {
	out  *bufio.Writer
	base int64
	// The original file's annotations: the first not yet written, and the rest.
	earlier *keptAnnotation
	next    func() (*keptAnnotation, bool)
	stop    func()
	err     error // from reading them
	written int
}

type keptAnnotation struct {
	start int64
	text  json.RawMessage
}

func newWriter(w io.Writer, global Object, captures json.RawMessage) *Writer {
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "{\n  \"global\": %s,\n  \"captures\": %s,\n  \"annotations\": [", indent(global), indent(captures))
	return &Writer{out: out}
}

// Annotate starts a copy of m, to which annotations can be added. If m was
// read, original is its file, whose unknown keys and annotations are kept.
func (m *Meta) Annotate(w io.Writer, original *blob.Blob) (*Writer, error) {
	global := Object{}
	maps.Copy(global, fieldsOf(m.document["global"]).Object)
	writer := newWriter(w, m.global(global), m.captures())
	if writer.base = m.base; original == nil {
		return writer, nil
	}
	earlier := func(yield func(*keptAnnotation) bool) {
		_, writer.err = read(*original, func(text json.RawMessage) error {
			f := fieldsOf(text)
			if start := f.count("core:sample_start", 0, math.MaxInt64); f.err == nil && !yield(&keptAnnotation{start, text}) {
				return errStopped
			}
			return f.err
		})
	}
	inOrder, last := true, int64(0)
	for a := range earlier {
		inOrder, last = inOrder && a.start >= last, a.start
	}
	switch {
	case writer.err != nil:
		return nil, writer.err
	case inOrder:
	case original.Size > MaxMetaBytes:
		return nil, errors.New("its annotations are out of order, and too many to sort; sort them by core:sample_start")
	default:
		earlier = slices.Values(slices.SortedStableFunc(earlier, func(a, b *keptAnnotation) int { return cmp.Compare(a.start, b.start) }))
	}
	writer.next, writer.stop = iter.Pull(earlier)
	writer.earlier, _ = writer.next()
	return writer, nil
}

var errStopped = errors.New("stopped")

// Annotation marks a stretch of a dataset.
type Annotation struct {
	Start, Count int64 // in samples, from the dataset's first
	Label        string
	// LowerEdge and UpperEdge are in Hz, and left out if they are equal.
	LowerEdge, UpperEdge float64
	Values               Object // keys of the smflow extension, less their prefix
}

// Add writes an annotation, which may not start before the one added last.
func (w *Writer) Add(a Annotation) error {
	o := Object{}
	for name, value := range a.Values {
		o[namespace+":"+name] = value
	}
	Set(o, "core:sample_start", w.base+a.Start)
	Set(o, "core:sample_count", a.Count)
	Set(o, "core:label", a.Label)
	Set(o, "core:generator", "smflow")
	if a.LowerEdge < a.UpperEdge && max(-a.LowerEdge, a.UpperEdge) <= 1e12 {
		Set(o, "core:freq_lower_edge", a.LowerEdge)
		Set(o, "core:freq_upper_edge", a.UpperEdge)
	}
	text, err := json.Marshal(o)
	if err != nil {
		return err
	}
	w.catchUp(w.base + a.Start)
	return w.write(text)
}

// catchUp keeps the annotations sorted, as the specification demands. The
// buffer remembers an error until the next write.
func (w *Writer) catchUp(start int64) {
	for ; w.earlier != nil && w.earlier.start <= start; w.earlier, _ = w.next() {
		var line bytes.Buffer
		_ = json.Compact(&line, w.earlier.text)
		_ = w.write(line.Bytes())
	}
}

func (w *Writer) write(text []byte) error {
	separator := ","
	if w.written++; w.written == 1 {
		separator = ""
	}
	_, err := fmt.Fprintf(w.out, "%s\n    %s", separator, text)
	return err
}

// Abandon stops reading the original file, where Close will not be called.
func (w *Writer) Abandon() {
	if w.stop != nil {
		w.stop()
	}
}

// Close ends the file. It leaves the underlying writer open.
func (w *Writer) Close() error {
	w.catchUp(math.MaxInt64)
	if w.written > 0 {
		fmt.Fprint(w.out, "\n  ")
	}
	fmt.Fprint(w.out, "]\n}\n")
	return cmp.Or(w.err, w.out.Flush())
}
