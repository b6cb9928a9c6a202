package acquire

import (
	"math"
	"slices"

	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
)

// Faults returns what the frames so far show to be wrong. A slice that it has
// returned never changes.
func (s *Synchroniser) Faults() []faults.Fault { return s.survey.Faults }

// align has the survey measure each antenna's skew and noise on the frame at hand,
// and locks on to the preamble again with those.
func (s *Synchroniser) align() bool {
	const mostRounds = 8
	before := s.preamble.fit(s.amplitudes(0, frame.PreambleLength))
	s.weights = nil
	for round, settled := 0, false; round < mostRounds && !settled; round++ {
		s.sampleClean(0, s.layout.PayloadStart()+faults.AlignReach)
		var shift float64
		shift, settled = s.survey.Align(faults.Frame{Symbols: s.clean, Head: s.head, Carrier: s.carrier})
		s.start += shift * float64(s.config.SPS)
		if s.start < float64(s.cursor-s.samples(frame.PreambleLength+mostShift)) {
			return false
		}
	}
	s.weights = s.survey.Weights
	if !s.lockPreamble(s.start) {
		return false
	}
	s.sampleClean(0, s.head.Len())
	// Samples that are missing from the header look like skew. Correcting that would
	// then spoil the preamble, and leave this many times more of it unexplained.
	const spoilt = 6
	return s.survey.Skew == nil || s.preamble.fit(s.amplitudes(0, frame.PreambleLength)).asGood(before, spoilt)
}

// mostShift is how many symbols earlier a frame may turn out to start, once its
// antennas are aligned.
const mostShift = 12

// examine shows the survey a frame that has been read.
func (s *Synchroniser) examine() {
	seen := faults.Frame{Symbols: s.clean, Head: s.head, Carrier: s.carrier}
	for i := range s.clean {
		start := int64(math.Round(s.start + s.skew(i)))
		if from := start - s.samples(faults.SilenceFrom); s.start > float64(s.samples(frame.LeadSilence)) {
			seen.Silence = append(seen.Silence, slices.Clone(s.in.Lane(i, from, start-s.samples(faults.SilenceTo))))
		}
	}
	if s.survey.Examine(seen) {
		s.readFrame()
	}
}
