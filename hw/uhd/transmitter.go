package uhd

import (
	"context"
	"errors"
	"time"

	"github.com/smflow/smflow/hw"
)

// closeTimeout is how long Close waits for room to end a burst.
const closeTimeout = time.Second

type transmitter struct {
	device
	stream   txHandle
	event    asyncMetadata
	pointers txBuffers
	inBurst  bool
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

func (t *transmitter) Poll(timeout time.Duration) (hw.Event, error) {
	for {
		var valid bool
		if err := t.check(t.lib.RecvAsync(t.stream, &t.event, timeout.Seconds(), &valid)); err != nil || !valid {
			return hw.None, err
		}
		var code asyncCode
		if err := t.lib.check(t.lib.AsyncCode(t.event, &code)); err != nil {
			return hw.None, err
		}
		switch code { // the other codes, such as a burst's acknowledgement, are no faults
		case asyncUnderflow, asyncUnderflowInPacket:
			return hw.Underflow, nil
		case asyncSequence, asyncSequenceInBurst:
			return hw.PacketLoss, nil
		case asyncLate:
			return hw.Late, nil
		}
	}
}

func (t *transmitter) Close() error {
	var err error
	if t.inBurst {
		silence := make([][]complex64, len(t.pointers))
		for lane := range silence {
			silence[lane] = make([]complex64, 1)
		}
		_, err = t.Send(silence, hw.Burst{End: true}, closeTimeout)
		t.inBurst = false
	}
	// A stream must go before its device.
	return errors.Join(err, t.lib.check(t.lib.FreeTx(&t.stream)), t.lib.check(t.lib.FreeAsync(&t.event)), t.release())
}
