package files

import (
	"sync/atomic"
	"time"
)

// slowScan is how long a scan may keep a user waiting after Ctrl-C.
const slowScan = 500 * time.Millisecond

var slowScans atomic.Int32

// BeginScan announces the reading of an input before a run, which no context
// can cancel. Call the result when it ends.
func BeginScan() (end func()) {
	timer := time.AfterFunc(slowScan, func() { slowScans.Add(1) })
	return func() {
		if !timer.Stop() {
			slowScans.Add(-1)
		}
	}
}

// InSlowScan reports whether such a scan has been going on for long. There are
// then no results yet, so Ctrl-C need not wait.
func InSlowScan() bool { return slowScans.Load() > 0 }
