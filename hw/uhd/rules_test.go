package uhd

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/dev/uhdsim"
)

// These tests break the rules of a USRP-2920 on purpose. A device that let
// them would let a wrong block pass too.

func pair(args string) hw.Settings {
	sources := []string{"external", "mimo"}
	return hw.Settings{
		Args: uhdsim.Args + args, Channels: []int{0, 1}, WireFormat: "sc16", Rate: 12e6, Frequency: 1.2e9,
		ClockSource: sources, TimeSource: sources, LockTimeout: time.Second,
	}
}

func twoLanes(n int) [][]complex64 { return [][]complex64{make([]complex64, n), make([]complex64, n)} }

func soon(t *testing.T, r hw.Radio) time.Duration {
	t.Helper()
	now, err := r.Now()
	require.NoError(t, err)
	return now + time.Millisecond
}

func TestDeviceKeepsTheRulesOfReceiving(t *testing.T) {
	if !uhdsim.Isolated(t) {
		return
	}
	radio, err := Driver{}.OpenReceiver(t.Context(), pair(",overflow=1000"))
	require.NoError(t, err)
	defer func() { require.NoError(t, radio.Close()) }()
	receive := func() hw.Reception {
		got, err := radio.Receive(twoLanes(1000), time.Second)
		require.NoError(t, err)
		return got
	}
	assert.Equal(t, 12.5e6, radio.Info().Rate)

	r := radio.(*receiver)
	require.ErrorContains(t, r.check(r.lib.RxCommand(r.stream, &streamCommand{mode: startContinuous, now: true})), "needs a timed start")
	require.NoError(t, radio.Start(soon(t, radio)-time.Second))
	assert.Equal(t, hw.Late, receive().Event)

	at := soon(t, radio)
	require.NoError(t, radio.Start(at))
	assert.Equal(t, hw.Reception{Samples: 1000, At: at}, receive())
	assert.Equal(t, hw.Overflow, receive().Event)
	assert.Equal(t, hw.Timeout, receive().Event, "an overflow stops the stream")

	at = soon(t, radio)
	require.NoError(t, radio.Start(at))
	assert.Equal(t, hw.Reception{Samples: 1000, At: at}, receive())
}

func TestDeviceKeepsTheRulesOfSending(t *testing.T) {
	if !uhdsim.Isolated(t) {
		return
	}
	radio, err := Driver{}.OpenTransmitter(t.Context(), pair(""))
	require.NoError(t, err)
	defer func() { require.NoError(t, radio.Close()) }()
	const size = 2000
	_, err = radio.Send(twoLanes(size), hw.Burst{}, time.Second)
	require.ErrorContains(t, err, "needs start_of_burst and a time")

	var taken []int
	for i := range 10 {
		n, err := radio.Send(twoLanes(size), hw.Burst{Start: i == 0, At: soon(t, radio)}, time.Second)
		require.NoError(t, err)
		taken = append(taken, n)
	}
	assert.Contains(t, taken, size)
	assert.Contains(t, taken, 2*363, "some sends end after two packets")
	_, err = radio.Send(twoLanes(size), hw.Burst{Start: true, At: soon(t, radio)}, time.Second)
	require.ErrorContains(t, err, "started inside another")
}
