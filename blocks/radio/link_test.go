package radio_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/radio"
	"github.com/smflow/smflow/internal/dev/uhdsim"
	"github.com/smflow/smflow/internal/study/experiment"
)

// payloadSymbols hold a frame's 4000 bits, three to a symbol.
const payloadSymbols = 1334

func requireEveryFrame(t *testing.T, r run, frames int) {
	t.Helper()
	require.EqualValues(t, frames, r.Results.BER.FramesFound)
	require.Zero(t, r.Results.BER.FramesLost)
	require.EqualValues(t, frames*payloadSymbols, r.Results.BER.Symbols)
	require.Zero(t, r.Results.BER.SymbolErrors)
}

func TestShippedLinkDecodesEveryFrame(t *testing.T) {
	onBothDevices(t, func(t *testing.T, newBench func(*testing.T) bench) {
		for _, c := range []struct {
			name     string
			frames   int
			settings []string
		}{
			{"as shipped", 100, nil},
			{"coherent", 10, []string{"detector=c-ml"}},
			{"eight bits on the wire", 10, []string{"wire_format=sc8", "tx_gain=15", "rx_gain=25"}},
		} {
			t.Run(c.name, func(t *testing.T) {
				b := newBench(t)
				settings := b.settings(append(c.settings, fmt.Sprint("frames=", c.frames))...)
				r := decode[run](t, smflow(t.Context(), commandLine("run usrp_link", settings...)...), 0)
				requireEveryFrame(t, r, c.frames)
				assert.Equal(t, 12.5e6, r.Results.RX.Rate)
				assert.Zero(t, r.Results.TX.Faults()+r.Results.RX.Faults())
				b.requireSilent(t)
			})
		}
	})
}

func TestTooMuchGainClipsAndSaysSo(t *testing.T) {
	onBothDevices(t, func(t *testing.T, newBench func(*testing.T) bench) {
		o := smflow(t.Context(), commandLine("run usrp_link", newBench(t).link("frames=3", "tx_gain=31", "rx_gain=31")...)...)
		assert.InDelta(t, 1, decode[run](t, o, 0).Results.RX.Peak, 0.01)
		assert.Contains(t, o.stderr.String(), "lower the gain")
	})
}

func TestShippedLinkReportsAndSurvivesEachFault(t *testing.T) {
	// Each fault strikes in the fifth frame. A frame lasts 1.6 ms, so a
	// restart of 4 ms touches at most four.
	const frames, when = 20, "=90000"
	type counts struct{ overflows, losses, timeouts, late, underflows int64 }
	countsOf := func(s radio.Status) counts {
		return counts{s.Overflows, s.PacketLosses, s.Timeouts, s.LateCommands, s.Underflows}
	}
	for _, c := range []struct {
		note, txFault, rxFault string
		tx, rx                 counts
		fewest, most           int64 // frames lost
	}{
		{note: "overflow while receiving", rxFault: "overflow" + when, rx: counts{overflows: 1}, fewest: 2, most: 4},
		{note: "timeout while receiving", rxFault: "timeout" + when, rx: counts{timeouts: 1}, fewest: 2, most: 4},
		{note: "packet loss while receiving", rxFault: "drop" + when, rx: counts{losses: 1}, fewest: 1, most: 1},
		{note: "late command while receiving", rxFault: "late=1", rx: counts{late: 1}},
		{note: "late command while transmitting", txFault: "late=1", tx: counts{late: 1}},
		{note: "underflow while transmitting", txFault: "underflow" + when, tx: counts{underflows: 1}, fewest: 1, most: 2},
		{note: "packet loss while transmitting", txFault: "drop" + when, tx: counts{losses: 1}, fewest: 1, most: 2},
	} {
		t.Run(c.note, func(t *testing.T) {
			b := goBench(t).with(c.txFault, c.rxFault)
			o := smflow(t.Context(), commandLine("run usrp_link", b.link(fmt.Sprint("frames=", frames))...)...)
			r := decode[run](t, o, 0).Results
			assert.Contains(t, o.stderr.String(), c.note)
			assert.Equal(t, c.tx, countsOf(r.TX))
			assert.Equal(t, c.rx, countsOf(r.RX))
			assert.EqualValues(t, frames, r.BER.FramesFound+r.BER.FramesLost)
			assert.GreaterOrEqual(t, r.BER.FramesLost, c.fewest)
			assert.LessOrEqual(t, r.BER.FramesLost, c.most)
			assert.Zero(t, r.BER.SymbolErrors, "the antennas are in step, and no broken frame is counted")
		})
	}
}

