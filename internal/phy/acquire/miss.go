package acquire

import (
	"fmt"
	"math"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/marker"
)

// Miss says why a search found no frame.
type Miss struct {
	Saw, Try string
	// Named marks a cause that needs no more said, and Decisive one that the
	// samples' spectrum cannot add to.
	Named, Decisive bool
	// Short marks samples that are too few for one frame.
	Short bool
	// Cause is a fault that hides frames, if its code is set.
	Cause faults.Fault
}

// Miss explains a search of so many samples that has found no frame.
func (s *Synchroniser) Miss(samples int64) Miss {
	symbols, length, rejected := samples/int64(s.config.SPS), int64(s.layout.Length()), s.Rejected
	m := Miss{Decisive: rejected.Damaged+rejected.Truncated > 0, Short: symbols < length}
	cover := s.cover()
	switch {
	case rejected.Foreign > 0:
		m.Saw, m.Try, m.Named = fmt.Sprintf("%d were skipped", rejected.Foreign), rejected.Mismatch, true
	case cover != nil:
		m.Saw, m.Try, m.Named = "interference covers whatever else there is", "remove it, and check that the transmitter is sending frames", true
		m.Cause = cover.Covering(s.config.SPS, s.config.SymbolRate)
	case rejected.Damaged > 0:
		m.Saw = fmt.Sprintf("%d had a valid header but no trailer in its place, so samples are missing or the sample rate is off", rejected.Damaged)
		m.Try = fmt.Sprintf("check the rate, or raise max_clock_ppm from %.4g", s.config.MaxDrift*1e6)
	case rejected.Truncated > 0:
		m.Saw, m.Try = "one began, but the samples ended before it did", "record for longer"
	case m.Short:
		m.Saw, m.Try = fmt.Sprintf("a frame needs %d symbols and these samples hold %d", length, symbols), "record for longer, or "+checkSettings
	// Noise alone raises a false alarm every few thousand symbols.
	case rejected.Repeats+rejected.NoHeader > 3+symbols/2000:
		m.Saw = fmt.Sprintf("there is a signal, which repeats in %d places and resembles a preamble in %d, but no valid header",
			rejected.Repeats+rejected.NoHeader, rejected.NoHeader)
		m.Try = pointToKnown + ". Otherwise it may be too weak or under interference; " + checkSettings
	default:
		m.Saw, m.Try = "nothing repeats as a preamble does, more often than noise would", pointToKnown+". Otherwise check the gain and frequency, and "+checkSettings
	}
	return m
}

const (
	checkSettings = "check format, the sample rate and sps against the transmitter's"
	pointToKnown  = "the signal may have another frame than smflow's own: if so, give its known symbols with known = FILE"
)

// Miss explains a search of so many samples that has found no frame.
func (f *OwnFinder) Miss(samples int64) Miss {
	symbols, length := samples/int64(f.config.SPS), int64(f.plan.Len())
	m := Miss{Decisive: f.Rejected.Damaged+f.Rejected.Truncated > 0, Short: symbols < length}
	// The best of many places has some evidence by chance.
	byChance := math.Log(triesPerSymbol*float64(symbols+1)) + promisingEvidence/2
	switch {
	case f.Rejected.Damaged > 0:
		m.Saw = fmt.Sprintf("the known symbols were found %d times, but samples were missing from each frame, or the next came too soon", f.Rejected.Damaged)
		m.Try = fmt.Sprintf("check that a frame is no shorter than the %d symbols which known and frame_bits make it", length)
	case f.Rejected.Truncated > 0:
		m.Saw = fmt.Sprintf("the known symbols were found, but the samples do not hold all %d symbols of their frame", length)
		m.Try = "record for longer, or check frame_bits"
	case m.Short:
		m.Saw, m.Try = fmt.Sprintf("a frame needs %d symbols and these samples hold %d", length, symbols), "record for longer, or "+checkSettings
	case f.bestMissed > byChance:
		m.Saw = "something resembles the known symbols, but too faintly to be told from chance"
		m.Try = "the signal may be too weak for so few known symbols, or only a part of them may be right; check known, nt and rolloff"
	default:
		m.Saw = "nothing matches the known symbols better than noise would"
		m.Try = "check known against the transmitter's frame, that the carrier is within a twentieth of the symbol rate, " +
			"and that I and Q are not swapped; " + checkSettings
	}
	return m
}

// listenForTone looks at a stretch that repeats but is no preamble.
func (s *Synchroniser) listenForTone(alarm int64) {
	const enough = 256
	if s.config.Blind || s.Rejected.Repeats+s.Rejected.NoHeader >= enough {
		return
	}
	lanes := dsp.Lanes[complex64](s.config.Antennas, int(s.samples(frame.PreambleLength)))
	for i, lane := range lanes {
		samples := s.in.Lane(i, alarm, alarm+int64(len(lane)))
		dsp.AddConst(lane, samples, -marker.Mean(samples))
	}
	s.tone.Add(lanes, s.config.SPS, frame.Burst)
	s.narrow.Add(lanes, s.config.SPS, 1)
}

// cover returns the interferer, if one raised an alarm at nearly every stretch. It
// must be stronger than the line which the mean of the points puts at the carrier.
func (s *Synchroniser) cover() *faults.Tone {
	var line complex128
	for _, p := range s.layout.Points {
		line += dsp.Times(1/float64(len(s.layout.Points)), p)
	}
	own := dsp.Norm(line) * float64(len(s.layout.Patterns[0])) / float64(s.layout.NT)
	tone, narrow := &s.tone, &s.narrow
	switch {
	case s.Rejected.Repeats+s.Rejected.NoHeader <= max(8, s.Searched/(4*frame.PreambleLength)):
	case tone.Share() > max(0.3, own+0.1) && math.Abs(tone.Cycles(s.config.SPS)) > 0.5/frame.PreambleLength:
		return tone
	// Near the centre, a narrow signal may be these frames at a lower symbol rate.
	case narrow.Share() > max(0.7, own+0.1) && math.Abs(narrow.Cycles(s.config.SPS)) > 0.1:
		return narrow
	}
	return nil
}
