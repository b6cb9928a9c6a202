package uhd

import (
	"context"
	"errors"
	"fmt"
	"time"
	"unsafe"

	"github.com/smflow/smflow/hw"
)

const (
	// flushTimeout is the silence that shows a stopped stream to be empty.
	flushTimeout = 20 * time.Millisecond
	// flushLimit is far more samples than the socket buffers of a channel hold.
	flushLimit = 1 << 28
	// stopCommands are sent for each stop, since nothing tells of one that is lost.
	stopCommands = 3
)

type receiver struct {
	device
	stream    rxHandle
	metadata  rxMetadata
	pointers  rxBuffers
	streaming bool
}

// OpenReceiver implements hw.Driver.
func (Driver) OpenReceiver(ctx context.Context, s hw.Settings) (hw.Receiver, error) {
	lib, err := load()
	if err != nil {
		return nil, err
	}
	r := &receiver{device: device{lib: lib, side: &lib.rx}, pointers: make(rxBuffers, len(s.Channels))}
	if err := r.open(ctx, s, r.newStream); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *receiver) newStream() error {
	if err := errors.Join(r.lib.check(r.lib.MakeRx(&r.stream)), r.lib.check(r.lib.MakeRxMetadata(&r.metadata))); err != nil {
		return err
	}
	r.lib.devices.RLock()
	defer r.lib.devices.RUnlock()
	return r.check(r.lib.RxStream(r.handle, r.streamArgs(""), r.stream))
}

func (r *receiver) check(code status) error {
	return failure(code, func(out []byte, size uint) status { return r.lib.RxError(r.stream, out, size) })
}

func (r *receiver) Start(at time.Duration) error {
	if err := r.confirm(); err != nil {
		return err
	}
	command := streamCommand{mode: startContinuous}
	command.seconds, command.fraction = splitTime(at)
	r.streaming = true
	return r.check(r.lib.RxCommand(r.stream, &command))
}

func (r *receiver) Stop() error {
	r.streaming = false
	for range stopCommands {
		if err := r.check(r.lib.RxCommand(r.stream, &streamCommand{mode: stopContinuous, now: true})); err != nil {
			return err
		}
	}
	waste := make([][]complex64, len(r.pointers))
	for lane := range waste {
		waste[lane] = make([]complex64, 1<<14)
	}
	for range flushLimit / len(waste[0]) {
		got, err := r.Receive(waste, flushTimeout)
		if err != nil || got.Event == hw.Timeout {
			return err
		}
	}
	return errors.New("the radio goes on streaming after being told to stop")
}

func (r *receiver) Receive(lanes [][]complex64, timeout time.Duration) (hw.Reception, error) {
	size, err := point(r.pointers, lanes)
	if err != nil {
		return hw.Reception{}, err
	}
	var out struct {
		samples       uint
		code          rxCode
		seconds       int64
		fraction      float64
		outOfSequence bool
	}
	if err := r.check(r.lib.Recv(r.stream, r.pointers, size, &r.metadata, timeout.Seconds(), false, &out.samples)); err != nil {
		return hw.Reception{}, err
	}
	code := r.lib.RxCode(r.metadata, &out.code) | r.lib.RxTime(r.metadata, &out.seconds, &out.fraction)
	if out.code == rxOverflow {
		code |= r.lib.RxOutOfSequence(r.metadata, &out.outOfSequence)
	}
	return hw.Reception{
		Samples: int(out.samples),
		At:      joinTime(out.seconds, out.fraction),
		Event:   receiveEvent(out.code, out.outOfSequence),
	}, r.lib.check(code)
}

func receiveEvent(code rxCode, outOfSequence bool) hw.Event {
	switch {
	case code == rxNone:
		return hw.None
	case code == rxTimeout:
		return hw.Timeout
	case code == rxLate, code == rxBrokenChain:
		return hw.Late
	case code == rxOverflow && !outOfSequence:
		return hw.Overflow
	default: // a packet out of sequence, unreadable, or without its partner on another channel
		return hw.PacketLoss
	}
}

func (r *receiver) Close() error {
	var err error
	if r.streaming {
		err = r.Stop()
	}
	// A stream must go before its device.
	return errors.Join(err, r.lib.check(r.lib.FreeRx(&r.stream)), r.lib.check(r.lib.FreeRxMetadata(&r.metadata)), r.release())
}

// point aims pointers at the lanes and returns their common length. UHD would
// run past the end of a short lane.
func point(pointers []unsafe.Pointer, lanes [][]complex64) (uint, error) {
	if len(lanes) != len(pointers) {
		return 0, fmt.Errorf("%d lanes were given to a stream of %d channels", len(lanes), len(pointers))
	}
	for i, lane := range lanes {
		if len(lane) == 0 || len(lane) != len(lanes[0]) {
			return 0, errors.New("lanes must be equally long and not empty")
		}
		pointers[i] = unsafe.Pointer(&lane[0])
	}
	return uint(len(lanes[0])), nil
}
