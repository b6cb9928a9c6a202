package view

import (
	"maps"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/smflow/smflow/blocks/radio"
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
	graph   *graph.Graph
	metered map[string]graph.Outlet // by block
	began   time.Time
	ended   chan struct{}
	end     func()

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
	m := &monitor{graph: g, metered: meteredOutputs(g, probes), began: time.Now(), ended: make(chan struct{}), status: running, notes: []string{}}
	m.end = sync.OnceFunc(func() { close(m.ended) })
	m.sample()
	return m
}

// meteredOutputs returns where to count each block's throughput: at its first output,
// or for a sink, at what feeds its first input. A sum over all ports would
// count some items twice.
func meteredOutputs(g *graph.Graph, probes map[string]*probe) map[string]graph.Outlet {
	metered, outputs := map[string]graph.Outlet{}, map[string]graph.Outlet{}
	for _, c := range slices.Backward(g.Connections()) {
		p, ports := probes[probeName(c)], graph.Ports(g.Block(c.To))
		if !slices.ContainsFunc(ports, func(p graph.Port) bool { return p.Input && p.Name == c.ToPort && !p.Backward }) {
			if metered[c.From] == nil {
				metered[c.From] = p.out
			}
			continue // feedback and control say little of a block's pace
		}
		if p.item == reflect.TypeFor[radio.Cue]() {
			continue // nothing ever flows
		}
		outputs[c.From] = p.out
		first := ports[slices.IndexFunc(ports, func(p graph.Port) bool { return p.Input })]
		if metered[c.To] == nil || first.Name == c.ToPort {
			metered[c.To] = p.out
		}
	}
	maps.Copy(metered, outputs)
	return metered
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
		done := work{block: stats.Block, busy: stats.Elapsed - stats.WaitIn - stats.WaitOut}
		if out := m.metered[stats.Block]; out != nil {
			done.items = out.Offset()
		}
		s.work = append(s.work, done)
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
