package radio

import (
	"sync"

	"github.com/smflow/smflow/hw"
)

// Cue is the item type of the connection from a [Sink] to a [Source] that
// listens to it. No item ever flows: the two must signal in both directions
// while both stream, so they meet in an attribute of the connection's format.
type Cue struct{}

// meeting is that attribute.
type meeting struct {
	// These are settled while the blocks open.
	frequency float64
	listening []chan struct{} // each source closes its own at its first sample

	sent chan struct{} // closed once the last sample has left the antennas

	mu     sync.Mutex
	faults []hw.Event // the transmitter's, for the sources to tag
}

func (m *meeting) record(fault hw.Event) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.faults = append(m.faults, fault)
}

// faultsAfter returns the faults beyond the first n.
func (m *meeting) faultsAfter(n int) []hw.Event {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.faults[n:]
}

func (m *meeting) allSent() bool {
	select {
	case <-m.sent:
		return true
	default:
		return false
	}
}
