package radio

import (
	"context"
	"sync"
	"time"

	"github.com/smflow/smflow/graph"
)

// Cue is the item type of the connection from a [Sink] to a [Source] that
// listens to it. No item ever flows: a radio cannot wait for one, so the two
// blocks signal through the [Meeting] in the connection's format.
type Cue struct{}

// Meeting is the attribute of a cue. A transmitting block makes it, and the
// receiving blocks join it. Its methods may be called from any goroutine.
type Meeting struct {
	Frequency float64 // the transmitter's at the start, in hertz; set while it opens

	mu                sync.Mutex
	listening         []chan struct{} // each receiver closes its own at its first sample
	delivered, missed int64
	marks             []graph.Tag
	clock             func() (time.Duration, error)
	ended             bool
}

// Join is called by a receiver while it opens, with a function that returns the time
// since its first sample was taken. The receiver then passes to report, after each
// reception, how many samples it has delivered and missed in all.
func (m *Meeting) Join(clock func() (time.Duration, error)) (report func(delivered, missed int64)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	listening := make(chan struct{})
	m.listening, m.clock = append(m.listening, listening), clock
	announce := sync.OnceFunc(func() { close(listening) })
	return func(delivered, missed int64) {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.delivered, m.missed = delivered, missed
		announce()
	}
}

// Await returns once every receiver has reported, or the context has ended.
func (m *Meeting) Await(ctx context.Context) {
	for _, listening := range m.listening {
		select {
		case <-listening:
		case <-ctx.Done():
		}
	}
}

// Heard returns the latest report, which is zeros if there is no receiver.
func (m *Meeting) Heard() (delivered, missed int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.delivered, m.missed
}

// Elapsed reads the clock of the receiver that joined last, once that has reported.
func (m *Meeting) Elapsed() (time.Duration, error) { return m.clock() }

// Mark asks the receivers for a tag, on their next sample if they are past its offset.
func (m *Meeting) Mark(tag graph.Tag) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.listening) > 0 {
		m.marks = append(m.marks, tag)
	}
}

// End tells the receivers that the last sample has left the antennas.
func (m *Meeting) End() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.ended = true
}

// News returns the tags asked for so far, and whether the transmitter has ended.
func (m *Meeting) News() (marks []graph.Tag, ended bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.marks, m.ended
}
