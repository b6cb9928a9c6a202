package radio

import (
	"math"
	"slices"

	"github.com/smflow/smflow/hw"
)

const (
	// The automatic gain aims the peak of I and Q at targetPeak, and leaves it alone
	// between lowPeak and highPeak. Full scale is 1.
	lowPeak, targetPeak, highPeak = 0.2, 0.45, 0.8
	// overloadStep, in decibels, is taken off a signal that clips, whose true peak is unknown.
	overloadStep = 10
	// The gain rises after so many seconds of a weak signal. The wait is longer once
	// the gain has had to fall, so that it does not hunt on a fading signal.
	firstWait, waitAfterFall = 0.15, 1
	// agcProbeStep is prime, like probeStep.
	agcProbeStep = 13
)

// automaticGain moves the gains of all antennas by the same step, so that their
// ratios, which the detectors rely on, stay as they are.
type automaticGain struct {
	wait    float64 // seconds
	watched float64 // seconds over which peak was taken
	peak    float64
	asked   bool // for a change that is still to be made
}

// next takes the latest samples, and returns the gains to go on with, or nil for no change.
func (a *automaticGain) next(lanes [][]complex64, info hw.Info) []float64 {
	if a.asked {
		return nil
	}
	a.peak = max(a.peak, probePeak(lanes, 0, agcProbeStep))
	a.watched += float64(len(lanes[0])) / info.Rate
	step := math.Round(20 * math.Log10(targetPeak/a.peak))
	switch {
	case a.peak >= nearFullScale:
		step, a.wait = -overloadStep, waitAfterFall
	case a.peak > highPeak:
		a.wait = waitAfterFall
	case a.watched < max(a.wait, firstWait):
		return nil
	case a.peak >= lowPeak:
		step = 0
	}
	a.peak, a.watched = 0, 0
	step = max(min(step, math.Floor(info.GainRange.Max-slices.Max(info.Gain))), math.Ceil(info.GainRange.Min-slices.Min(info.Gain)))
	if step == 0 {
		return nil
	}
	a.asked = true
	gains := slices.Clone(info.Gain)
	for lane := range gains {
		gains[lane] += step
	}
	return gains
}