func TestShippedLinkEndsWhenARadioDisappears(t *testing.T) {
	for block, faults := range map[string][2]string{"tx_radio": {"vanish=90000", ""}, "rx_radio": {"", "vanish=90000"}} {
		t.Run(block, func(t *testing.T) {
			b := goBench(t).with(faults[0], faults[1])
			r := decode[run](t, smflow(t.Context(), commandLine("run usrp_link", b.link("frames=0")...)...), 1)
			assert.Contains(t, r.Error, block+": lost the radio")
			assert.Contains(t, r.Error, "check its power and cables")
		})
	}
}

func TestShippedFlowgraphsNameNoRadio(t *testing.T) {
	t.Setenv("SMFLOW_LIBUHD", t.TempDir()+"/none") // in case one does
	t.Chdir(t.TempDir())
	for _, flow := range []string{"usrp_tx", "usrp_rx", "usrp_link", "usrp_record"} {
		o := smflow(t.Context(), "run", flow)
		assert.Equal(t, 2, o.code, flow)
		assert.Contains(t, o.stderr.String(), "no radio is named", flow)
	}
}

func TestOnlyRadioBlocksNeedTheLibrary(t *testing.T) {
	t.Setenv("SMFLOW_LIBUHD", t.TempDir()+"/none")
	o := smflow(t.Context(), "run", "usrp_tx", "--set", "tx_args="+uhdsim.Args)
	assert.Equal(t, 1, o.code)
	assert.Contains(t, o.stderr.String(), "apt install uhd-host")
	requireEveryFrame(t, decode[run](t, smflow(t.Context(), commandLine("run usrp_link", goBench(t).link("frames=2")...)...), 0), 2)
}

// A second worker would find the simulated radio in use, and fail.
func TestSweepOnRadiosUsesOneWorker(t *testing.T) {
	args := commandLine("sweep usrp_link --over tx_gain=0,1,2,3 --workers 4 --max-symbols 4000", goBench(t).link()...)
	o := smflow(t.Context(), args...)
	points := decode[struct{ Points []run }](t, o, 0).Points
	require.Len(t, points, 4)
	for _, point := range points {
		assert.GreaterOrEqual(t, point.Results.BER.Symbols, int64(4000))
		assert.Zero(t, point.Results.BER.FramesLost)
	}
}

func TestExperimentStepsTheGain(t *testing.T) {
	onBothDevices(t, func(t *testing.T, newBench func(*testing.T) bench) {
		b := newBench(t)
		args := append(commandLine("experiment --gains 0,6", b.link("frames=10")...), "-o", filepath.Join(t.TempDir(), "out.json"))
		steps := decode[experiment.Result](t, smflow(t.Context(), args...), 0).Steps
		require.Len(t, steps, 2)
		assert.EqualValues(t, 20, steps[0].Frames+steps[1].Frames)
		assert.InDelta(t, 6, steps[1].SNRdB-steps[0].SNRdB, 0.5)
		b.requireSilent(t)
	})
}

func TestSettingsThatDoNothingOrHarmGetANote(t *testing.T) {
	b := goBench(t)
	for settings, want := range map[string]string{
		"":                             "",
		"tx.symbol_rate=2e6":           "sends 1.04167e+06 symbols a second, so symbol_rate = 2e+06 has no effect",
		"tx_args=" + b.tx + ",loss=10": "has loss, which counts only at the other end",
		"rx_radio.sps=8":               "overrides the transmitter's own 12",
		"rx.rolloff=0.35":              "is not the transmitter's 0.5",
		"tx.rolloff=0.1":               "span = 12 cuts a pulse of rolloff = 0.1 so short",
		"rx.span=6":                    "span = 8 at both ends",
	} {
		o := smflow(t.Context(), commandLine("run usrp_link", b.link(strings.Fields("frames=1 "+settings)...)...)...)
		decode[run](t, o, 0)
		assert.Contains(t, o.stderr.String(), want)
		assert.Equal(t, want != "", strings.Contains(o.stderr.String(), "note"), "%s", &o.stderr)
	}
}
