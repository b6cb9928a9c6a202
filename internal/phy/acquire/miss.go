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
	case rejected.Repeats+rejected.NoHeader > fewAlarms+symbols/symbolsPerAlarm:
		m.Saw = fmt.Sprintf("there is a signal, which repeats in %d places and resembles a preamble in %d, but no valid header",
			rejected.Repeats+rejected.NoHeader, rejected.NoHeader)
		m.Try = pointToKnown + ". Otherwise it may be too weak or under interference; " + checkSettings
	default:
		m.Saw, m.Try = "nothing repeats as a preamble does, more often than noise would", pointToKnown+". Otherwise check the gain and frequency, and "+checkSettings
	}
	return m
}

const (
	// Noise alone raises no more than a few false alarms, and then one in so many symbols.
	fewAlarms, symbolsPerAlarm = 3, 2000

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
	const enough = 256 // false alarms, to know the tone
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

// cover returns the interferer that hides the frames, if one raised an alarm nearly everywhere.
func (s *Synchroniser) cover() *faults.Tone {
	const (
		fewestAlarms = 8
		// The shares of the received energy that a tone, or a narrow signal, must have.
		toneShare, narrowShare = 0.3, 0.7
		// It must also exceed the frames' own line at the carrier by this share.
		aboveOwnLine = 0.1
		// Nearer to the centre than this, in cycles a symbol, a tone is a DC offset, and a
		// narrow signal may be these frames at a lower symbol rate.
		toneOffset, narrowOffset = 0.5 / frame.PreambleLength, 0.1
	)
	if s.Rejected.Repeats+s.Rejected.NoHeader <= max(fewestAlarms, s.Searched/(4*frame.PreambleLength)) {
		return nil
	}
	least := s.ownLine() + aboveOwnLine
	switch tone, narrow := &s.tone, &s.narrow; {
	case tone.Share() > max(toneShare, least) && math.Abs(tone.Cycles(s.config.SPS)) > toneOffset:
		return tone
	case narrow.Share() > max(narrowShare, least) && math.Abs(narrow.Cycles(s.config.SPS)) > narrowOffset:
		return narrow
	}
	return nil
}

// ownLine returns the share of the payload's energy that its mean puts at the carrier.
func (s *Synchroniser) ownLine() (share float64) {
	table := s.layout.Table()
	for n := range s.layout.NT {
		var sum complex128
		for _, word := range table {
			sum += word[n]
		}
		share += dsp.Norm(sum) / float64(len(table)*len(table))
	}
	return share
}
