package acquire

import (
	"math"

	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/marker"
)

// expectHeader looks, just after a frame, only where the next one is due.
func (s *Synchroniser) expectHeader() (header frame.Header, ok bool) {
	due := s.lastStart + s.spacing
	locked := s.locked
	if s.locked = false; !locked || int64(due) < s.cursor {
		return header, false
	}
	s.in.Discard(s.cursor - s.samples(lookBack))
	if !s.in.Fill(int64(due)+s.samples(frame.PreambleLength)) || !s.lockPreamble(due) {
		return header, false
	}
	return s.readHeader()
}

// How far before and after a Schmidl-Cox alarm the preamble may start, in
// symbols. A strong preamble raises the alarm as soon as its second half comes
// into view.
const (
	searchBefore = 12
	searchAfter  = 40
)

// searchHeader scans for a header until it finds one, or the stream ends.
func (s *Synchroniser) searchHeader() (frame.Header, bool) {
	for {
		alarm, ok := s.scan()
		if !ok {
			return frame.Header{}, false
		}
		s.cursor = alarm + s.samples(frame.HalfPreamble)
		if header, ok := s.findHeader(alarm); ok {
			return header, true
		}
	}
}

// findHeader looks for a preamble near an alarm and decodes the header behind it.
func (s *Synchroniser) findHeader(alarm int64) (header frame.Header, ok bool) {
	from, to := alarm-s.samples(searchBefore), alarm+s.samples(searchAfter)
	// tried is the latest sample at which the preamble fitted, and the header was read.
	const nowhere = math.MinInt64
	tried := int64(nowhere)
	try := func(dc []complex64) bool {
		at, fit := s.match(s.preamble, dc, from, to)
		if fit >= minPreambleFit && at != tried {
			if tried = at; s.lockPreamble(float64(at)) {
				header, ok = s.readHeader()
			}
		}
		return ok
	}
	// The DC offset is usually what it was; if not, the silence shows it.
	if try(s.lastDC) || !s.config.Blind && try(s.measureSilence(from)) {
		return header, true
	}
	// Until skew and noise have been measured, one antenna alone may show more than all together.
	if clearest := s.scanner.clearest; clearest >= 0 {
		together := tried
		s.weights, tried = make([]float32, s.config.Antennas), nowhere
		s.weights[clearest] = 1
		if s.lone = try(s.lastDC) || !s.config.Blind && try(s.silenceDC); s.lone {
			return header, true
		}
		s.weights, tried = s.survey.Weights, max(tried, together)
	}
	s.listenForTone(alarm)
	if tried == nowhere {
		s.Rejected.Repeats++
	} else {
		s.Rejected.NoHeader++
	}
	return header, false
}

func (s *Synchroniser) measureSilence(end int64) []complex64 {
	for i := range s.silenceDC {
		s.silenceDC[i] = marker.Mean(s.in.Lane(i, end-s.samples(frame.Burst/2), end))
	}
	return s.silenceDC
}
