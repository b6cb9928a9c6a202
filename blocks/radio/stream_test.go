package radio_test

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/radio"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

// The antennas take turns to send a single sample: antenna 0 at the start of
// each period, and antenna 1 at offset stagger.
const period, stagger, periods = 500, 100, 100

type pulses struct {
	Out     graph.Out[complex64]
	periods int
	height  float32
	then    error
}

func (p *pulses) Setup(*graph.Env) error {
	p.Out.SetFormat(graph.Format{Lanes: 2, Rate: 1e6})
	return nil
}

func (p *pulses) Run(context.Context) error {
	const perChunk = 4
	for range p.periods / perChunk {
		c := p.Out.Next(perChunk * period)
		clear(c.Lanes[0])
		clear(c.Lanes[1])
		for k := 0; k < c.Len(); k += period {
			c.Lanes[0][k], c.Lanes[1][k+stagger] = complex(p.height, 0), complex(p.height, 0)
		}
		if !p.Out.Send(c) {
			return nil
		}
	}
	return p.then
}

// rig is pulses -> tx -> rx -> memory, which tests adjust before they run it.
type rig struct {
	graph  *graph.Graph
	pulses *pulses
	tx     *radio.Sink
	rx     *radio.Source
	heard  *graphtest.Sink[complex64]
	notes  []string
}

func newRig(b bench) *rig {
	r := &rig{}
	r.graph = graph.New(graph.Options{Note: func(block, text string) { r.notes = append(r.notes, block+": "+text) }})
	r.pulses = graph.Add(r.graph, "pulses", &pulses{periods: periods, height: 0.9})
	r.tx = graph.Add(r.graph, "tx", graph.Default[radio.Sink]())
	r.rx = graph.Add(r.graph, "rx", graph.Default[radio.Source]())
	r.heard = graph.Add(r.graph, "heard", &graphtest.Sink[complex64]{})
	r.tx.Args, r.rx.Args, r.rx.Rate = b.tx, b.rx, 1e6
	for _, s := range []*radio.Settings{&r.tx.Settings, &r.rx.Settings} {
		s.ClockSource, s.TimeSource = b.clock, b.time
		s.Gain, s.StartDelay = []float64{20}, 0.005
	}
	graph.Connect(&r.pulses.Out, &r.tx.In)
	graph.Connect(&r.tx.Cue, &r.rx.Cue)
	graph.Connect(&r.rx.Out, &r.heard.In)
	return r
}

func (r *rig) run() error { return r.graph.Run(context.Background()) }

// arrivals returns, for each transmit antenna, when its pulses were on the
// air: their offsets in the stream plus the gaps tagged before them.
func (r *rig) arrivals() (at [2][]int64) {
	s := r.heard.Stream
	for k := range s.Lanes[0] {
		first, second := cmplx.Abs(complex128(s.Lanes[0][k])), cmplx.Abs(complex128(s.Lanes[1][k]))
		if max(first, second) < 0.1 {
			continue
		}
		position := int64(k)
		for _, tag := range s.Tags {
			if tag.Key == stream.TagGap && tag.Offset <= int64(k) {
				position += int64(tag.Value)
			}
		}
		sender := 0 // both simulated channels favour the crossed paths
		if first > second {
			sender = 1
		}
		at[sender] = append(at[sender], position)
	}
	return at
}

func (r *rig) tagged(key string) (sum float64) {
	for _, tag := range r.heard.Stream.Tags {
		if tag.Key == key {
			sum += tag.Value
		}
	}
	return sum
}

func (r *rig) requireEveryPulse(t *testing.T) {
	t.Helper()
	at := r.arrivals()
	require.Len(t, at[0], periods)
	require.Len(t, at[1], periods)
	for i := range periods {
		require.Equal(t, at[0][0]+int64(i*period), at[0][i])
		require.Equal(t, at[0][i]+stagger, at[1][i])
	}
}

func TestEverySampleArrivesInStep(t *testing.T) {
	onBothDevices(t, func(t *testing.T, newBench func(*testing.T) bench) {
		b := newBench(t)
		r := newRig(b)
		r.tx.LOOffset, r.rx.LOOffset = 3e6, 3e6
		require.NoError(t, r.run())
		r.requireEveryPulse(t)
		assert.Empty(t, r.notes)
		assert.Empty(t, r.heard.Stream.Tags)
		assert.EqualValues(t, periods*period, r.tx.Status.Get().Samples)
		assert.Zero(t, r.tx.Status.Get().Faults()+r.rx.Status.Get().Faults())
		b.requireSilent(t)
	})
}

