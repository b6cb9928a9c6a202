// Package uhd drives USRPs through the C API of libuhd 4.
//
// The library is loaded on first use, without cgo, so a program that imports
// this package builds and runs where UHD is not installed. The environment
// variable SMFLOW_LIBUHD gives its path if the search does not find it.
//
// The package has been run against the real library, with emulated N210s behind
// its own driver and with a simulated B210 and X310, but not against a radio.
package uhd

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"
	"time"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/io/usrp/family"
)

// Driver is the hw.Driver for USRPs.
type Driver struct{}

// Find asks UHD for the radios that match args. Unless args give an address,
// UHD broadcasts on every network interface.
func (Driver) Find(args string) ([]string, error) {
	lib, err := load()
	if err != nil {
		return nil, err
	}
	return lib.stringList(func(out *stringVector) error { return lib.check(lib.Find(args, out)) })
}

// maxAttempts is how often a request is made of a radio that does not answer. UHD
// waits half a second for each answer, and never asks again by itself.
const maxAttempts = 5

// device is one direction of a multi_usrp.
//
// Setting one up takes dozens of calls, any of which can fail. The first
// failure stays in err, and turns the calls after it into no-ops.
type device struct {
	lib  *library
	side *sideCalls

	mu     sync.Mutex // guards the rest, once the device is open
	handle usrpHandle
	info   hw.Info
	err    error

	asked      hw.Settings // with the frequency of the latest tuning
	tuningStep float64
}

// open configures the radio that s names, with newStream to make its stream.
// If it fails, the caller must still release the device.
func (d *device) open(ctx context.Context, s hw.Settings, newStream func() error) error {
	if err := d.connect(ctx, s.Args); err != nil {
		return fmt.Errorf("cannot open the radio %q: %w; check its power, cable and address with `smflow radios`", s.Args, err)
	}
	s = d.configureBoards(s)
	d.awaitReferences(ctx)
	d.configureChannels(s)
	d.makeStream(newStream)
	// Making a stream can change a B210's master clock, and with it the mixer's
	// range, the rates and the time.
	d.tune(s)
	d.awaitOscillators(ctx)
	d.alignTime(ctx)
	d.readChannels()
	if d.err != nil {
		return fmt.Errorf("radio %q: %w", s.Args, d.err)
	}
	return nil
}

// connect tries again for a radio on the network, where a packet may have been lost.
func (d *device) connect(ctx context.Context, args string) error {
	d.lib.devices.Lock()
	defer d.lib.devices.Unlock()
	for attempt := 1; ; attempt++ {
		err := d.lib.check(d.lib.Make(&d.handle, args))
		if err == nil || attempt == maxAttempts || !strings.Contains(args, "addr") || ctx.Err() != nil {
			return err
		}
		d.info.ControlLosses++
	}
}

func (d *device) makeStream(newStream func() error) {
	if d.err != nil {
		return
	}
	if model := d.info.Boards[0]; family.RFNoC(model) && d.info.WireFormat != "sc16" {
		d.stop(fmt.Errorf("the %s has no wire_format %s: use sc16", model, d.info.WireFormat))
		return
	}
	err := newStream()
	if err != nil && strings.Contains(err.Error(), "2 RX 1 TX") {
		err = fmt.Errorf("%w; one B210 can be both ends only with as many antennas each way: make nt and nr equal, or use a second radio", err)
	}
	d.fail("make a stream", err)
}

func (d *device) release() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.handle == 0 {
		return nil
	}
	d.lib.devices.Lock()
	defer d.lib.devices.Unlock()
	return d.lib.check(d.lib.Free(&d.handle))
}

func (d *device) Info() hw.Info {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.info
}

func (d *device) Now() (now time.Duration, err error) {
	err = d.exclusively(func() { now = d.time(d.lib.TimeNow, 0) })
	return now, err
}

