package uhd

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	pollInterval = 10 * time.Millisecond
	// ppsTimeout is the wait for a pulse that should come every second.
	ppsTimeout = 1500 * time.Millisecond
	// clockSlack allows for the delay of a MIMO cable.
	clockSlack = time.Microsecond
)

// await polls until done, and records complaint if that takes longer than limit.
func (d *device) await(ctx context.Context, limit time.Duration, done func() bool, complaint error) {
	// Counting polls rather than reading a clock keeps a host that was busy
	// for a while from blaming the radio.
	for waited := time.Duration(0); d.err == nil && !done(); waited += pollInterval {
		if waited >= limit {
			d.stop(complaint)
			return
		}
		select {
		case <-ctx.Done():
			d.stop(fmt.Errorf("interrupted while waiting for a lock or a PPS (%w)", context.Cause(ctx)))
		case <-time.After(pollInterval):
		}
	}
}

// awaitLock waits for the sensor of a board or channel to read true.
func (d *device) awaitLock(ctx context.Context, unit string, index uint, sensor, cure string,
	read func(usrpHandle, string, uint, *sensorValue) status) {
	action := "read " + sensor
	locked := func() (locked bool) {
		// UHD frees a sensor value's contents before it asks the radio. One whose read has
		// failed can be neither used nor freed again, so each attempt has its own.
		var value sensorValue
		d.do(action, func(h usrpHandle) status {
			if code := d.lib.MakeSensor(&value); code != 0 {
				return code
			}
			return read(h, sensor, index, &value)
		})
		if d.err != nil {
			return false
		}
		defer d.lib.FreeSensor(&value)
		d.fail(action, d.lib.check(d.lib.SensorBool(value, &locked)))
		return locked
	}
	d.await(ctx, d.info.LockTimeout, locked,
		fmt.Errorf("%s %d did not report %s within %v: %s", unit, index, sensor, d.info.LockTimeout, cure))
	d.info.Locked = append(d.info.Locked, fmt.Sprintf("%s %d %s", unit, index, sensor))
}

// awaitReferences waits for each board that takes its clock from outside.
func (d *device) awaitReferences(ctx context.Context) {
	for board, source := range d.info.ClockSource {
		await := func(sensor, cure string) {
			if slices.Contains(d.list("sensors", d.lib.BoardSensorNames, uint(board)), sensor) {
				d.awaitLock(ctx, "board", uint(board), sensor, cure, d.lib.BoardSensor)
			}
		}
		switch source {
		case "internal":
		case "mimo":
			// The first sensor shows only that the cable's link is up, and the second that the clock follows it.
			const cure = "check the MIMO cable, and that the board with the reference comes first in the device arguments"
			await("mimo_locked", cure)
			await("ref_locked", cure)
		default:
			await("ref_locked", "check the 10 MHz cable"+withoutReference(d.info.ClockSource))
		}
	}
}

// withoutReference is the advice for a bench that has no 10 MHz source, if its
// boards can share a clock without one.
func withoutReference(sources []string) string {
	switch {
	case len(sources) == 1:
		return `, or set clock_source to "internal"`
	case len(sources) == 2 && sources[1] == "mimo":
		return `, or set clock_source to "internal,mimo"`
	}
	return ""
}

func (d *device) awaitOscillators(ctx context.Context) {
	for _, channel := range d.info.Channels {
		if slices.Contains(d.list("sensors", d.side.SensorNames, uint(channel)), "lo_locked") {
			d.awaitLock(ctx, "channel", uint(channel), "lo_locked", "check the reference clock and the frequency", d.side.Sensor)
		}
	}
}

// alignTime gives all boards the same time, and checks that they have it.
// A board on a MIMO cable copies its master's time without being told.
func (d *device) alignTime(ctx context.Context) {
	var pulsed []uint
	free := 0
	for board, source := range d.info.TimeSource {
		switch source {
		case "mimo":
		case "none", "internal":
			free++
		default:
			pulsed = append(pulsed, uint(board))
		}
	}
	if free > 0 && free+len(pulsed) > 1 {
		d.stop(errors.New(`the boards share no time, so their antennas would not be aligned: ` +
			`set time_source to "external" for each board with a PPS cable, and "mimo" for each on a MIMO cable`))
	}
	if len(pulsed) > 0 {
		// Just after one pulse there is a whole second to reach every board before
		// the next. Skipping a second exposes a board that misses that pulse.
		next, _ := splitTime(d.awaitPulse(ctx, pulsed[0]) + 3*time.Second)
		for _, board := range pulsed {
			d.do("set the time", func(h usrpHandle) status { return d.lib.SetTimeNextPPS(h, next, 0, board) })
		}
		d.awaitPulse(ctx, pulsed[0])
		d.info.Locked = append(d.info.Locked, fmt.Sprintf("board %d PPS", pulsed[0]))
	}
	for board := uint(1); board < uint(len(d.info.Boards)); board++ {
		d.await(ctx, ppsTimeout, func() bool { return d.keepsTime(board) },
			fmt.Errorf("board %d does not keep the time of board 0: check its PPS or MIMO cable", board))
	}
}

// awaitPulse waits for the next PPS edge and returns its time.
func (d *device) awaitPulse(ctx context.Context, board uint) (edge time.Duration) {
	previous := d.time(d.lib.TimeLastPPS, board)
	d.await(ctx, ppsTimeout, func() bool {
		edge = d.time(d.lib.TimeLastPPS, board)
		return edge != previous
	}, fmt.Errorf(`board %d gets no PPS: check that cable, or set time_source to "none" for a single board, `+
		`and to "none,mimo" for a pair on a MIMO cable`, board))
	return edge
}

// keepsTime reports whether a board's time lies between two readings of board 0's.
func (d *device) keepsTime(board uint) bool {
	before := d.time(d.lib.TimeNow, 0)
	its := d.time(d.lib.TimeNow, board)
	after := d.time(d.lib.TimeNow, 0)
	return its >= before-clockSlack && its <= after+clockSlack
}