func TestLateStartsLoseNothing(t *testing.T) {
	r := newRig(goBench(t).with("late=2", "late=1"))
	require.NoError(t, r.run())
	r.requireEveryPulse(t)
	assert.EqualValues(t, 2, r.tx.Status.Get().LateCommands)
	assert.EqualValues(t, 1, r.rx.Status.Get().LateCommands)
	assert.EqualValues(t, 3, r.tagged(radio.TagLateCommand))
}

func TestGapTagsCountTheSamplesMissed(t *testing.T) {
	for fault, key := range map[string]string{"overflow": radio.TagOverflow, "drop": radio.TagPacketLoss, "timeout": radio.TagTimeout} {
		t.Run(fault, func(t *testing.T) {
			r := newRig(goBench(t).with("", fault+"=10250"))
			require.NoError(t, r.run())
			status, at := r.rx.Status.Get(), r.arrivals()
			assert.EqualValues(t, 1, status.Faults())
			assert.EqualValues(t, 1, r.tagged(key))
			assert.Positive(t, status.SamplesMissed)
			assert.EqualValues(t, status.SamplesMissed, r.tagged(stream.TagGap))
			assert.InDelta(t, periods-float64(status.SamplesMissed)/period, len(at[0]), 1)
			assert.EqualValues(t, (periods-1)*period, slices.Max(at[0])-at[0][0], "the gap's length is exact")
			assert.EqualValues(t, (periods-1)*period+stagger, slices.Max(at[1])-at[0][0])
		})
	}
}

func TestAntennasComeBackInStepAfterOneBoardFails(t *testing.T) {
	for fault, key := range map[string]string{"underflow": radio.TagUnderflow, "drop": radio.TagPacketLoss} {
		t.Run(fault, func(t *testing.T) {
			b := goBench(t).with(fault+"=10250", "")
			r := newRig(b)
			require.NoError(t, r.run())
			at := r.arrivals()
			assert.EqualValues(t, 1, r.tx.Status.Get().Faults())
			assert.EqualValues(t, 1, r.tagged(key))
			assert.Len(t, at[0], periods, "the board without a fault sends everything")
			assert.InDelta(t, periods-2, len(at[1]), 2, "the other loses at most a chunk")
			assert.EqualValues(t, stagger, slices.Max(at[1])-slices.Max(at[0]))
		})
	}
}

func TestFailuresEndTheRunAndTheBurst(t *testing.T) {
	onBothDevices(t, func(t *testing.T, newBench func(*testing.T) bench) {
		for _, c := range []struct {
			name, tx, rx string
			adjust       func(*rig)
			want         string
		}{
			{name: "receiver vanishes", rx: "vanish=20000", want: "block rx: lost the radio"},
			{name: "transmitter vanishes", tx: "vanish=20000", want: "block tx: lost the radio"},
			{name: "receiver always late", rx: "late=100", want: "restarts brought no samples"},
			{name: "transmitter always late", tx: "late=100", want: "bursts in a row were late"},
			{name: "another block fails", adjust: func(r *rig) { r.pulses.periods, r.pulses.then = 1000, errors.New("broken") }, want: "broken"},
			{name: "not a number", adjust: func(r *rig) { r.pulses.height = float32(math.NaN()) }, want: "NaN"},
			{name: "rates differ", adjust: func(r *rig) { r.rx.Rate = 2e6 }, want: "the receiver runs at 2 MS/s, but the transmitter at 1"},
			{name: "megahertz for hertz", adjust: func(r *rig) { r.rx.Frequency = 1200 }, want: "outside this radio's range"},
			{name: "no such antenna", adjust: func(r *rig) { r.rx.Antenna = []string{"RX1"} }, want: `no antenna "RX1": choose from RX2, TX/RX`},
			{name: "three antennas", adjust: func(r *rig) { r.rx.Antenna = []string{"RX2", "RX2", "RX2"} }, want: "antenna has 3 values for 2 channel(s)"},
		} {
			t.Run(c.name, func(t *testing.T) {
				b := newBench(t).with(c.tx, c.rx)
				if b.log != "" && c.tx+c.rx != "" {
					t.Skip("through libuhd, the emulated N210 has these faults")
				}
				r := newRig(b)
				if r.pulses.periods = math.MaxInt; c.adjust != nil {
					c.adjust(r)
				}
				require.ErrorContains(t, r.run(), c.want)
				b.requireSilent(t)
			})
		}
	})
}

