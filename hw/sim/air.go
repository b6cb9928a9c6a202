package sim

import (
	"fmt"
	"sync"
	"time"
)

// air joins at most one transmitter to at most one receiver, and keeps the
// time for both. Its lock guards their streaming state too.
type air struct {
	name     string
	realTime bool
	origin   time.Time

	mu      sync.Mutex
	changed chan struct{} // closed and replaced by wake
	virtual time.Duration
	tx      *transmitter
	rx      *receiver

	// What is on the air outlives the transmitter that sent it.
	rate     float64
	segments []segment // in order of time, none overlapping
	spare    [][][]complex64
}

// segment is a run of transmitted samples that all see the same channel.
type segment struct {
	start     int64
	lanes     [][]complex64
	fade      uint64
	frequency float64
}

func (s segment) end() int64 { return s.start + int64(len(s.lanes[0])) }

var airs = struct {
	sync.Mutex
	byName map[string]*air
}{byName: map[string]*air{}}

// join finds the radio's air and, with that locked, lets it take a seat there.
func (r *radio) join(seat func() (free bool)) error {
	airs.Lock()
	defer airs.Unlock()
	a := airs.byName[r.options.air]
	if a == nil {
		a = &air{name: r.options.air, realTime: r.realTime, origin: time.Now(), changed: make(chan struct{})}
		airs.byName[a.name] = a
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.realTime != r.realTime {
		return fmt.Errorf("only one of the two simulated radios has the argument realtime: give it to both or neither")
	}
	if r.air = a; !seat() {
		return fmt.Errorf("the simulated radio %q is in use: give each link an air of its own, as in \"sim,air=second\"", r.info.Args)
	}
	return nil
}

// leave lets a radio give up its seat, and forgets an air that nobody is on.
func (a *air) leave(unseat func()) {
	airs.Lock()
	defer airs.Unlock()
	a.mu.Lock()
	defer a.mu.Unlock()
	unseat()
	a.wake()
	if a.tx == nil && a.rx == nil && airs.byName[a.name] == a {
		delete(airs.byName, a.name)
	}
}

func (a *air) now() time.Duration {
	if a.realTime {
		return time.Since(a.origin)
	}
	// With no receiver to set the pace, time keeps up with the transmitter.
	if a.rx == nil && a.tx != nil {
		a.advance(a.tx.duration(a.tx.written))
	}
	return a.virtual
}

func (a *air) advance(t time.Duration) {
	if t > a.virtual {
		a.virtual = t
		a.wake()
	}
}

func (a *air) wake() {
	close(a.changed)
	a.changed = make(chan struct{})
}

// await gives up the lock until ready or the timeout, and reports which.
func (a *air) await(timeout time.Duration, ready func() bool) bool {
	deadline := time.Now().Add(timeout)
	for !ready() {
		pause := time.Until(deadline)
		if pause <= 0 {
			return false
		}
		if a.realTime { // the wall clock wakes nobody
			pause = min(pause, time.Millisecond)
		}
		changed := a.changed
		a.mu.Unlock()
		select {
		case <-changed:
		case <-time.After(pause):
		}
		a.mu.Lock()
	}
	return true
}

// newSegment appends a segment of n samples for the transmitter to fill.
func (a *air) newSegment(start int64, lanes, n int, fade uint64, frequency float64) segment {
	s := segment{start: start, fade: fade, frequency: frequency}
	if last := len(a.spare) - 1; last >= 0 {
		s.lanes, a.spare = a.spare[last], a.spare[:last]
	}
	if len(s.lanes) != lanes {
		s.lanes = make([][]complex64, lanes)
	}
	for i, lane := range s.lanes {
		if cap(lane) < n {
			lane = make([]complex64, n)
		}
		s.lanes[i] = lane[:n]
	}
	a.segments = append(a.segments, s)
	return s
}

// forget drops the segments that end at or before position.
func (a *air) forget(position int64) {
	for len(a.segments) > 0 && a.segments[0].end() <= position {
		a.spare = append(a.spare, a.segments[0].lanes)
		a.segments = a.segments[1:]
	}
}
