package graph

import (
	"fmt"
	"sync"
)

// Result is the field through which a block reports. R is shown to people by
// its String method and to programs by encoding/json. It is safe to read
// during a run.
type Result[R fmt.Stringer] struct {
	mu    sync.Mutex
	value R
	set   bool
}

// Set publishes value. The block must not change what value points to
// afterwards.
func (r *Result[R]) Set(value R) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.value, r.set = value, true
}

// Get returns the latest value.
func (r *Result[R]) Get() R {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.value
}

func (r *Result[R]) latest() (fmt.Stringer, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.value, r.set
}

type reporter interface{ latest() (fmt.Stringer, bool) }

// Report is the latest result of one block.
type Report struct {
	Block string
	Value fmt.Stringer
}

// Reports returns the results published so far, in the order in which their
// blocks were added. It may be called during a run.
func (g *Graph) Reports() []Report {
	var reports []Report
	for _, n := range g.nodes {
		if n.result == nil {
			continue
		}
		if value, ok := n.result.latest(); ok {
			reports = append(reports, Report{n.name, value})
		}
	}
	return reports
}
