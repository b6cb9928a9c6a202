package faults

import "fmt"

// leastEcho, −30 dB beside the signal, is the faintest that is named.
const leastEcho = 1e-3

// Echoes pools how far symbols spill into their neighbours.
type Echoes struct{ votes, power Average }

// Add takes in whether a frame's echoes stand out from its noise, and their power
// beside the signal's.
func (e *Echoes) Add(notable bool, power float64) {
	notable = notable && power > leastEcho
	if e.votes.Vote(notable); notable {
		e.power.Add(power)
	}
}

func (e *Echoes) found() bool { return e.votes.Mean() > 0.5 }

// Faults names echoes that most frames have.
func (e *Echoes) Faults() []Fault {
	if !e.found() {
		return nil
	}
	return []Fault{{Code: "multipath", Text: fmt.Sprintf("symbols spill into their neighbours, at %.0f dB of the signal, and the receiver has no "+
		"equaliser; lower symbol_rate, move or aim the antennas, look for an unterminated cable, and give both ends the same rolloff and span",
		decibels(e.power.Mean()))}}
}
