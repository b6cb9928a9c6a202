// Package radio holds the blocks that receive from and transmit on a radio.
//
// They have been run against simulated radios only.
package radio

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/hw/sim"
	"github.com/smflow/smflow/internal/io/usrp"
)

// maxStartDelay bounds the delay, which doubles after each late start.
const maxStartDelay = 2 * time.Second

// Settings are the parameters that [Source] and [Sink] share.
type Settings struct {
	Args        string    `param:"args" help:"UHD's device arguments, passed on as given, or sim for a simulated radio"`
	Channels    []int     `param:"channels" min:"0" max:"1023" help:"the radio's channel for each antenna; by default 0, 1, and so on"`
	Frequency   float64   `param:"frequency" live:"true" default:"1.2e9" min:"0" max:"1e11" help:"centre frequency in hertz"`
	LOOffset    float64   `param:"lo_offset" default:"10e6" min:"-1e9" max:"1e9" help:"hertz from the centre to the local oscillator, which keeps its leakage and the DC filter off the signal; reduced if the radio has no room for it"`
	Gain        []float64 `param:"gain" live:"true" min:"-100" max:"200" help:"decibels, for all antennas or for each; by default 0"`
	Antenna     []string  `param:"antenna" help:"connector, such as TX/RX or RX2, for all antennas or for each; by default the radio's choice"`
	Bandwidth   float64   `param:"bandwidth" min:"0" max:"1e10" help:"of the analogue filter in hertz; 0 leaves it as it is"`
	Subdevice   []string  `param:"subdevice" help:"UHD's subdevice specification, such as A:0 B:0, for all boards or for each"`
	WireFormat  string    `param:"wire_format" default:"sc16" choices:"sc16,sc12,sc8" help:"sample format between radio and host; sc8 halves the traffic"`
	ClockSource []string  `param:"clock_source" help:"internal, external, mimo or gpsdo, for all boards or for each"`
	TimeSource  []string  `param:"time_source" help:"none, external, mimo or gpsdo, for all boards or for each"`
	LockTimeout float64   `param:"lock_timeout" default:"5" min:"0" max:"3600" help:"seconds that each oscillator may take to lock"`
	StartDelay  float64   `param:"start_delay" default:"0.05" min:"0.001" max:"2" help:"seconds from planning a timed start to the start"`

	inForce tuning
}

// setup checks the settings and declares what a radio means for the graph.
// otherEnds are the simulated radio's arguments that only the other end heeds.
func (s *Settings) setup(env *graph.Env, antennas int, otherEnds ...string) error {
	env.Exclusive()
	env.WaitsOutside()
	// A flowgraph can be checked and drawn before its addresses are filled in.
	if err := usrp.CheckArgs(s.Args); err != nil && (s.Args != "" || !env.Checking()) {
		return graph.BadParam("args", "%v", err)
	}
	if sim.Named(s.Args) {
		env.Unused("wire_format", "on the simulated radio, which does not round its samples")
		env.Unused("lock_timeout", "on the simulated radio, which is always locked")
	}
	if misplaced := usrp.SimulatedKeys(s.Args, otherEnds); len(misplaced) > 0 {
		env.NoteParam("args", "has %s, which counts only at the other end of the link", strings.Join(misplaced, " and "))
	}
	if len(s.Channels) > 0 && len(s.Channels) != antennas {
		return graph.BadParam("channels", "has %d entries for %d antennas; give one for each", len(s.Channels), antennas)
	}
	if len(s.Gain) > 0 && antennas%len(s.Gain) != 0 {
		return graph.BadParam("gain", "has %d values for %d antennas; give one for each, or one for all", len(s.Gain), antennas)
	}
	if len(slices.Compact(slices.Sorted(slices.Values(s.Channels)))) != len(s.Channels) {
		return graph.BadParam("channels", "names a channel twice; give each antenna its own")
	}
	return nil
}

