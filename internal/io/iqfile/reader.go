package iqfile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/blob"
)

// Reader streams the samples of a recording.
type Reader struct {
	recording *Recording
	tracks    []*trackReader
	warn      func(string)
	offset    int64
	ended     bool
	// notFinite counts the samples that were set to zero.
	notFinite int64
}

// Open starts reading. openStream opens a pipe or device, including Stdio;
// warn receives what only reading reveals.
func (r *Recording) Open(openStream func(path string) io.ReadCloser, warn func(string)) (*Reader, error) {
	reader := &Reader{recording: r, warn: warn}
	lane := 0
	for i := range r.tracks {
		t := &trackReader{track: &r.tracks[i], warn: warn, lane: lane}
		if t.quadrature {
			t.lane -= t.channels
		} else {
			lane += t.channels
		}
		if t.stream {
			stream := openStream(t.path)
			t.source, t.closer, t.judging = &pipeReader{source: stream, options: r.options}, stream, !r.options.Trust
		} else {
			file, err := t.data.Open()
			if err != nil {
				return nil, errors.Join(blob.ReadError(t.name, err), reader.Close())
			}
			if t.source, t.closer = file.Stream(0), file; !t.early {
				t.finish = file.Finish
			}
		}
		reader.tracks = append(reader.tracks, t)
	}
	return reader, nil
}

// Read fills the start of lanes, one for each antenna and all of one length,
// and returns the number of samples. From a pipe it returns what has arrived.
// At the end it returns 0 and io.EOF. NaN and infinite samples become zero.
func (r *Reader) Read(lanes [][]complex64) (int, error) {
	if r.ended {
		return 0, io.EOF
	}
	// The first track that has samples sets the count, and the rest match it.
	want, n := len(lanes[0]), 0
	var shortest, longest *trackReader
	for _, t := range r.tracks {
		if err := t.read(lanes, want, n == 0); err != nil {
			return 0, err
		}
		if n = max(n, t.got); t.got > 0 && !t.ended {
			want = t.got
		}
		if shortest == nil || t.got < shortest.got {
			shortest = t
		}
		if longest == nil || t.got > longest.got {
			longest = t
		}
	}
	if shortest.got < n {
		n = r.evenOut(lanes, shortest, longest)
	}
	if n == 0 {
		r.ended = true
		return 0, io.EOF
	}
	if slices.ContainsFunc(lanes, func(lane []complex64) bool { return !dsp.AllFinite(dsp.Floats(lane[:n])) }) {
		r.scrub(lanes, n)
	}
	r.offset += int64(n)
	return n, nil
}

// evenOut deals with tracks that have ended before others.
func (r *Reader) evenOut(lanes [][]complex64, shortest, longest *trackReader) int {
	// Describe has said so already if it knew the lengths.
	if r.recording.Samples < 0 && !shortest.reported {
		shortest.reported = true
		r.warn(fmt.Sprintf("the antennas are of unequal length: %s ends after %s, before %s; %s",
			shortest.name, plural(r.offset+int64(shortest.got), "sample"), longest.name, r.recording.unequalOutcome()))
	}
	if !r.recording.options.Pad {
		r.ended = true
		return shortest.got
	}
	for _, t := range r.tracks {
		for _, lane := range lanes[t.lane : t.lane+t.channels] {
			clear(lane[t.got:longest.got])
		}
	}
	return longest.got
}

func (r *Reader) scrub(lanes [][]complex64, n int) {
	for i := range n {
		for antenna, lane := range lanes {
			if isFinite(lane[i]) {
				continue
			}
			lane[i] = 0
			if r.notFinite++; r.notFinite == 1 {
				r.warn(r.recording.notFiniteAt(antenna, r.offset+int64(i)))
			}
		}
	}
}

func isFinite(x complex64) bool {
	sum := float64(real(x)) + float64(imag(x))
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}

func (r *Recording) notFiniteAt(antenna int, at int64) string {
	name, lane := "", 0
	for _, t := range r.tracks {
		if lane <= antenna && !t.quadrature {
			name, lane = t.name, lane+t.channels
		}
	}
	return fmt.Sprintf("%s holds NaN or Inf, first at sample %d of antenna %d; such samples are read as zero", name, at, antenna)
}

// NotFinite returns the number of NaN and infinite samples so far.
func (r *Reader) NotFinite() int64 { return r.notFinite }

// Close closes the files.
func (r *Reader) Close() (err error) {
	for _, t := range r.tracks {
		err = errors.Join(err, t.closer.Close())
	}
	return err
}
