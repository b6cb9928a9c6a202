package view

import (
	"slices"
	"sync"
	"time"

	"github.com/smflow/smflow/graph"
)

const (
	sampleEvery = 100 * time.Millisecond
	// keptSamples is the length of the history, and recentSamples that of the
	// stretch over which current rates are taken.
	keptSamples   = 600
	recentSamples = 10
)

// The values of state.Status.
const (
	running  = "running"
	finished = "finished"
	failed   = "failed"
)

// monitor samples a run's counters, so that a page that opens late or stalls
// still gets their history.
type monitor struct {
	graph          *graph.Graph
	outputs, feeds map[string]output
	began          time.Time
	ended          chan struct{}
	end            func()

	mu      sync.Mutex
	samples []sample
	notes   []string
	status  string
	failure string
}

type sample struct {
	seconds float64
	work    []work // for each block
	reports []graph.Report
}

// work is what a block has done so far.
type work struct {
	block string
	items int64
	busy  time.Duration
}

func newMonitor(g *graph.Graph, probes map[string]*probe) *monitor {
	m := &monitor{graph: g, began: time.Now(), ended: make(chan struct{}), status: running, notes: []string{}}
	m.end = sync.OnceFunc(func() { close(m.ended) })
	m.outputs, m.feeds = firstPorts(g, probes)
	m.sample()
	return m
}

// firstPorts returns, by block, its first connected output and the output that
// feeds its first input. Throughput is counted at one of these, since a sum
// over all ports would count some items twice.
func firstPorts(g *graph.Graph, probes map[string]*probe) (outputs, feeds map[string]output) {
	outputs, feeds = map[string]output{}, map[string]output{}
	for _, c := range slices.Backward(g.Connections()) {
		out, ports := probes[probeName(c)].out, graph.Ports(g.Block(c.To))
		outputs[c.From] = out
		first := ports[slices.IndexFunc(ports, func(p graph.Port) bool { return p.Input })]
		if feeds[c.To] == nil || first.Name == c.ToPort {
			feeds[c.To] = out
		}
	}
	return outputs, feeds
}

// items returns how many a block has sent, or if it sends none, been sent.
func (m *monitor) items(block string) int64 {
	for _, out := range []output{m.outputs[block], m.feeds[block]} {
		if out != nil && out.Offset() > 0 {
			return out.Offset()
		}
	}
	return 0
}

func (m *monitor) run() {
	ticker := time.NewTicker(sampleEvery)
	defer ticker.Stop()
	for {
		select {
		case <-m.ended:
			return
		case <-ticker.C:
			m.mu.Lock()
			m.sample()
			m.mu.Unlock()
		}
	}
}

func (m *monitor) sample() {
	if m.status != running {
		return
	}
	s := sample{seconds: time.Since(m.began).Seconds(), reports: m.graph.Reports()}
	for _, stats := range m.graph.Stats() {
		s.work = append(s.work, work{stats.Block, m.items(stats.Block), stats.Elapsed - stats.WaitIn - stats.WaitOut})
	}
	m.samples = append(m.samples[max(0, len(m.samples)-keptSamples):], s)
}

func (m *monitor) note(text string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.notes = append(m.notes, text)
}

func (m *monitor) finish(failure error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sample()
	if m.status = finished; failure != nil {
		m.status, m.failure = failed, failure.Error()
	}
	m.end()
}

// stop ends the sampling, and reports whether the run had finished.
func (m *monitor) stop() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.end()
	return m.status != running
}
