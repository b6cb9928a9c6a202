package sweep

import (
	"fmt"
	"slices"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/study/provenance"
	"github.com/smflow/smflow/internal/study/result"
)

// setup is a point that has passed its check.
type setup struct {
	*simulator
	point result.Point // without counts
	trial trial
	fade  fadeSize // if the trial chooses the fades
	notes []string
}

// fadeSize is what the batches of a point whose fades are chosen are measured out by.
type fadeSize struct {
	Symbols int64 `json:"symbols"`
	Normals int64 `json:"normals"`
}

func (s *setup) label() string { return s.plan.label(s.settings) }

func (p *Plan) label(settings []Setting) string {
	if len(settings) == 0 {
		return p.study.File.Name()
	}
	return "at " + describe(settings)
}

// prepare checks the point with these settings.
func (p *Plan) prepare(settings []Setting) (*setup, error) {
	s, _, err := p.prepareFlow(settings)
	return s, err
}

func (p *Plan) prepareFlow(settings []Setting) (*setup, *flowfile.Flow, error) {
	var notes []string
	flow, err := p.build(settings, graph.Trial{Length: stages[0].length}, func(text string) { notes = append(notes, text) })
	if err != nil {
		return nil, nil, err
	}
	if inputs, outputs := p.study.File.Ports(); len(inputs)+len(outputs) > 0 {
		return nil, nil, fmt.Errorf("%s is a part of other flowgraphs; sweep one that uses it", p.study.File.Name())
	}
	if err := flow.Check(); err != nil {
		return nil, nil, err
	}
	counters := countersOf(flow)
	if len(counters) == 0 {
		return nil, nil, fmt.Errorf("%s has no error counter, so there is nothing to measure; add a block of type \"counter\"", p.study.File.Name())
	}
	own := slices.ContainsFunc(flow.Blocks, func(b flowfile.Block) bool { return !provenance.Stock(flow.Graph.Block(b.Name)) })
	s := &setup{
		simulator: &simulator{plan: p, settings: settings, counters: result.Results{}, needs: flow.Graph.Needs(), own: own},
		point:     result.Point{Version: result.FormatVersion, Vars: result.ValuesOf(flow.Vars), Results: result.Results{}, Models: map[string]theory.Link{}},
	}
	memory, advice := blockWithMemory(flow)
	s.trial, s.notes = s.batch, slices.Concat(advice, uncombined(flow, counters))
	for _, name := range counters {
		s.counters[name] = result.OneBatch(rx.Errors{}, memory != "")
		if model, ok := modelOf(flow, name); ok {
			s.point.Models[name] = model
		}
	}
	if p.study.Importance {
		if err := s.byImportance(flow, notes); err != nil {
			return nil, nil, fmt.Errorf("--importance: %w", err)
		}
	}
	return s, flow, nil
}
