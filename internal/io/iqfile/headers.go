package iqfile

import (
	"fmt"
	"io"
	"slices"

	"github.com/smflow/smflow/internal/io/iqfile/npy"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/iqfile/wav"
)

// addWAV adds a WAV file, whose channels are I and Q of each antenna in turn.
func (r *Recording) addWAV(path string, file io.ReaderAt, size int64) error {
	h, err := wav.Parse(file, size)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	r.setContainer(WAV)
	if err := r.setSampleRate(path, float64(h.SampleRate)); err != nil {
		return err
	}
	t := track{name: path, path: path, typ: h.Type, channels: h.Channels, typeSource: fromHeader, dataset: sigmf.Span{Length: size}}
	if t.channels%2 == 0 {
		t.typ.Complex, t.channels = true, t.channels/2
	}
	if h.Length < 0 {
		if h.Length = size - h.Offset; h.Length > 0 {
			r.warnUnfinished(path)
		}
	}
	r.warnIfShort(path, h.Offset+h.Length, size)
	t.spans = []sigmf.Span{within(h.Offset, h.Length, size)}
	return r.addDeclared(t)
}

// addNumPy adds an array. Of its axes, one of length 2 in a real array is I and
// Q; of the rest, the longer is time and the shorter is antennas.
func (r *Recording) addNumPy(path string, file io.ReaderAt, size int64) error {
	h, err := npy.Parse(file)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	r.setContainer(NumPy)
	t := track{name: path, path: path, typ: h.Type, channels: 1, typeSource: fromHeader, dataset: sigmf.Span{Length: size}}
	axes := slices.DeleteFunc(slices.Clone(h.Shape), func(n int64) bool { return n == 1 })
	pairs := !t.typ.Complex && (r.options.Format.Type.Complex || !r.options.Format.Type.Known())
	if pairs && len(axes) > 1 && axes[len(axes)-1] == 2 {
		t.typ.Complex, pairs, axes = true, false, axes[:len(axes)-1]
	}
	planes, samples := int64(1), int64(1)
	switch {
	case len(axes) == 0:
	case len(axes) == 1:
		samples = axes[0]
	case len(axes) > 2 || min(axes[0], axes[1]) > MaxAntennas:
		return fmt.Errorf("%s: an array with axes of %v is not a recording of up to %d antennas; save complex samples of shape (samples,) or (antennas, samples)",
			path, h.Shape, MaxAntennas)
	case axes[1] == 0 && axes[0] <= MaxAntennas || 0 < axes[0] && axes[0] < axes[1]:
		planes, samples = max(1, axes[0]), axes[1]
	default:
		samples, t.channels = axes[0], int(min(max(1, axes[1]), MaxAntennas+1))
	}
	if rest := (size - h.Offset) / int64(t.stride()); samples == 0 && planes == 1 && rest > 0 {
		r.warnUnfinished(path)
		samples = rest
	}
	length := samples * int64(t.stride())
	r.warnIfShort(path, h.Offset+planes*length, size)
	if extra := size - h.Offset - planes*length; extra > 0 {
		r.warnf("%s has %s after its array, which are not read", path, plural(extra, "byte"))
	}
	for plane := range planes {
		if planes > 1 {
			t.name = fmt.Sprintf("row %d of %s", plane, path)
		}
		t.spans = []sigmf.Span{within(h.Offset+plane*length, length, size)}
		if pairs && planes == 2 && (!r.options.Format.Type.Known() || r.options.Format.Type.SameValues(t.typ)) {
			t.quadrature = plane == 1
			r.tracks = append(r.tracks, t)
		} else if err := r.addDeclared(t); err != nil {
			return err
		}
	}
	return nil
}

// warnUnfinished is for a file whose writer was killed before it could go back
// to the header.
func (r *Recording) warnUnfinished(path string) {
	r.warnf("the header of %s does not give its true length, so it is read to its end", path)
}

func (r *Recording) warnIfShort(path string, promised, size int64) {
	if size < promised {
		r.warnf("%s is %s shorter than its header says; it was probably cut short, and what is there is read", path, plural(promised-size, "byte"))
	}
}

// within is the part of a span that lies in a file of the given size.
func within(offset, length, size int64) sigmf.Span {
	return sigmf.Span{Offset: offset, Length: max(0, min(length, size-offset))}
}