func TestCoercedSettingsAreReportedAndUsed(t *testing.T) {
	r := newRig(goBench(t))
	r.tx.Rate, r.rx.Rate = 12e6, 12e6
	r.rx.Gain, r.rx.Bandwidth, r.rx.Antenna = []float64{20.2, 19}, 20e6, []string{"TX/RX"}
	require.NoError(t, r.run())
	r.requireEveryPulse(t)
	notes := strings.Join(r.notes, "\n")
	for _, want := range []string{
		"tx: the transmitter changed rate from 12 to 12.5 MS/s", "rx: the receiver changed rate from 12 to 12.5 MS/s",
		"gain from 20.2 to 20 dB", "bandwidth from 20 to 40 MHz",
	} {
		assert.Contains(t, notes, want)
	}
	assert.Len(t, r.notes, 4)
	status := r.rx.Status.Get()
	assert.Equal(t, []float64{20, 19}, status.Gain)
	assert.Equal(t, []string{"TX/RX", "TX/RX"}, status.Antenna)
	assert.InDelta(t, 10e6, status.LOOffset, 1e4)
	assert.Equal(t, 12.5e6, r.heard.Stream.Format.Rate)
	tuning, _ := graph.Attr[stream.Tuning](r.heard.Stream.Format)
	assert.InDelta(t, 1.2e9, tuning.Frequency, 1)
}

func TestNothingTransmitsUnlessARadioIsNamed(t *testing.T) {
	// Were the check to fail, no library would be found to broadcast with.
	t.Setenv("SMFLOW_LIBUHD", t.TempDir()+"/none")
	for args, want := range map[string]string{
		"": "no radio is named", "  ": "no radio is named", ",": "names no radio", "addr=": "names no radio",
		"simm": "names no radio", "num_send_frames=64": "names no radio",
		"192.168.10.2": `write "addr=192.168.10.2"`, "sim,fade": `no argument "fade"`, "sim,loss=much": "loss needs a number",
	} {
		r := newRig(bench{tx: args, rx: "sim"})
		var faults graph.Faults
		require.ErrorAs(t, r.run(), &faults, "%q", args)
		assert.ErrorContains(t, faults, "tx.args: ", "%q", args)
		assert.ErrorContains(t, faults, want, "%q", args)
	}
}

func TestGainIsLowestUnlessSet(t *testing.T) {
	onBothDevices(t, func(t *testing.T, newBench func(*testing.T) bench) {
		r := newRig(newBench(t))
		r.tx.Gain = graph.Default[radio.Sink]().Gain
		require.NoError(t, r.run())
		assert.Equal(t, []float64{0, 0}, r.tx.Status.Get().Gain)
	})
}

func TestOscillatorWithinTheSignalGetsANote(t *testing.T) {
	// The signal spans ±(1 + 0.5)·12.5/12/2 = ±0.78 MHz.
	for offset, noted := range map[string]bool{"0": true, "-0.7e6": true, "0.9e6": false} {
		o := smflow(t.Context(), commandLine("run usrp_link", goBench(t).link("frames=1", "lo_offset="+offset)...)...)
		decode[run](t, o, 0)
		assert.Equal(t, noted, strings.Contains(o.stderr.String(), "within the signal's ±0.781 MHz"), offset)
	}
}

func TestBoardsMustShareAClock(t *testing.T) {
	for sources, shared := range map[string]bool{"internal": false, "internal,external": false, "internal,mimo": true, "external": true} {
		r := newRig(goBench(t))
		r.tx.ClockSource = strings.Split(sources, ",")
		if err := r.run(); shared {
			assert.NoError(t, err, sources)
		} else {
			assert.ErrorContains(t, err, `share no clock, so their antennas would drift apart: set clock_source to "internal,mimo"`, sources)
		}
	}
}
