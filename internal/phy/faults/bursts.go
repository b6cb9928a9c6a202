package faults

import (
	"fmt"
	"math"
	"slices"
)

const (
	// LoudFactor is how many times the quiet level a burst must bring.
	LoudFactor = 3.5
	// burstRetention is the weight that earlier frames keep when one more is watched.
	// Bursts can be rare, so they are remembered for longer than other faults.
	burstRetention = 1 - 1.0/512
	// Bursts are named once they have hit more than fewestLoud stretches, and
	// leastLoudShare of all.
	fewestLoud     = 2
	leastLoudShare = 0.003
	// recentFrames are compared, to find bursts that are longer than a frame.
	recentFrames = 128
)

// Stretches counts those that were measured and those that were loud, and sums what the
// loud ones held, over the signal.
type Stretches struct{ Measured, Loud, Power float64 }

func (s *Stretches) add(frame Stretches) {
	*s = Stretches{burstRetention*s.Measured + frame.Measured, burstRetention*s.Loud + frame.Loud, burstRetention*s.Power + frame.Power}
}

// Bursts pools the stretches of frames in which more than noise was added to the signal.
type Bursts struct {
	payload, silent Stretches
	// lost counts the frames that were missing before those that were watched.
	lost float64
	// The noise in the quiet part of each recent frame, oldest first, and the mean signal.
	noises []float64
	signal Average
}

// Add takes in a frame, and whether the one before it was lost.
func (b *Bursts) Add(payload, silent Stretches, lost bool) {
	b.payload.add(payload)
	b.silent.add(silent)
	b.lost = burstRetention*b.lost + vote(lost)
}

// onlyPayload reports whether the silent rows have been spared too often for chance,
// and no frames lost instead. The payload then misfits for a reason of its own.
func (b *Bursts) onlyPayload() bool {
	const enoughHits = 6
	expected := b.silent.Measured * ratio(b.payload.Loud, b.payload.Measured)
	return expected > enoughHits && b.silent.Loud+b.lost < expected/enoughHits
}

// AddQuiet takes in the noise of a frame's quiet stretches, and its signal, at the input's scale.
func (b *Bursts) AddQuiet(noise, signal float64) {
	if !finite(noise + signal) {
		return
	}
	if len(b.noises) == recentFrames {
		b.noises = slices.Delete(b.noises, 0, 1)
	}
	b.noises = append(b.noises, noise)
	b.signal.Add(signal)
}

// Faults names bursts, if there were enough. explained says that another fault
// has been found.
func (b *Bursts) Faults(explained bool) []Fault {
	loud, all := b.payload.Loud+b.silent.Loud, b.payload.Measured+b.silent.Measured
	if loud > fewestLoud && loud > leastLoudShare*all && !b.onlyPayload() {
		return []Fault{{Code: "interference", Text: fmt.Sprintf("another signal comes in bursts, as Wi-Fi does: during at least %.2g %% of the frames' time, "+
			"at about %d dB of this one; the estimated SNR and the predicted rate leave them out; %s",
			min(99, 100*loud/all), int(math.Round(decibels((b.payload.Power+b.silent.Power)/loud))), interferenceCure)}}
	}
	// Echoes that fade, clipping or motion also make some frames noisier than others.
	if loud, factor := b.loudFrames(); loud >= 2 && !explained {
		return []Fault{{Code: "interference", Symptom: true, Text: fmt.Sprintf("%d of %d frames have about %.0f dB more noise than the others, "+
			"as under bursts of another signal; unless the receive gain changes by itself, %s", loud, len(b.noises), decibels(factor), interferenceCure)}}
	}
	return nil
}

// loudFrames counts the frames with far more noise than quiet ones before and after
// them, and returns by what factor.
func (b *Bursts) loudFrames() (loud int, factor float64) {
	// Noise 20 dB below the signal does no harm, and may be the link's own distortion.
	const harmless = 0.01
	if len(b.noises) < steadyFrames {
		return 0, 0
	}
	quiet := slices.Sorted(slices.Values(b.noises))[len(b.noises)/4]
	isLoud := func(noise float64) bool { return noise > LoudFactor*quiet && noise > quiet+harmless*b.signal.Mean() }
	frames := b.noises
	for isLoud(frames[0]) {
		frames = frames[1:]
	}
	for isLoud(frames[len(frames)-1]) {
		frames = frames[:len(frames)-1]
	}
	var sum float64
	for _, noise := range frames {
		if isLoud(noise) {
			loud, sum = loud+1, sum+noise
		}
	}
	return loud, sum / float64(loud) / quiet
}
