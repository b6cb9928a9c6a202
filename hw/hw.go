// Package hw is the interface between smflow's radio blocks and a radio.
// Package uhd implements it for USRPs, and package sim in plain Go.
//
// A radio may be several boards that share one clock. Its samples are planar,
// one lane per channel, with full scale at 1. Times are read from the radio's
// own clock. A Receiver or Transmitter streams for one goroutine at a time. In
// those two packages, others may meanwhile call Info, Now and the methods of [Tuner].
package hw

import (
	"context"
	"errors"
	"time"
)

// Driver finds and opens radios of one family.
type Driver interface {
	// Find returns the device arguments of each radio that matches args.
	Find(args string) ([]string, error)
	// OpenReceiver returns a receiver that is tuned, locked and stopped.
	OpenReceiver(ctx context.Context, s Settings) (Receiver, error)
	// OpenTransmitter returns a transmitter that is tuned, locked and silent.
	OpenTransmitter(ctx context.Context, s Settings) (Transmitter, error)
}

// Settings describe one direction of a radio. A list that is shorter than the
// boards or channels it is for is repeated; an empty one changes nothing.
type Settings struct {
	Args       string // device arguments
	Channels   []int  // the radio's channel for each lane
	WireFormat string // "sc16", "sc12" or "sc8"

	Subdevice   []string      // for each board
	ClockSource []string      // for each board
	TimeSource  []string      // for each board
	LockTimeout time.Duration // how long each oscillator may take to lock

	Rate      float64   // samples a second
	Frequency float64   // hertz
	LOOffset  float64   // hertz from Frequency to the local oscillator; reduced if the radio has no room for it
	Occupied  float64   // hertz that the signal spans, which LOOffset must leave room for; 0 if unknown
	Bandwidth float64   // of the analogue filter in hertz; 0 changes nothing
	Gain      []float64 // decibels, for each lane
	Antenna   []string  // for each lane
}

// Info is what an open radio says about itself.
type Info struct {
	Settings          // as read back, with every list at full length
	Boards   []string // the model of each board
	Locked   []string // the lock sensors that were waited for

	RateRange, FrequencyRange, GainRange Range

	ControlLosses int64 // requests so far that went unanswered, and were made again
}

// Range is a closed interval.
type Range struct{ Min, Max float64 }

// ErrUpset is the cause of a Start or Send that was refused because the radio
// no longer has the settings in its Info.
var ErrUpset = errors.New("the radio's settings changed after it was set up")

// Radio is what receivers and transmitters have in common.
type Radio interface {
	// Info returns the settings in force, which may not be those asked for.
	Info() Info
	// Now reads the radio's clock. It fails once the radio has gone.
	Now() (time.Duration, error)
	// Close stops the stream or ends the burst, and releases the radio.
	Close() error
}

// Tuner is a Radio whose settings can change while it streams. Its methods may be
// called from any goroutine, and return once the change has taken effect, with the
// values in force in Info. Nothing marks the change in the samples, and a
// transmitter's queued samples go out with the new settings.
type Tuner interface {
	// Retune moves every lane to a frequency in hertz, and waits for the oscillators
	// to lock. A frequency out of range changes nothing.
	Retune(ctx context.Context, frequency float64) error
	// SetGain takes decibels for all lanes, or for each.
	SetGain(gain []float64) error
}

// Acknowledger is a Transmitter whose radio acknowledges what it has sent. Poll
// gives PacketLoss for an acknowledgement that is overdue by the last reading of Now.
type Acknowledger interface {
	// Awaiting reports whether a burst that has ended is still to be acknowledged.
	Awaiting() bool
}

// Receiver delivers samples that were taken at the same instants on all lanes.
type Receiver interface {
	Radio
	// Start makes every channel begin to stream at the given time.
	Start(at time.Duration) error
	// Stop ends the stream and discards what was still on its way.
	Stop() error
	// Receive fills the front of each lane. It may deliver nothing.
	Receive(lanes [][]complex64, timeout time.Duration) (Reception, error)
}

// Reception is the outcome of one Receive.
type Reception struct {
	Samples int           // written to each lane, without a gap among them
	At      time.Duration // when the first of them was taken
	Event   Event         // what went wrong after them, if anything
}

// Transmitter sends bursts that begin at the same instant on all lanes.
type Transmitter interface {
	Radio
	// Send returns how many samples of each lane the radio took before the
	// timeout. b.Start counts if it took any, and b.End if it took all.
	Send(lanes [][]complex64, b Burst, timeout time.Duration) (int, error)
	// Poll returns the oldest event not yet seen, or None after the timeout.
	// Each lane reports for itself, so one cause may give an event on each.
	Poll(timeout time.Duration) (Event, error)
}

// Burst places the samples of one Send in their burst.
type Burst struct {
	Start bool          // the first sample begins a burst
	At    time.Duration // when it does
	End   bool          // the last sample ends the burst
}

// Event is a fault that a stream reports beside its samples.
type Event int

// After Overflow, Timeout or Late a receiver needs Stop and Start. After
// PacketLoss, Late or Underflow a transmitter discards the rest of the burst.
const (
	None       Event = iota
	Overflow         // the host read too slowly
	PacketLoss       // samples were lost or damaged between radio and host
	Timeout          // nothing arrived in time
	Late             // a start time had passed when the radio learnt of it
	Underflow        // the host sent too slowly
)

// String returns the event's name in lower case.
func (e Event) String() string {
	names := [...]string{"none", "overflow", "packet loss", "timeout", "late command", "underflow"}
	if e < 0 || int(e) >= len(names) {
		return "unknown event"
	}
	return names[e]
}
