package faults

import "fmt"

// leastImpurity, −30 dB beside the signal, is the faintest echo or tone that is named.
const leastImpurity = 1e-3

// Impurity pools something that hides in the noise of the frames: echoes, or a tone.
type Impurity struct{ votes, power Average }

// Add takes in whether it stands out from a frame's noise, and its power beside the signal's.
func (m *Impurity) Add(notable bool, power float64) {
	notable = notable && power > leastImpurity
	if m.votes.Vote(notable); notable {
		m.power.Add(power)
	}
}

func (m *Impurity) found() bool { return m.votes.Mean() > 0.5 }

// AsEchoes names multipath, if most frames have it.
func (m *Impurity) AsEchoes() []Fault {
	if !m.found() {
		return nil
	}
	return []Fault{{Code: "multipath", Text: fmt.Sprintf("symbols spill into their neighbours, at %.0f dB of the signal, and the receiver has no "+
		"equaliser; lower symbol_rate, move or aim the antennas, look for an unterminated cable, and give both ends the same rolloff and span",
		decibels(m.power.Mean()))}}
}

// AsTone names interference, if most frames have it.
func (m *Impurity) AsTone() []Fault {
	if !m.found() {
		return nil
	}
	return []Fault{{Code: "interference", Text: fmt.Sprintf("a tone lies under the frames, at %.0f dB of the signal or more; "+
		"unless it is a DC offset or LO leakage, which only silent rows in known let the receiver remove, %s", decibels(m.power.Mean()), interferenceCure)}}
}
