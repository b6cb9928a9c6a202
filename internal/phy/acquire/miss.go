package acquire

import "fmt"

// Miss says why a search found no frame.
type Miss struct {
	Saw, Try string
	// Named marks a cause that needs no more said, and Decisive one that the
	// samples' spectrum cannot add to.
	Named, Decisive bool
	// Short marks samples that are too few for one frame.
	Short bool
}

// Miss explains a search of so many samples that has found no frame.
func (s *Synchroniser) Miss(samples int64) Miss {
	const checkSettings = "check format, the sample rate and sps against the transmitter's"
	symbols, length, rejected := samples/int64(s.config.SPS), int64(s.layout.Length()), s.Rejected
	m := Miss{Decisive: rejected.Damaged+rejected.Truncated > 0, Short: symbols < length}
	switch {
	case rejected.Foreign > 0:
		m.Saw, m.Try, m.Named = fmt.Sprintf("%d were skipped", rejected.Foreign), rejected.Mismatch, true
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
		m.Try = "it may be too weak, a tone or another system, or else " + checkSettings
	default:
		m.Saw, m.Try = "nothing repeats as a preamble does, more often than noise would", "check the gain and frequency, and "+checkSettings
	}
	return m
}
