package iqfile

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/iqfile/npy"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/iqfile/wav"
	"github.com/smflow/smflow/internal/io/sample"
)

// trackReader decodes one track into its lanes.
type trackReader struct {
	*track
	lane   int // the first of its lanes
	source io.Reader
	closer io.Closer
	warn   func(string)

	got      int // samples that the last read gave
	ended    bool
	reported bool // that it ended before the others

	raw     []byte
	decoded []complex64

	// A pipe can be judged only as it is read.
	judging  bool
	started  bool
	evidence sample.Evidence
	unjudged []byte // less than sample.Grain
}

// read decodes n samples, or fewer if the track ends. With partial set, it also
// stops at what a pipe has delivered.
func (t *trackReader) read(lanes [][]complex64, n int, partial bool) error {
	if t.got = 0; t.ended {
		return nil
	}
	lanes = lanes[t.lane : t.lane+t.channels]
	direct := t.typ.Complex && t.channels == 1
	// Bytes go straight to the lane when nothing about them needs changing.
	values := dsp.Floats(lanes[0][:n])
	if !direct {
		t.decoded = sized(t.decoded, n*t.channels)
		values = dsp.Floats(t.decoded)[:n*t.channels*t.typ.Values()]
	}
	raw := sample.Bytes(values)
	if !t.typ.Native() {
		t.raw = sized(t.raw, n*t.stride())
		raw = t.raw
	}
	if err := t.fill(raw, partial && t.stream); err != nil {
		return err
	}
	values = values[:t.got*t.channels*t.typ.Values()]
	if !t.typ.Native() {
		t.typ.Decode(values, raw)
	}
	switch {
	case direct:
	case t.typ.Complex:
		sample.Deinterleave(lanes, t.decoded[:t.got*t.channels])
	case t.quadrature:
		for i, q := range values {
			lanes[0][i] = complex(real(lanes[0][i]), q)
		}
	default:
		for i, v := range values {
			lanes[i%t.channels][i/t.channels] = complex(v, 0)
		}
	}
	return nil
}

// fill reads whole samples into raw, and sets got.
func (t *trackReader) fill(raw []byte, partial bool) error {
	stride := t.stride()
	least := len(raw)
	if partial {
		least = stride
	}
	n, err := io.ReadAtLeast(t.source, raw, least)
	if err == nil && n%stride != 0 {
		var more int
		more, err = io.ReadFull(t.source, raw[n:n-n%stride+stride])
		n += more
	}
	if t.got, t.ended = n/stride, isEnd(err); err != nil && !t.ended {
		return fileError("read", t.name, err)
	}
	if t.stream && n%stride != 0 {
		t.warn(t.cutShort(int64(n % stride)))
	}
	if t.judging {
		return t.judgeStream(raw[:n])
	}
	return nil
}

func (t *trackReader) judgeStream(data []byte) error {
	if !t.started {
		t.started = true
		if len(data) == 0 {
			t.warn(t.name + " is empty: it holds no samples")
		}
		if wav.Is(data) || npy.Is(data) {
			return fmt.Errorf("%s has a WAV or NumPy header, but a pipe carries raw samples; save it to a file first", t.name)
		}
		if what, cure := foreign(data[:min(len(data), signatureBytes)]); what != "" {
			return fmt.Errorf("%s is %s; %s", t.name, what, cure)
		}
	}
	data = append(t.unjudged, data...)
	t.evidence.Add(data)
	t.unjudged = append(data[:0], data[len(data)&^(sample.Grain-1):]...)
	if !t.evidence.Full() && !t.ended {
		return nil
	}
	t.judging = false
	warning, err := t.judge(&t.evidence)
	if warning != "" {
		t.warn(warning)
	}
	return err
}

func sized[T any](buffer []T, n int) []T { return slices.Grow(buffer[:0], n)[:n] }

// spanReader reads parts of a file as one stream.
type spanReader struct {
	file  io.ReaderAt
	spans []sigmf.Span
	done  int64 // bytes of the first span
}

var errShrunk = errors.New("it became shorter while it was read")

func (s *spanReader) skip(n int64) {
	for s.done += n; len(s.spans) > 0 && s.done >= s.spans[0].Length; s.spans = s.spans[1:] {
		s.done -= s.spans[0].Length
	}
}

func (s *spanReader) Read(p []byte) (int, error) {
	if s.skip(0); len(s.spans) == 0 {
		return 0, io.EOF
	}
	p = p[:min(int64(len(p)), s.spans[0].Length-s.done)]
	n, err := s.file.ReadAt(p, s.spans[0].Offset+s.done)
	if s.done += int64(n); errors.Is(err, io.EOF) {
		err = errShrunk
	}
	return n, err
}
