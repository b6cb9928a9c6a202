package radio_test

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/dev/uhdsim"
	"github.com/smflow/smflow/internal/io/usrp"
)

// These tests run on the simulated B210 and X310, through libuhd.

// oneRadio makes the transmitter the receiver too.
func (b bench) oneRadio() bench {
	b.rx = b.tx
	return b
}

func (b bench) logged(t *testing.T) string {
	t.Helper()
	log, err := os.ReadFile(b.log)
	require.NoError(t, err)
	return string(log)
}

func TestB210SendsOnTheFrequencyAskedFor(t *testing.T) {
	if !uhdsim.Isolated(t) {
		return
	}
	// With two channels the master clock is the rate, if four times that is over 30.72 MHz.
	for _, c := range []struct {
		settings string
		offset   float64
	}{
		{"rate=12.5e6", 12.5e6 / 4},
		{"lo_offset=-10e6", -12.5e6 / 4},
		{"lo_offset=5e6", 5e6},
		{"rate=8e6", 8e6 / 4},
		{"rate=6e6", 10e6},
		{"rate=6e6 tx_radio.bandwidth=10e6 rx_radio.bandwidth=10e6", 10e6 / 4},
		{"nt=1 nr=1", 10e6},
	} {
		for _, b := range []bench{uhdBench(t), uhdBench(t).oneRadio()} {
			o := smflow(t.Context(), commandLine("run usrp_link", b.link(append(strings.Fields(c.settings), "frames=3")...)...)...)
			r := decode[run](t, o, 0)
			assert.EqualValues(t, 3, r.Results.BER.FramesFound, c.settings)
			assert.Equal(t, strings.Count(b.logged(t), "burst on "), strings.Count(b.logged(t), "burst on 1200000000 Hz"), b.logged(t))
			assert.InDelta(t, c.offset, r.Results.TX.LOOffset, 3, c.settings)
			assert.InDelta(t, c.offset, r.Results.RX.LOOffset, 3, c.settings)
			assert.Equal(t, c.offset != 10e6 && c.offset != 5e6, strings.Contains(o.stderr.String(), "changed lo_offset"), c.settings)
			b.requireSilent(t)
		}
	}
}

func TestOneBoardRefusesWhatItCannotDo(t *testing.T) {
	if !uhdsim.Isolated(t) {
		return
	}
	for _, c := range []struct{ model, settings, want string }{
		{"b210", "nr=1", "make nt and nr equal"},
		{"b210", "frequency=6.02e9", "MHz"},
		{"b210", "rx_radio.clock_source=external", `clock_source went from "internal" to "external"`},
		{"b210", "subdevice=B:0", `cannot set the subdevice "B:0"`},
		{"b210", "rx_radio.channels=0,2", "there is no channel 2"},
		{"b210", "clock_source=gpsdo", `board 0 has no clock_source "gpsdo": choose from internal, external`},
		{"x310", "wire_format=sc8", "has no wire_format sc8: use sc16"},
		{"x410", "wire_format=sc8", "has no wire_format sc8: use sc16"},
		{"x410", "rx_radio.antenna=RX3", `no antenna "RX3": choose from RX1, TX/RX0`},
	} {
		b := uhdBench(t).with("model="+c.model, "").oneRadio()
		require.NoError(t, os.WriteFile(b.log, nil, 0o600))
		o := smflow(t.Context(), commandLine("run usrp_link", b.link("frames=3", c.settings)...)...)
		assert.Equal(t, 1, o.code, c.settings)
		assert.Contains(t, o.stderr.String(), c.want)
		assert.NotContains(t, b.logged(t), "burst", c.settings)
	}
}

// The transmitter is tuned on a clock of 25 MHz. The receiver's rate then halves
// that, and the transmitter's offset wraps.
func TestB210UpsetByItsOtherEndSendsNothing(t *testing.T) {
	if !uhdsim.Isolated(t) {
		return
	}
	b := uhdBench(t)
	settings := hw.Settings{Args: b.tx, Channels: []int{0, 1}, WireFormat: "sc16", Rate: 6.25e6, Frequency: 1.2e9, LOOffset: 10e6, LockTimeout: time.Second}
	tx, err := usrp.Driver(b.tx).OpenTransmitter(t.Context(), settings)
	require.NoError(t, err)
	settings.Rate = 12.5e6
	rx, err := usrp.Driver(b.tx).OpenReceiver(t.Context(), settings)
	require.NoError(t, err)
	_, err = tx.Send([][]complex64{{1}, {1}}, hw.Burst{Start: true, At: time.Second}, time.Second)
	require.ErrorIs(t, err, hw.ErrUpset)
	assert.ErrorContains(t, err, "is on 1212.5 MHz, not 1200 MHz")
	require.NoError(t, errors.Join(tx.Close(), rx.Close()))
	assert.NotContains(t, b.logged(t), "burst")
}

func TestX310ServesAsBothEndsOnAnExternalClock(t *testing.T) {
	if !uhdsim.Isolated(t) {
		return
	}
	b := uhdBench(t).with("model=x310", "").oneRadio()
	settings := b.link("frames=3", "clock_source=external", "subdevice=A:0 B:0")
	requireEveryFrame(t, decode[run](t, smflow(t.Context(), commandLine("run usrp_link", settings...)...), 0), 3)
}

func TestX410TakesTheShippedAntennaNames(t *testing.T) {
	if !uhdsim.Isolated(t) {
		return
	}
	r := decode[run](t, smflow(t.Context(), commandLine("run usrp_link", uhdBench(t).with("model=x410", "model=x410").link("frames=3")...)...), 0)
	requireEveryFrame(t, r, 3)
	assert.Equal(t, []string{"RX1", "RX1"}, r.Results.RX.Antenna)
}

func TestX310ComesBackInStepAfterAnUnderflow(t *testing.T) {
	if !uhdsim.Isolated(t) {
		return
	}
	r := newRig(uhdBench(t).with("model=x310,underflow=10250", "model=x310"))
	require.NoError(t, r.run())
	at := r.arrivals()
	assert.EqualValues(t, 1, r.tx.Status.Get().Underflows)
	assert.NotEqualValues(t, stagger, at[1][21]-at[0][21], "until the host hears of it")
	assert.EqualValues(t, stagger, slices.Max(at[1])-slices.Max(at[0]))
	assert.Contains(t, strings.Join(r.notes, "\n"), "out of step until the next burst")
}

func TestRadiosChecksTheBuffersOfUSB(t *testing.T) {
	if !uhdsim.Isolated(t) {
		return
	}
	assert.Contains(t, radios(t, 0, "--list", uhdsim.Args)["radio"].Detail, uhdsim.Args)
	found := radios(t, 0, uhdsim.Args, "--channels", "2")
	assert.Equal(t, "they hold 1.31 ms of samples; against overflows, add num_recv_frames=256 to the device arguments", found["USB buffers"].Detail)
	assert.NotContains(t, found, "socket buffer")
	assert.Equal(t, usrp.OK, radios(t, 0, uhdsim.Args+",num_recv_frames=256", "--channels", "2")["USB buffers"].Verdict)
}
