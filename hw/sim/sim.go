// Package sim is a radio made of arithmetic: what its transmitter sends, its
// receiver hears through a channel and noise. It keeps the rules of a
// USRP-2920, with one board for each channel, and needs no library.
//
// Too little receive gain costs SNR, and too much clips. A receiver that is
// mistuned hears a carrier offset, or nothing beyond half its sample rate.
//
// Its device arguments are "sim", then any of these, with commas between:
//
//	loss=DB      weaken the signal; the SNR is 33 dB at gains of 0 dB to send and 15 dB to receive
//	fading       a new Rayleigh channel after each silence of 160 samples, not a fixed one
//	seed=N       the same noise and fades each time the radio is opened
//	realtime     follow the wall clock, with true overflow and underflow
//	air=NAME     hear only radios in this process that give the same name
//	late=N       refuse the first N starts as late
//	overflow=N, drop=N, timeout=N, underflow=N, vanish=N
//	             have that fault once, after N samples
//
// The first three count at the receiver. Without realtime, which both ends
// must agree on, time waits for the slower end, so no host is too slow. Only
// a burst that gets no samples for two seconds underflows.
package sim

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/hw/internal/setting"
)

const (
	tickRate  = 100e6
	bandwidth = 40e6
	gainStep  = 0.5
	packet    = 363 // samples
)

var (
	rateRange      = hw.Range{Min: tickRate / 512, Max: tickRate / 4}
	frequencyRange = hw.Range{Min: 50e6, Max: 2.2e9}
	gainRange      = hw.Range{Min: 0, Max: 31}
)

// Driver is the hw.Driver for simulated radios.
type Driver struct{}

// Named reports whether device arguments ask for a simulated radio.
func Named(args string) bool {
	first, _, _ := strings.Cut(args, ",")
	return strings.EqualFold(strings.TrimSpace(first), "sim")
}

// Find returns args, if they describe a simulated radio.
func (Driver) Find(args string) ([]string, error) {
	if _, err := parse(args); err != nil {
		return nil, err
	}
	return []string{args}, nil
}

// options are the device arguments.
type options struct {
	air              string
	realTime, fading bool
	loss, seed, late float64

	overflow, drop, timeout, underflow, vanish trigger
}

func parse(args string) (options, error) {
	var o options
	if !Named(args) {
		return o, fmt.Errorf("the device arguments %q do not begin with \"sim\"", args)
	}
	flags := map[string]*bool{"realtime": &o.realTime, "fading": &o.fading}
	numbers := map[string]*float64{
		"loss": &o.loss, "seed": &o.seed, "late": &o.late, "overflow": &o.overflow.after, "drop": &o.drop.after,
		"timeout": &o.timeout.after, "underflow": &o.underflow.after, "vanish": &o.vanish.after,
	}
	for _, part := range strings.Split(args, ",")[1:] {
		key, value, hasValue := strings.Cut(strings.TrimSpace(part), "=")
		switch {
		case key == "air":
			o.air = value
		case flags[key] != nil && !hasValue:
			*flags[key] = true
		case numbers[key] != nil:
			x, err := strconv.ParseFloat(value, 64)
			if err != nil || !(x >= 0 && x < 1e15) {
				return o, fmt.Errorf("in the device arguments %q, %s needs a number from 0 to 1e15", args, key)
			}
			*numbers[key] = x
		default:
			return o, fmt.Errorf("the simulated radio has no argument %q: use fading, realtime, air=NAME, "+
				"or a number for loss, seed, late, overflow, drop, timeout, underflow or vanish", part)
		}
	}
	return o, nil
}

// trigger is a fault that strikes once.
type trigger struct{ after float64 } // samples; 0 for never

// limit shortens a transfer so that it ends where the fault strikes.
func (t *trigger) limit(done int64, n int) int {
	if left := int64(math.Ceil(t.after)) - done; left > 0 {
		return int(min(int64(n), left))
	}
	return n
}

func (t *trigger) fires(done int64) bool {
	if t.after == 0 || float64(done) < t.after {
		return false
	}
	t.after = 0
	return true
}

// radio is what both ends have in common.
type radio struct {
	options
	info hw.Info
	air  *air
	gone bool
}

