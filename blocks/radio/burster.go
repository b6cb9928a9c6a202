package radio

import (
	"context"
	"fmt"
	"time"

	"github.com/smflow/smflow/hw"
)

const (
	// sendTimeout is how often a send that waits for room checks on the radio.
	sendTimeout = 100 * time.Millisecond
	// eventDelay is how long a radio may take to report a fault.
	eventDelay = 5 * time.Millisecond
	// overdue is how long a radio may refuse samples after its queue should have emptied.
	overdue = 2 * time.Second
	// maxLateStarts in a row end the run.
	maxLateStarts = 8
	// maxEventsOfAFault bounds the reports of one fault, which come a packet at a time.
	maxEventsOfAFault = 1 << 16
)

// burster sends a stream as timed bursts: one, and another after each fault.
type burster struct {
	radio    hw.Transmitter
	settings *Settings
	count    func(hw.Event)
	rate     float64
	silence  [][]complex64 // one sample
	view     [][]complex64

	// plan is told of each burst that is about to start after a delay, and returns
	// when it is to start, which may be later.
	plan func(now, delay time.Duration) (time.Duration, error)

	delay      time.Duration
	lateStarts int
	open       bool
	start      time.Duration // of the latest burst
	length     int64         // samples in it
	taken      int64         // samples of the stream, in all bursts
}

func newBurster(radio hw.Transmitter, settings *Settings, count func(hw.Event), plan func(now, delay time.Duration) (time.Duration, error)) *burster {
	info := radio.Info()
	b := &burster{radio: radio, settings: settings, count: count, plan: plan, rate: info.Rate, delay: seconds(settings.StartDelay)}
	for range info.Channels {
		b.silence, b.view = append(b.silence, []complex64{0}), append(b.view, nil)
	}
	return b
}

// window returns a view of the lanes that lasts until the next call.
func (b *burster) window(lanes [][]complex64, from, to int) [][]complex64 {
	for i, lane := range lanes {
		b.view[i] = lane[from:to]
	}
	return b.view
}

// lastSample returns when the last sample so far leaves the antennas.
func (b *burster) lastSample() time.Duration {
	return b.start + seconds(float64(b.length-2)/b.rate) // less a sample, for the radio rounds the start
}

// send transmits the first n samples of the lanes.
func (b *burster) send(ctx context.Context, lanes [][]complex64, n int) error {
	for done := 0; done < n; {
		if _, err := b.check(ctx, 0); err != nil {
			return err
		}
		var burst hw.Burst
		if !b.open {
			now, err := b.radio.Now()
			if err == nil {
				// A board that had no fault is still playing the burst before.
				burst.At, err = b.plan(now, max(0, b.lastSample()-now)+b.delay)
			}
			if err != nil {
				return b.settings.gone(err)
			}
			burst.Start, b.start, b.length = true, burst.At, 0
		}
		sent, err := b.offer(ctx, b.window(lanes, done, n), burst)
		if err != nil {
			return err
		}
		if burst.Start {
			// The delay leaves time to hear of a late start, and then nothing is lost.
			fault, err := b.check(ctx, min(eventDelay, b.delay/4))
			if err != nil {
				return err
			}
			if fault == hw.Late {
				continue
			}
			b.lateStarts = 0
		}
		done, b.taken = done+sent, b.taken+int64(sent)
	}
	return nil
}

// offer waits until the radio takes some of the samples.
func (b *burster) offer(ctx context.Context, lanes [][]complex64, burst hw.Burst) (int, error) {
	for ctx.Err() == nil {
		sent, err := b.radio.Send(lanes, burst, sendTimeout)
		if err != nil {
			return 0, b.settings.gone(err)
		}
		if sent > 0 {
			b.open, b.length = !burst.End, b.length+int64(sent)
			return sent, nil
		}
		now, err := b.radio.Now()
		if err != nil {
			return 0, b.settings.gone(err)
		}
		if now > b.lastSample()+overdue {
			b.count(hw.Timeout)
			return 0, fmt.Errorf("the radio %q answers, but has taken no samples for %v: check the firewall, and restart the radio", b.settings.Args, overdue)
		}
	}
	return 0, ctx.Err()
}

// check waits for a fault to be reported. If one is, it ends the burst, since
// a board with a fault stays silent until the next while the others go on.
func (b *burster) check(ctx context.Context, wait time.Duration) (hw.Event, error) {
	fault, err := b.radio.Poll(wait)
	if err != nil {
		return hw.None, b.settings.gone(err)
	}
	if fault == hw.None {
		return hw.None, nil
	}
	b.count(fault)
	if err := b.end(ctx); err != nil {
		return fault, err
	}
	if fault == hw.Late {
		if b.lateStarts++; b.lateStarts >= maxLateStarts {
			return fault, fmt.Errorf("%d bursts in a row were late on the radio %q: check that all boards share clock and time", maxLateStarts, b.settings.Args)
		}
		b.delay = min(2*b.delay, maxStartDelay)
	}
	// The other boards' reports are of the same interruption.
	for range maxEventsOfAFault {
		if echo, err := b.radio.Poll(eventDelay); err != nil {
			return fault, b.settings.gone(err)
		} else if echo == hw.None {
			break
		}
	}
	return fault, nil
}

// end closes the burst with a silent sample, which unlike an empty packet is
// known to have been taken.
func (b *burster) end(ctx context.Context) error {
	if !b.open {
		return nil
	}
	_, err := b.offer(ctx, b.silence, hw.Burst{End: true})
	return err
}

// finish ends the burst and waits until it has been played, and acknowledged if the
// radio does that.
func (b *burster) finish(ctx context.Context) error {
	if err := b.end(ctx); err != nil || b.length == 0 {
		return err
	}
	for ctx.Err() == nil {
		now, err := b.radio.Now()
		if err != nil {
			return b.settings.gone(err)
		}
		if _, err := b.check(ctx, eventDelay); err != nil {
			return err
		}
		radio, acknowledges := b.radio.(hw.Acknowledger)
		if awaiting := acknowledges && radio.Awaiting(); now >= b.lastSample() && !awaiting {
			return nil
		}
	}
	return nil
}
