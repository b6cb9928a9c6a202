package uhd

import (
	"slices"
	"time"

	"github.com/smflow/smflow/hw"
)

// After a fault, an N2xx sends one report and then discards samples until a burst
// ends. If the network loses that report or that end, the antenna stays silent and
// nothing says so. Long bursts are therefore cut into parts, where the signal is
// silent anyway. The end of each part brings back a board that is discarding, and a
// part that a board does not acknowledge shows that it was.
const (
	// partSamples is the least length of a part: 21 ms at 12.5 MS/s.
	partSamples = 1 << 18
	// A cut takes three stretches of cutSamples zeros. The first empties the board's
	// filters, the second is not sent, and the third begins the next part.
	cutSamples = 32
	// ackTolerance is how far from a part's end its acknowledgement may be stamped.
	ackTolerance = 500 * time.Microsecond
	// ackPatience is how long an acknowledgement may take through a busy host.
	ackPatience = 250 * time.Millisecond
	// spareEnds follow the end of a burst that had a fault, in case that is lost too.
	spareEnds = 2
)

// watch follows the parts of an N2xx's bursts, by the radio's clock.
type watch struct {
	rate     float64
	channels []int

	start     time.Duration // of the burst
	length    int64         // its samples so far, with those left out at cuts
	partStart int64
	wasCut    bool // so that the next samples begin a part
	faulted   bool // the burst has had a fault, and will not be acknowledged

	awaited []part
	latest  time.Duration // that the radio's clock is known to have reached
}

// part is a piece of a burst that has been sent whole.
type part struct {
	end     time.Duration
	lacking []int // the channels that have not acknowledged it
}

func (w *watch) position() time.Duration {
	return w.start + time.Duration(float64(w.length)/w.rate*1e9+0.5)
}

// plan returns how many samples to send next and how, and whether a cut follows them.
func (w *watch) plan(lanes [][]complex64, b hw.Burst) (n int, _ hw.Burst, cut bool) {
	if b.Start {
		w.start, w.length, w.partStart, w.wasCut, w.faulted = b.At, 0, 0, false, false
	}
	if w.wasCut {
		b.Start, b.At = true, w.position()
	}
	if b.End || w.faulted {
		return len(lanes[0]), b, false
	}
	silence, found := findSilence(lanes, int(max(0, w.partStart+partSamples-w.length)))
	if !found {
		return len(lanes[0]), b, false
	}
	b.End = true
	return silence + cutSamples, b, true
}

// findSilence returns where all lanes first have room for a cut, from an index on.
func findSilence(lanes [][]complex64, from int) (start int, found bool) {
	// Going backwards through each candidate skips most of a signal unread.
	for start = from; start+3*cutSamples <= len(lanes[0]); {
		k := start + 3*cutSamples - 1
		for k >= start && !slices.ContainsFunc(lanes, func(lane []complex64) bool { return lane[k] != 0 }) {
			k--
		}
		if k < start {
			return start, true
		}
		start = k + 1
	}
	return 0, false
}

// took records samples that the radio has taken, and returns how many the caller is rid of.
func (w *watch) took(sent int, ended, cut bool) int {
	w.length, w.wasCut = w.length+int64(sent), false
	if ended && !w.faulted {
		w.awaited = append(w.awaited, part{w.position(), slices.Clone(w.channels)})
	}
	if !ended || !cut {
		return sent
	}
	w.length += cutSamples
	w.partStart, w.wasCut = w.length, true
	return sent + cutSamples
}

func (w *watch) acknowledged(channel int, at time.Duration) {
	w.latest = max(w.latest, at)
	// A slow converter's filters hold samples for longer.
	tolerance := ackTolerance + time.Duration(cutSamples/w.rate*1e9)
	for i := range w.awaited {
		if p := &w.awaited[i]; (p.end - at).Abs() <= tolerance {
			p.lacking = slices.DeleteFunc(p.lacking, func(other int) bool { return other == channel })
		}
	}
	w.awaited = slices.DeleteFunc(w.awaited, func(p part) bool { return len(p.lacking) == 0 })
}

// reported takes a fault that a board has reported, and returns what it means to the caller.
func (w *watch) reported(fault hw.Event, at time.Duration) hw.Event {
	// The parts that it spoils need not be counted again.
	w.faulted = true
	w.awaited = slices.DeleteFunc(w.awaited, func(p part) bool { return fault != hw.PacketLoss || p.end >= at-ackTolerance })
	if fault == hw.Late && w.partStart > 0 {
		return hw.Underflow // the caller's start was in time
	}
	return fault
}

// missed reports, once for each, a part whose acknowledgement is overdue.
func (w *watch) missed() bool {
	if len(w.awaited) == 0 || w.latest < w.awaited[0].end+ackPatience {
		return false
	}
	w.awaited = w.awaited[1:]
	return true
}