// request returns what to ask the radio for, to carry a stream of the given format.
func (s *Settings) request(format graph.Format) hw.Settings {
	r := hw.Settings{
		Args: s.Args, Channels: s.Channels, WireFormat: s.WireFormat,
		Subdevice: unlessBlank(s.Subdevice), ClockSource: unlessBlank(s.ClockSource), TimeSource: unlessBlank(s.TimeSource),
		LockTimeout: seconds(s.LockTimeout), Rate: format.Rate, Frequency: s.Frequency, LOOffset: s.LOOffset,
		Bandwidth: s.Bandwidth, Gain: s.tuning().gain, Antenna: unlessBlank(s.Antenna),
	}
	if pulse, _ := graph.Attr[stream.Pulse](format); pulse.SPS > 0 {
		r.Occupied = (1 + cmp.Or(pulse.Rolloff, 1)) * format.Rate / float64(pulse.SPS)
	}
	if len(r.Channels) == 0 {
		r.Channels = usrp.FirstChannels(format.Lanes)
	}
	s.inForce = s.tuning()
	return r
}

// unlessBlank lets a flowgraph's variable hold "" for a setting left alone.
func unlessBlank(list []string) []string {
	if len(list) == 1 && list[0] == "" {
		return nil
	}
	return list
}

// noteCoercions tells the user of each setting that the radio changed. Naming
// its role keeps one end's notes from being dropped as repeats of the other's.
func noteCoercions(env *graph.Env, role string, asked, got hw.Settings) {
	note := func(name string, asked, got, tolerance float64, unit string) {
		noteNumber(env, role, name, asked/1e6, got/1e6, tolerance/1e6, unit)
	}
	note("rate", asked.Rate, got.Rate, 1e-9*asked.Rate, "MS/s")
	note("frequency", asked.Frequency, got.Frequency, 1, "MHz")
	if math.Abs(got.LOOffset) < asked.Occupied/2 {
		env.Notef("the %s's oscillator is %.3g MHz from the centre, within the signal's ±%.3g MHz, so its leakage and DC removal distort the levels: "+
			"raise lo_offset, or if the radio has no room for that, raise sps", role, got.LOOffset/1e6, asked.Occupied/2e6)
	}
	if asked.LOOffset != 0 {
		// Synthesisers move in steps, which the digital mixer makes up for.
		note("lo_offset", asked.LOOffset, got.LOOffset, math.Abs(asked.LOOffset)/100, "MHz")
	}
	if asked.Bandwidth != 0 {
		note("bandwidth", asked.Bandwidth, got.Bandwidth, 1, "MHz")
	}
	noteGain(env, role, asked.Gain, got.Gain)
	noteNames := func(name string, asked, got []string) {
		for i := 0; i < len(got) && len(asked) > 0; i++ {
			if want := asked[i%len(asked)]; want != got[i] {
				env.Notef("the %s changed %s from %q to %q, which is used from here on", role, name, want, got[i])
			}
		}
	}
	noteNames("antenna", asked.Antenna, got.Antenna)
	noteNames("subdevice", asked.Subdevice, got.Subdevice)
	noteNames("clock_source", asked.ClockSource, got.ClockSource)
	noteNames("time_source", asked.TimeSource, got.TimeSource)
}

func noteNumber(env *graph.Env, role, name string, asked, got, tolerance float64, unit string) {
	if math.Abs(asked-got) > tolerance {
		env.Notef("the %s changed %s from %.10g to %.10g %s, which is used from here on", role, name, asked, got, unit)
	}
}

func noteGain(env *graph.Env, role string, asked, got []float64) {
	for lane, gain := range got {
		noteNumber(env, role, "gain", asked[lane%len(asked)], gain, 1e-3, "dB")
	}
}

func seconds(s float64) time.Duration { return time.Duration(math.Round(s * 1e9)) }

// gone describes a call that the radio did not answer, or refused.
func (s *Settings) gone(cause error) error {
	if errors.Is(cause, hw.ErrUpset) {
		return fmt.Errorf("radio %q: %w", s.Args, cause)
	}
	return fmt.Errorf("lost the radio %q (%w): check its power and cables", s.Args, cause)
}
