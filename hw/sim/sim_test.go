package sim_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/hw/sim"
)

// The radio blocks' tests run every link and fault on this radio too.

func settings(args string, rate float64) hw.Settings {
	return hw.Settings{Args: args, Channels: []int{0}, Rate: rate, Frequency: 1.2e9}
}

func TestRatesAreThoseOfAUSRP2920(t *testing.T) {
	for asked, divisor := range map[float64]float64{12e6: 8, 1e6: 100, 50e6: 4, 1e3: 512, 100e6 / 131.5: 132, 100e6 / 259: 260} {
		r, err := sim.Driver{}.OpenReceiver(t.Context(), settings("sim", asked))
		require.NoError(t, err)
		assert.Equal(t, 100e6/divisor, r.Info().Rate, asked)
		require.NoError(t, r.Close())
	}
}

func TestARadioServesOneUserAtATime(t *testing.T) {
	first, err := sim.Driver{}.OpenTransmitter(t.Context(), settings("sim", 1e6))
	require.NoError(t, err)
	_, err = sim.Driver{}.OpenTransmitter(t.Context(), settings("sim", 1e6))
	require.ErrorContains(t, err, "in use")
	_, err = sim.Driver{}.OpenReceiver(t.Context(), settings("sim,realtime", 1e6))
	require.ErrorContains(t, err, "give it to both or neither")
	other, err := sim.Driver{}.OpenTransmitter(t.Context(), settings("sim,air=other", 1e6))
	require.NoError(t, err)
	require.NoError(t, other.Close())
	require.NoError(t, first.Close())
}

// A slow host only makes this fault surer.
func TestInRealTimeAnIdleHostUnderflows(t *testing.T) {
	tx, err := sim.Driver{}.OpenTransmitter(t.Context(), settings("sim,realtime", 1e6))
	require.NoError(t, err)
	defer func() { require.NoError(t, tx.Close()) }()
	lanes := [][]complex64{make([]complex64, 100)}
	send := func(b hw.Burst) hw.Event {
		_, err := tx.Send(lanes, b, time.Second)
		require.NoError(t, err)
		event, err := tx.Poll(0)
		require.NoError(t, err)
		return event
	}
	delay := 5 * time.Millisecond
	for ; ; delay *= 2 {
		now, err := tx.Now()
		require.NoError(t, err)
		if send(hw.Burst{Start: true, At: now + delay}) == hw.None {
			break
		}
		send(hw.Burst{End: true})
	}
	time.Sleep(delay + time.Millisecond)
	assert.Equal(t, hw.Underflow, send(hw.Burst{}))
}

func TestTimeGivesUpOnATransmitterThatWaitsForTheReceiver(t *testing.T) {
	t.Parallel()
	tx, err := sim.Driver{}.OpenTransmitter(t.Context(), settings("sim,air=starved", 1e6))
	require.NoError(t, err)
	rx, err := sim.Driver{}.OpenReceiver(t.Context(), settings("sim,air=starved", 1e6))
	require.NoError(t, err)
	lanes := [][]complex64{make([]complex64, 1000)}
	_, err = tx.Send(lanes, hw.Burst{Start: true}, time.Second)
	require.NoError(t, errors.Join(err, rx.Start(0)))
	for heard := 0; heard < 3000; {
		got, err := rx.Receive(lanes, time.Second)
		require.NoError(t, err)
		heard += got.Samples
	}
	event, err := tx.Poll(0)
	require.NoError(t, errors.Join(err, tx.Close(), rx.Close()))
	assert.Equal(t, hw.Underflow, event)
}
