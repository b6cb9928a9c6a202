package uhd

import (
	"context"
	"fmt"
	"math"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/hw/internal/setting"
)

// finestStep, in hertz, stands in for a tuning step that is lost in rounding.
const finestStep = 1

// tune sets every channel's frequency, with an offset that fits the master clock.
func (d *device) tune(s hw.Settings) {
	clock := math.Inf(1)
	for board := range d.info.Boards {
		clock = min(clock, d.number("master clock", d.lib.MasterClock, uint(board)))
	}
	for _, number := range s.Channels {
		channel := uint(number)
		d.info.FrequencyRange, d.tuningStep = d.span("frequency", d.side.FrequencyRange, channel)
		if d.stop(setting.CheckFrequency(s.Frequency, d.info.FrequencyRange)); d.err != nil {
			return
		}
		d.asked = s
		request := tuneRequest{target: s.Frequency, rfPolicy: tuneAuto, dspPolicy: tuneAuto, args: cString("")}
		if offset := setting.FitOffset(s, clock, d.number("bandwidth", d.side.Bandwidth, channel)); offset != 0 {
			request.rfPolicy, request.rf = tuneManual, s.Frequency+offset
		}
		var result tuneResult
		d.write("tune", func(h usrpHandle) status { return d.side.Tune(h, &request, channel, &result) })
		d.info.LOOffset = result.rf - s.Frequency
	}
}

// checkFrequency fails unless every channel is within a tuning step of the
// frequency asked for.
func (d *device) checkFrequency() {
	for _, channel := range d.info.Channels {
		reached := d.number("frequency", d.side.Frequency, uint(channel))
		if !(math.Abs(reached-d.asked.Frequency) <= max(d.tuningStep, finestStep)) {
			d.stop(fmt.Errorf("channel %d is on %.10g MHz, not %.10g MHz: choose a smaller lo_offset, or a frequency further inside the radio's range",
				channel, reached/1e6, d.asked.Frequency/1e6))
		}
	}
}

// confirm fails if the settings that were read back no longer hold. The two
// directions of one radio share its clock, so opening one can upset the other.
func (d *device) confirm() error {
	if err := d.exclusively(d.checkSettings); err != nil {
		return fmt.Errorf("%w: %w; give both ends of one radio the same rate and clock_source", hw.ErrUpset, err)
	}
	return nil
}

func (d *device) checkSettings() {
	for board, source := range d.info.ClockSource {
		if now := d.text("clock source", d.lib.ClockSource, uint(board)); now != source {
			d.stop(fmt.Errorf("clock_source went from %q to %q", source, now))
		}
	}
	if now := d.number("rate", d.side.Rate, uint(d.info.Channels[0])); math.Abs(now-d.info.Rate) > 1e-9*now {
		d.stop(fmt.Errorf("the rate went from %.8g to %.8g MS/s", d.info.Rate/1e6, now/1e6))
	}
	d.checkFrequency()
}

// Retune implements hw.Tuner.
func (d *device) Retune(ctx context.Context, frequency float64) error {
	return d.exclusively(func() {
		s, locked := d.asked, d.info.Locked
		s.Frequency = frequency
		d.tune(s)
		d.awaitOscillators(ctx)
		d.info.Locked = locked // each sensor is listed once
		d.readChannels()
	})
}

// SetGain implements hw.Tuner.
func (d *device) SetGain(gain []float64) error {
	return d.exclusively(func() {
		each, err := setting.Gains(gain, len(d.info.Channels))
		if d.stop(err); err != nil {
			return
		}
		for lane, channel := range d.info.Channels {
			d.setGain(each[lane], uint(channel))
		}
		// Writes are not waited for, but each board answers a read after those before it.
		for board := range d.info.Boards {
			d.time(d.lib.TimeNow, uint(board))
		}
		d.readChannels()
	})
}
