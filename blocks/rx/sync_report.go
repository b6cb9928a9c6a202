package rx

import (
	"fmt"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/internal/phy/acquire"
)

// SyncReport is the result of a [Sync] or [EnvelopeSync].
type SyncReport struct {
	Frames int64 `json:"frames"`
	// BadHeaders counts what looked like a preamble but had no valid header.
	BadHeaders int64 `json:"bad_headers"`
	// Foreign counts frames that were sent with other settings.
	Foreign int64 `json:"foreign"`
	// Damaged counts frames that lost samples, or that the stream's end cut short.
	Damaged int64 `json:"damaged"`
	// The offsets are means over the frames. CarrierOffsetHz is 0 if the sample
	// rate is unknown.
	CarrierOffsetHz float64 `json:"carrier_offset_hz"`
	ClockOffsetPPM  float64 `json:"clock_offset_ppm"`
}

// String sums up the report in a line.
func (r SyncReport) String() string {
	text := fmt.Sprintf("%d frames", r.Frames)
	if r.Frames == 1 {
		text = "1 frame"
	}
	if r.Frames > 0 {
		// Adding zero turns −0 into 0.
		carrier, clock := math.Round(r.CarrierOffsetHz)+0, math.Round(10*r.ClockOffsetPPM)/10+0
		text += fmt.Sprintf(", carrier offset %.0f Hz, clock offset %.1f ppm", carrier, clock)
	}
	if r.Damaged > 0 {
		text += fmt.Sprintf(", %d damaged", r.Damaged)
	}
	if r.Foreign > 0 {
		text += fmt.Sprintf(", %d with other settings", r.Foreign)
	}
	return text
}

type syncTally struct {
	frames         int64
	carrier, clock float64
}

func (t *syncTally) add(f stream.Frame) {
	t.frames++
	t.carrier += f.CarrierOffset
	t.clock += f.ClockOffsetPPM
}

func (t *syncTally) report(rejected acquire.Rejected, symbolRate float64) SyncReport {
	frames := float64(max(t.frames, 1))
	return SyncReport{
		Frames: t.frames, BadHeaders: rejected.NoHeader, Foreign: rejected.Foreign,
		Damaged:         rejected.Damaged + rejected.Truncated,
		CarrierOffsetHz: t.carrier / frames * symbolRate, ClockOffsetPPM: t.clock / frames,
	}
}

// costlyCarrier is the offset, in cycles a symbol, past which the matched filter
// misses enough of the signal to cost about half a decibel.
const costlyCarrier = 0.08

func (b *FrameFinder) warnOfCarrier(t syncTally) {
	if offset := t.carrier / float64(max(t.frames, 1)); math.Abs(offset) > costlyCarrier {
		b.env.Notef("the carrier is off by %.2f of the symbol rate, which causes errors; "+
			"retune, or undo it with a carrier_offset block before the matched filter", offset)
	}
}

// explain tells the user about frames that were seen but not decoded, and what
// to try if there were none.
func (b *FrameFinder) explain(found int64, rejected acquire.Rejected, samples int64) {
	if rejected.Foreign > 0 {
		b.env.Notef("skipped %d frames: %s", rejected.Foreign, rejected.Mismatch)
	}
	if found > 0 || rejected.Foreign > 0 || b.env.Interrupted() {
		return
	}
	symbols := samples / int64(b.config.SPS)
	length := int64(b.config.Layout.Length())
	const checkSettings = "check format, the sample rate and sps against the transmitter's"
	c := &b.clue
	c.Decisive, c.Short = rejected.Damaged+rejected.Truncated > 0, symbols < length
	switch {
	case rejected.Damaged > 0:
		c.Saw = fmt.Sprintf("%d had a valid header but no trailer in its place, so samples are missing or the sample rate is off", rejected.Damaged)
		c.Try = fmt.Sprintf("check the rate, or raise max_clock_ppm from %g", b.MaxClockPPM)
	case rejected.Truncated > 0:
		c.Saw, c.Try = "one began, but the samples ended before it did", "record for longer"
	case c.Short:
		c.Saw, c.Try = fmt.Sprintf("a frame needs %d symbols and these samples hold %d", length, symbols), "record for longer, or "+checkSettings
	// Noise alone raises a false alarm every few thousand symbols.
	case rejected.Repeats+rejected.NoHeader > 3+symbols/2000:
		c.Saw = fmt.Sprintf("there is a signal, which repeats in %d places and resembles a preamble in %d, but no valid header",
			rejected.Repeats+rejected.NoHeader, rejected.NoHeader)
		c.Try = "it may be too weak, a tone or another system, or else " + checkSettings
	default:
		c.Saw, c.Try = "nothing repeats as a preamble does, more often than noise would", "check the gain and frequency, and "+checkSettings
	}
	if !c.Wanted {
		b.env.Notef("no frame in %.0f samples: %s; %s. `smflow inspect FILE` shows what a recording holds",
			float64(samples)*b.origin.Step, c.Saw, c.Try)
	}
}
