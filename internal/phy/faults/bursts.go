package faults

import (
	"fmt"
	"math"
)

const (
	// burstRetention is the weight that earlier frames keep when one more is watched.
	// Bursts can be rare, so they are remembered for longer than other faults.
	burstRetention = 1 - 1.0/512
	// Bursts are named once they have hit fewestHits frames, and leastLoudShare of the time.
	fewestHits     = 1.5
	leastLoudShare = 0.003
)

// Bursts pools the stretches of frames in which more than noise was added to the signal.
type Bursts struct{ hits, stretches, loud, power float64 }

// Add takes in how many of a frame's stretches were measured, how many of those were
// loud, and the sum of what the loud ones held, over the signal.
func (b *Bursts) Add(stretches, loud int, power float64) {
	b.hits, b.stretches = burstRetention*b.hits+vote(loud > 0), burstRetention*b.stretches+float64(stretches)
	b.loud, b.power = burstRetention*b.loud+float64(loud), burstRetention*b.power+power
}

// Faults names bursts, if there were enough.
func (b *Bursts) Faults() []Fault {
	if b.hits < fewestHits || b.loud < leastLoudShare*b.stretches {
		return nil
	}
	return []Fault{{Code: "interference", Text: fmt.Sprintf("another signal comes in bursts, as Wi-Fi does, in about %.2g %% of the time of the "+
		"frames that were found, at %.0f dB of this one; the estimated SNR and the predicted rate do not hold during them; %s",
		min(99, 100*b.loud/b.stretches), math.Round(decibels(b.power/b.loud))+0, interferenceCure)}}
}
