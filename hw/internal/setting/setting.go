// Package setting holds the rules for hw.Settings that every driver shares.
package setting

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/smflow/smflow/hw"
)

// Spread repeats values to give one to each of n units, so that one gain
// serves every channel and ["external", "mimo"] every pair of boards.
func Spread[T any](name string, values []T, n int, unit string) ([]T, error) {
	if len(values) == 0 {
		return nil, nil
	}
	if n%len(values) != 0 {
		return nil, fmt.Errorf("%s has %d values for %d %s(s): give one for each, or one for all", name, len(values), n, unit)
	}
	spread := make([]T, n)
	for i := range spread {
		spread[i] = values[i%len(values)]
	}
	return spread, nil
}

// Expand returns s with each of its lists at full length, or empty.
func Expand(s hw.Settings, boards int) (hw.Settings, error) {
	lanes := len(s.Channels)
	if lanes == 0 {
		return s, errors.New("no channel was chosen")
	}
	var err error
	for _, list := range []struct {
		name, unit string
		values     *[]string
		n          int
	}{
		{"subdevice", "board", &s.Subdevice, boards},
		{"clock_source", "board", &s.ClockSource, boards},
		{"time_source", "board", &s.TimeSource, boards},
		{"antenna", "channel", &s.Antenna, lanes},
	} {
		if *list.values, err = Spread(list.name, *list.values, list.n, list.unit); err != nil {
			return s, err
		}
	}
	s.Gain, err = Spread("gain", s.Gain, lanes, "channel")
	return s, err
}

// CheckFrequency refuses a frequency out of range. A radio would tune to the
// end of its range instead, and transmit in a band that nobody chose.
func CheckFrequency(hertz float64, r hw.Range) error {
	if !(hertz >= r.Min && hertz <= r.Max) {
		return fmt.Errorf("frequency %g MHz is outside this radio's range, %g to %g MHz: give it in hertz, such as 1.2e9",
			hertz/1e6, r.Min/1e6, r.Max/1e6)
	}
	return nil
}

// FitOffset returns s.LOOffset, or a smaller offset if that one would push the
// signal out of the radio's passband. The digital mixer wraps around at half
// the master clock, and the analogue filter cuts off at half its bandwidth.
func FitOffset(s hw.Settings, clock, bandwidth float64) float64 {
	passband := clock
	if bandwidth > 0 {
		passband = min(clock, bandwidth)
	}
	occupied := s.Occupied
	if occupied == 0 {
		occupied = s.Rate / 4 // twice the default waveform's
	}
	room := max(0, passband-occupied) / 2
	if math.Abs(s.LOOffset) <= room {
		return s.LOOffset
	}
	// Midway is clear of both the oscillator and the filters' edge.
	return math.Copysign(min(room, passband/4), s.LOOffset)
}

// CheckClocks refuses boards that would run on different oscillators. Their
// samples and carriers drift apart, even if they were started together.
func CheckClocks(sources []string) error {
	masters := slices.DeleteFunc(slices.Clone(sources), func(source string) bool { return source == "mimo" })
	if len(masters) > 1 && slices.Contains(masters, "internal") {
		return errors.New(`the boards share no clock, so their antennas would drift apart: set clock_source to "internal,mimo" ` +
			`for one pair on a MIMO cable, or give every board that is not on one the same 10 MHz and "external"`)
	}
	return nil
}

// Gains returns a gain for each lane, for hw.Tuner's SetGain.
func Gains(gain []float64, lanes int) ([]float64, error) {
	if len(gain) == 0 || slices.ContainsFunc(gain, math.IsNaN) {
		return nil, errors.New("gain needs a number of decibels")
	}
	return Spread("gain", gain, lanes, "channel")
}