// exclusively makes calls on an open device, and returns the first failure.
func (d *device) exclusively(calls func()) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.handle == 0 {
		return errors.New("the radio has been closed")
	}
	d.err = nil
	calls()
	return d.err
}

// stop records the first reason to give up.
func (d *device) stop(err error) {
	if d.err == nil {
		d.err = err
	}
}

func (d *device) fail(action string, err error) {
	if err != nil {
		d.stop(fmt.Errorf("cannot %s: %w", action, err))
	}
}

// do makes one call on the device's handle, and repeats it if the radio did not answer.
func (d *device) do(action string, call func(usrpHandle) status) {
	if d.err != nil {
		return
	}
	d.lib.devices.RLock()
	defer d.lib.devices.RUnlock()
	for attempt := 1; ; attempt++ {
		err := failure(call(d.handle), func(out []byte, size uint) status { return d.lib.USRPError(d.handle, out, size) })
		if attempt == maxAttempts || !unanswered(err) {
			d.fail(action, err)
			return
		}
		d.info.ControlLosses++
	}
}

// write is do for a setting. UHD does not notice when the packet that carries one to an
// N2xx is lost, and reads back the value asked for, so there each is written twice.
// That is no help for a gain or an antenna, where UHD leaves out a write that repeats the last.
func (d *device) write(action string, call func(usrpHandle) status) {
	if d.do(action, call); len(d.info.Boards) > 0 && family.N2xx(d.info.Boards[0]) {
		d.do(action, call)
	}
}

// unanswered goes by UHD's words, since it has one code for all errors at run time.
func unanswered(err error) bool {
	if err == nil {
		return false
	}
	message := strings.ToLower(err.Error())
	return strings.Contains(message, "timed out") || strings.Contains(message, "timeout") || strings.Contains(message, "no control response")
}

// The getters below read one property of a board or channel.

func (d *device) number(name string, get func(usrpHandle, uint, *float64) status, index uint) (value float64) {
	d.do("read the "+name, func(h usrpHandle) status { return get(h, index, &value) })
	return value
}

func (d *device) text(name string, get func(usrpHandle, uint, []byte, uint) status, index uint) (value string) {
	d.do("read the "+name, func(h usrpHandle) (code status) {
		value, code = text(func(out []byte, size uint) status { return get(h, index, out, size) })
		return code
	})
	return value
}

func (d *device) list(name string, get func(usrpHandle, uint, *stringVector) status, index uint) []string {
	list, err := d.lib.stringList(func(out *stringVector) error {
		d.do("list the "+name, func(h usrpHandle) status { return get(h, index, out) })
		return nil
	})
	d.fail("list the "+name, err)
	return list
}

func (d *device) span(name string, get func(usrpHandle, uint, metaRange) status, index uint) (r hw.Range, step float64) {
	action := "read the range of the " + name
	var span metaRange
	if d.fail(action, d.lib.check(d.lib.MakeRange(&span))); span == 0 {
		return r, 0
	}
	defer d.lib.FreeRange(&span)
	d.do(action, func(h usrpHandle) status { return get(h, index, span) })
	d.fail(action, d.lib.check(d.lib.RangeStart(span, &r.Min)))
	d.fail(action, d.lib.check(d.lib.RangeStop(span, &r.Max)))
	d.fail(action, d.lib.check(d.lib.RangeStep(span, &step)))
	return r, step
}

func (d *device) time(get func(usrpHandle, uint, *int64, *float64) status, board uint) time.Duration {
	var seconds int64
	var fraction float64
	d.do("read the time", func(h usrpHandle) status { return get(h, board, &seconds, &fraction) })
	return joinTime(seconds, fraction)
}

func joinTime(seconds int64, fraction float64) time.Duration {
	return time.Duration(seconds)*time.Second + time.Duration(math.Round(fraction*1e9))
}

func splitTime(t time.Duration) (seconds int64, fraction float64) {
	return int64(t / time.Second), (t % time.Second).Seconds()
}