func newRadio(s hw.Settings, antennas ...string) (radio, error) {
	o, err := parse(s.Args)
	if err != nil {
		return radio{}, err
	}
	// Boards come in pairs, so that the paper's clock settings fit any antenna count.
	boards := (len(s.Channels) + 1) &^ 1
	if s, err = setting.Expand(s, boards); err != nil {
		return radio{}, err
	}
	if err := setting.CheckFrequency(s.Frequency, frequencyRange); err != nil {
		return radio{}, err
	}
	if err := setting.CheckClocks(s.ClockSource); err != nil && len(s.Channels) > 1 {
		return radio{}, err
	}
	for _, list := range []struct {
		name    string
		values  *[]string
		n       int
		choices []string
	}{
		{"antenna", &s.Antenna, len(s.Channels), antennas},
		{"subdevice", &s.Subdevice, boards, []string{"A:0"}},
		{"clock_source", &s.ClockSource, boards, []string{"internal", "external", "mimo"}},
		{"time_source", &s.TimeSource, boards, []string{"none", "external", "mimo"}},
	} {
		if *list.values == nil {
			*list.values = slices.Repeat(list.choices[:1], list.n)
		}
		for _, value := range *list.values {
			if !slices.Contains(list.choices, value) {
				return radio{}, fmt.Errorf("the simulated radio has no %s %q: choose from %s", list.name, value, strings.Join(list.choices, ", "))
			}
		}
	}
	if s.Gain == nil {
		s.Gain = make([]float64, len(s.Channels))
	}
	roundGains(s.Gain)
	s.Rate, s.Bandwidth = nearestRate(s.Rate), bandwidth
	s.LOOffset = setting.FitOffset(s, tickRate, bandwidth)
	return radio{options: o, info: hw.Info{
		Settings: s, Boards: slices.Repeat([]string{"simulated USRP-2920"}, boards),
		RateRange: rateRange, FrequencyRange: frequencyRange, GainRange: gainRange,
	}}, nil
}

func roundGains(gains []float64) {
	for lane, gain := range gains {
		gains[lane] = math.Round(min(max(gain, gainRange.Min), gainRange.Max)/gainStep) * gainStep
	}
}

// nearestRate divides the clock by 4 to 512, in coarser steps above 128.
func nearestRate(asked float64) float64 {
	best := rateRange.Max
	for divisor := 5; divisor <= 512; divisor++ {
		if divisor > 128 && divisor%2 != 0 || divisor > 256 && divisor%4 != 0 {
			continue
		}
		if rate := tickRate / float64(divisor); math.Abs(rate-asked) < math.Abs(best-asked) {
			best = rate
		}
	}
	return best
}

func (r *radio) Info() hw.Info {
	r.air.mu.Lock()
	defer r.air.mu.Unlock()
	return r.info
}

// Retune implements hw.Tuner.
func (r *radio) Retune(_ context.Context, frequency float64) error {
	if err := setting.CheckFrequency(frequency, frequencyRange); err != nil {
		return err
	}
	r.air.mu.Lock()
	defer r.air.mu.Unlock()
	r.info.Frequency = frequency
	return r.control()
}

// SetGain implements hw.Tuner.
func (r *radio) SetGain(gain []float64) error {
	r.air.mu.Lock()
	defer r.air.mu.Unlock()
	each, err := setting.Gains(gain, len(r.info.Channels))
	if err != nil {
		return err
	}
	roundGains(each)
	r.info.Gain = each
	return r.control()
}

func (r *radio) Now() (time.Duration, error) {
	r.air.mu.Lock()
	defer r.air.mu.Unlock()
	return r.air.now(), r.control()
}

// control stands for a round trip to the radio.
func (r *radio) control() error {
	if r.gone {
		return fmt.Errorf("the simulated radio does not answer")
	}
	return nil
}

// refusesStart reports whether a start at the given time is late.
func (r *radio) refusesStart(at time.Duration) bool {
	r.late--
	return r.late >= 0 || at < r.air.now()
}

// samples returns the position of a time on the air, and duration the reverse.
func (r *radio) samples(t time.Duration) int64 { return int64(math.Round(t.Seconds() * r.info.Rate)) }

func (r *radio) duration(samples int64) time.Duration {
	return time.Duration(math.Round(float64(samples) / r.info.Rate * 1e9))
}
