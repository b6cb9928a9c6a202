package sim

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/dsp"
)

const (
	// fifo is the transmit memory of an N210, in samples.
	fifo = 1 << 18
	// A fade ends after quietProbes silent samples, each probeStep from the last.
	probeStep, quietProbes = 16, 10
)

type transmitter struct {
	radio
	events []hw.Event

	inBurst    bool
	discarding bool // the whole burst was late or ran dry
	starved    bool // so that time no longer waits for it
	lastBroken bool // only the last board has given up on the burst
	burstStart int64
	written    int64 // the position after the last sample on the air
	sent       int64

	quiet int
	fade  uint64
}

// OpenTransmitter implements hw.Driver.
func (Driver) OpenTransmitter(_ context.Context, s hw.Settings) (hw.Transmitter, error) {
	common, err := newRadio(s, "TX/RX")
	if err != nil {
		return nil, err
	}
	t := &transmitter{radio: common}
	err = t.join(func() bool {
		if t.air.tx != nil {
			return false
		}
		t.air.tx, t.air.rate = t, t.info.Rate
		t.air.forget(math.MaxInt64)
		return true
	})
	if err != nil {
		return nil, err
	}
	return t, nil
}

func (t *transmitter) Close() error {
	t.air.leave(func() { t.air.tx = nil })
	return nil
}

func (t *transmitter) Send(lanes [][]complex64, b hw.Burst, timeout time.Duration) (int, error) {
	if err := checkLanes(lanes, t.info.Channels); err != nil {
		return 0, err
	}
	t.air.mu.Lock()
	defer t.air.mu.Unlock()
	defer t.air.wake()
	if t.gone = t.gone || t.vanish.fires(t.sent); t.gone {
		return 0, nil
	}
	if b.Start == t.inBurst {
		return 0, errors.New("the first samples of a burst, and no others, must give its start")
	}
	if b.Start {
		t.begin(b.At)
	}
	t.injectFaults()
	n := len(lanes[0])
	for _, fault := range []*trigger{&t.underflow, &t.drop, &t.vanish} {
		n = fault.limit(t.sent, n)
	}
	if !t.discarding {
		t.air.await(timeout, func() bool { return t.room() >= min(n, fifo/2) })
		n = min(n, t.room())
		if t.realTime && t.samples(t.air.now()) > t.written {
			t.discard(hw.Underflow)
		} else if n > 0 {
			n = t.radiate(lanes, n)
		}
	}
	t.sent += int64(n)
	t.inBurst = !b.End || n < len(lanes[0])
	return n, nil
}

func (t *transmitter) begin(at time.Duration) {
	t.inBurst, t.discarding, t.starved, t.lastBroken = true, false, false, false
	if t.refusesStart(at) || t.samples(at) < t.written {
		t.discard(hw.Late)
		return
	}
	t.burstStart, t.written = t.samples(at), t.samples(at)
}

// discard makes every board report a fault and give up on the burst.
func (t *transmitter) discard(why hw.Event) {
	t.discarding = true
	for range t.info.Channels {
		t.events = append(t.events, why)
	}
}

// injectFaults strikes only the last board, as a real fault may.
func (t *transmitter) injectFaults() {
	if t.underflow.fires(t.sent) {
		t.events, t.lastBroken = append(t.events, hw.Underflow), true
	}
	if t.drop.fires(t.sent) {
		t.events, t.lastBroken = append(t.events, hw.PacketLoss), true
	}
}

func (t *transmitter) room() int {
	played := max(t.samples(t.air.now()), t.burstStart)
	return int(min(fifo, fifo-(t.written-played)))
}

// radiate puts up to n samples on the air, and returns how many.
func (t *transmitter) radiate(lanes [][]complex64, n int) int {
	if rx := t.air.rx; rx == nil || !rx.streaming {
		t.air.forget(t.samples(t.air.now()))
	} else {
		t.air.forget(t.samples(t.air.now()) - socketBuffer)
	}
	fade := t.fade
	n = t.untilNextFade(lanes, n)
	s := t.air.newSegment(t.written, len(lanes), n, fade, t.info.Frequency)
	for i, lane := range lanes {
		dsp.Scale(s.lanes[i], lane[:n], complex(amplitude(t.info.Gain[i]), 0))
	}
	if t.lastBroken {
		clear(s.lanes[len(lanes)-1])
	}
	t.written += int64(n)
	return n
}

// untilNextFade returns how many of n samples belong to the present fade. The
// channel changes in the silence between frames, where it does no harm.
func (t *transmitter) untilNextFade(lanes [][]complex64, n int) int {
	for k := int(-t.sent & (probeStep - 1)); k < n; k += probeStep {
		t.quiet++
		for _, lane := range lanes {
			if lane[k] != 0 {
				t.quiet = 0
			}
		}
		if t.quiet == quietProbes {
			t.fade++
			return k + 1
		}
	}
	return n
}

func (t *transmitter) Poll(timeout time.Duration) (hw.Event, error) {
	t.air.mu.Lock()
	defer t.air.mu.Unlock()
	if !t.air.await(timeout, func() bool { return len(t.events) > 0 }) {
		return hw.None, nil
	}
	event := t.events[0]
	t.events = t.events[1:]
	return event, nil
}

func amplitude(decibels float64) float32 { return float32(math.Pow(10, decibels/20)) }

func checkLanes(lanes [][]complex64, channels []int) error {
	if len(lanes) != len(channels) {
		return errors.New("there must be one lane for each channel")
	}
	for _, lane := range lanes {
		if len(lane) == 0 || len(lane) != len(lanes[0]) {
			return errors.New("lanes must be equally long and not empty")
		}
	}
	return nil
}
