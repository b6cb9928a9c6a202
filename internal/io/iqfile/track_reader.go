package iqfile

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
)

// trackReader decodes one track into its lanes.
type trackReader struct {
	*track
	lane   int // the first of its lanes
	source io.Reader
	closer io.Closer
	finish func() error // nil unless a checksum follows the samples
	warn   func(string)

	got            int // samples that the last read gave
	started, ended bool
	reported       bool // that it ended before the others

	raw     []byte
	decoded []complex64

	// A pipe can be judged only as it is read.
	judging  bool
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
	asStored := t.typ.Native() && t.scale == nil
	if !asStored {
		t.raw = sized(t.raw, n*t.stride())
		raw = t.raw
	}
	if err := t.fill(raw, partial && t.stream); err != nil {
		return err
	}
	values = values[:t.got*t.channels*t.typ.Values()]
	if !asStored {
		t.decode(values, raw)
	}
	if t.energy {
		for i, energy := range values {
			values[i] = float32(math.Sqrt(float64(max(energy, 0))))
		}
	}
	switch {
	case direct:
	case t.typ.Complex:
		sample.Deinterleave(lanes, t.decoded[:t.got*t.channels])
	case t.quadrature:
		for i, q := range values {
			x := &lanes[i%t.channels][i/t.channels]
			*x = complex(real(*x), q)
		}
	default:
		for i, v := range values {
			lanes[i%t.channels][i/t.channels] = complex(v, 0)
		}
	}
	return nil
}

func (t *track) decode(values []float32, raw []byte) {
	if t.scale == nil {
		t.typ.Decode(values, raw)
		return
	}
	for i := range values {
		values[i] = float32(t.scale.Gain*t.typ.Value(raw[i*t.typ.Width:]) + t.scale.Offset)
	}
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
	if t.got, t.ended = n/stride, isEnd(err); t.ended && t.finish != nil {
		err = t.finish()
	}
	if err != nil && !isEnd(err) {
		return blob.ReadError(t.name, err)
	}
	if t.unmeasured() && n == 0 && !t.started {
		t.warn(t.name + " is empty: it holds no samples")
	}
	if t.started = true; t.unmeasured() && n%stride != 0 {
		t.warn(t.cutShort(int64(n % stride)))
	}
	if t.judging {
		return t.judgeStream(raw[:n])
	}
	return nil
}

func (t *trackReader) judgeStream(data []byte) error {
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

// pipeReader prepares a pipe at its first read, since looking at one waits for its writer.
type pipeReader struct {
	source  io.Reader
	options Options
	ready   bool
}

func (p *pipeReader) Read(data []byte) (int, error) {
	if !p.ready {
		p.ready = true
		if err := p.prepare(); err != nil {
			return 0, err
		}
	}
	return p.source.Read(data)
}

// prepare unpacks the pipe, and skips or refuses its header.
func (p *pipeReader) prepare() (err error) {
	buffered := bufio.NewReader(p.source)
	head, _ := buffered.Peek(blob.SignatureBytes)
	if c, ok := blob.CompressionOf(head); ok {
		unpacked, err := c.Decode(buffered)
		if err != nil {
			return err
		}
		buffered = bufio.NewReader(unpacked)
	}
	if p.source = buffered; p.options.Offset > 0 {
		_, err = io.CopyN(io.Discard, buffered, p.options.Offset)
		return err
	}
	head, _ = buffered.Peek(headBytes)
	if kind := kindOf(head); kind != "" && !p.options.Trust {
		return fmt.Errorf("it is %s, but a pipe carries raw samples; save it to a file first", kind)
	}
	return nil
}

func sized[T any](buffer []T, n int) []T { return slices.Grow(buffer[:0], n)[:n] }
