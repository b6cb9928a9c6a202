package uhd

import (
	"context"
	"errors"
	"time"
	"unsafe"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/io/usrp/family"
)

// closeTimeout is how long Close waits for room to end a burst.
const closeTimeout = time.Second

type transmitter struct {
	device
	stream   txHandle
	event    asyncMetadata
	pointers txBuffers
	inBurst  bool
	watch    *watch // nil unless the radio is an N2xx
}

// OpenTransmitter implements hw.Driver.
func (Driver) OpenTransmitter(ctx context.Context, s hw.Settings) (hw.Transmitter, error) {
	lib, err := load()
	if err != nil {
		return nil, err
	}
	t := &transmitter{device: device{lib: lib, side: &lib.tx}, pointers: make(txBuffers, len(s.Channels))}
	if err := t.open(ctx, s, t.newStream); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	if family.N2xx(t.info.Boards[0]) {
		t.watch = &watch{rate: t.info.Rate, channels: s.Channels}
	}
	return t, nil
}

func (t *transmitter) newStream() error {
	if err := errors.Join(t.lib.check(t.lib.MakeTx(&t.stream)), t.lib.check(t.lib.MakeAsync(&t.event))); err != nil {
		return err
	}
	t.lib.devices.RLock()
	defer t.lib.devices.RUnlock()
	// By default each board resumes alone after an underflow, out of step with the others.
	return t.check(t.lib.TxStream(t.handle, t.streamArgs("underflow_policy=next_burst"), t.stream))
}

func (t *transmitter) check(code status) error {
	return failure(code, func(out []byte, size uint) status { return t.lib.TxError(t.stream, out, size) })
}

func (t *transmitter) Send(lanes [][]complex64, b hw.Burst, timeout time.Duration) (int, error) {
	size, err := point(t.pointers, lanes)
	if err == nil && b.Start {
		err = t.confirm()
	}
	if err != nil {
		return 0, err
	}
	if t.watch == nil {
		return t.send(int(size), b, timeout)
	}
	n, part, cut := t.watch.plan(lanes, b)
	sent, err := t.send(n, part, timeout)
	if sent == 0 {
		return 0, err
	}
	ended := part.End && sent == n
	for i := 0; i < spareEnds && ended && t.watch.faulted && err == nil; i++ {
		err = t.endBurst(timeout)
	}
	return t.watch.took(sent, ended, cut), err
}

// send passes UHD the first n samples that the pointers lead to.
func (t *transmitter) send(n int, b hw.Burst, timeout time.Duration) (int, error) {
	size := uint(n)
	var metadata txMetadata // the C API cannot change one once it is made
	seconds, fraction := splitTime(b.At)
	if err := t.lib.check(t.lib.MakeTxMetadata(&metadata, b.Start, seconds, fraction, b.Start, b.End)); err != nil {
		return 0, err
	}
	defer t.lib.FreeTxMetadata(&metadata)
	var sent uint
	if err := t.check(t.lib.Send(t.stream, t.pointers, size, &metadata, timeout.Seconds(), &sent)); err != nil {
		t.inBurst = true // some of it may have gone out
		return 0, err
	}
	if sent > 0 {
		t.inBurst = !b.End || sent < size
	}
	return int(sent), nil
}

// endBurst sends one silent sample as the end of a burst.
func (t *transmitter) endBurst(timeout time.Duration) error {
	for lane := range t.pointers {
		t.pointers[lane] = unsafe.Pointer(new(complex64))
	}
	_, err := t.send(1, hw.Burst{End: true}, timeout)
	return err
}

func (t *transmitter) Now() (time.Duration, error) {
	now, err := t.device.Now()
	if err == nil && t.watch != nil {
		t.watch.latest = now
	}
	return now, err
}

// Awaiting implements hw.Acknowledger.
func (t *transmitter) Awaiting() bool { return t.watch != nil && len(t.watch.awaited) > 0 }

var transmitEvents = map[asyncCode]hw.Event{
	asyncUnderflow: hw.Underflow, asyncUnderflowInPacket: hw.Underflow,
	asyncSequence: hw.PacketLoss, asyncSequenceInBurst: hw.PacketLoss,
	asyncLate: hw.Late,
}

func (t *transmitter) Poll(timeout time.Duration) (hw.Event, error) {
	for {
		var valid bool
		if err := t.check(t.lib.RecvAsync(t.stream, &t.event, timeout.Seconds(), &valid)); err != nil {
			return hw.None, err
		}
		if !valid {
			if t.watch != nil && t.watch.missed() {
				return hw.PacketLoss, nil
			}
			return hw.None, nil
		}
		if fault, err := t.readEvent(); fault != hw.None || err != nil {
			return fault, err
		}
	}
}

// readEvent returns the fault in the latest message from the radio, if it tells of one.
func (t *transmitter) readEvent() (hw.Event, error) {
	var (
		code     asyncCode
		channel  uint
		seconds  int64
		fraction float64
	)
	err := t.lib.check(t.lib.AsyncCode(t.event, &code) | t.lib.AsyncChannel(t.event, &channel) | t.lib.AsyncTime(t.event, &seconds, &fraction))
	fault := transmitEvents[code]
	switch {
	case err != nil || t.watch == nil:
	case code == asyncBurstAck:
		// An N2xx names its channel, and not that channel's place in the stream.
		t.watch.acknowledged(int(channel), joinTime(seconds, fraction))
	case fault != hw.None:
		fault = t.watch.reported(fault, joinTime(seconds, fraction))
	}
	return fault, err
}

func (t *transmitter) Close() error {
	var err error
	if t.inBurst {
		err, t.inBurst = t.endBurst(closeTimeout), false
	}
	// A stream must go before its device.
	return errors.Join(err, t.lib.check(t.lib.FreeTx(&t.stream)), t.lib.check(t.lib.FreeAsync(&t.event)), t.release())
}
