package view

import (
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/radio"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/graph"
)

// state is the answer to one poll.
type state struct {
	Status   string          `json:"status"`
	Failure  string          `json:"failure"`
	Notes    []string        `json:"notes"`
	Findings []graph.Finding `json:"findings"`
	// Changes holds the latest change of each setting that has taken effect.
	Changes map[string]string `json:"changes"`
	// Seconds holds the times of every history below.
	Seconds  []float64           `json:"seconds"`
	Loads    []load              `json:"loads"`
	Results  []string            `json:"results"`
	SNRs     []snrHistory        `json:"snrs"`
	Counters []errorHistory      `json:"counters"`
	Radios   []radioStatus       `json:"radios"`
	Probes   map[string]*picture `json:"probes"`
}

// load is a block's work of late, or once the run has ended, over all of it.
type load struct {
	Block     string  `json:"block"`
	PerSecond float64 `json:"per_second"`
	Busy      float64 `json:"busy"`   // the share of time not spent waiting
	Unused    bool    `json:"unused"` // no item has passed yet
}

type radioStatus struct {
	Block  string       `json:"block"`
	Faults int64        `json:"faults"`
	Status radio.Status `json:"status"`
}

func (m *monitor) state() state {
	m.mu.Lock()
	samples := m.samples // appended to, but never changed
	s := state{Status: m.status, Failure: m.failure, Notes: slices.Clone(m.notes)}
	m.mu.Unlock()
	s.Findings, s.Changes = m.graph.Findings(), map[string]string{}
	for _, change := range m.graph.Changes() {
		if change.Time <= m.graph.Time() {
			s.Changes[change.Name] = change.Value
		}
	}

	now, before := samples[len(samples)-1], samples[max(0, len(samples)-1-recentSamples)]
	if s.Status != running {
		before = sample{work: make([]work, len(now.work))}
	}
	s.Loads = loads(before, now)
	for _, at := range samples {
		s.Seconds = append(s.Seconds, math.Round(1000*at.seconds)/1000)
	}
	s.Results, s.SNRs, s.Counters, s.Radios = []string{}, []snrHistory{}, []errorHistory{}, []radioStatus{}
	for _, report := range now.reports {
		switch value := report.Value.(type) {
		case rx.ChannelReport:
			s.SNRs = append(s.SNRs, snrsOf(samples, report.Block))
		case rx.Errors:
			s.Counters = append(s.Counters, errorsOf(samples, report.Block))
		case radio.Status:
			s.Radios = append(s.Radios, radioStatus{report.Block, value.Faults(), value})
		}
		if text := strings.TrimSpace(report.Value.String()); strings.Contains(text, "\n") {
			s.Results = append(s.Results, report.Block+":\n  "+strings.ReplaceAll(text, "\n", "\n  "))
		} else if text != "" {
			s.Results = append(s.Results, report.Block+": "+text)
		}
	}
	return s
}

func loads(before, now sample) []load {
	seconds := max(now.seconds-before.seconds, 1e-9)
	all := make([]load, len(now.work))
	for i, done := range now.work {
		items, busy := done.items-before.work[i].items, done.busy-before.work[i].busy
		all[i] = load{done.block, float64(items) / seconds, min(1, max(0, busy.Seconds()/seconds)), done.items == 0}
	}
	return all
}
