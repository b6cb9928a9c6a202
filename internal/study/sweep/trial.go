package sweep

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/result"
)

// trial runs one batch of a point. Cut short, it returns the counts so far.
type trial func(context.Context, request) (result.Results, error)

// request asks for one batch.
type request struct {
	batch, length int64
	// before has the counts of all earlier batches, for a point that runs one at a time.
	before result.Results
	note   func(string)
	// cores limits what batches with work of their own to share out run at once.
	cores chan struct{}
}

// simulator runs the flowgraph of one point.
type simulator struct {
	plan     *Plan
	settings []Setting
	counters result.Results // with nothing counted
	needs    graph.Needs
	own      bool // whether any block is the user's
}

// batch is the trial of plain simulation.
func (s *simulator) batch(ctx context.Context, r request) (result.Results, error) {
	flow, err := s.plan.build(s.settings, graph.Trial{Index: uint64(r.batch), Length: r.length}, r.note)
	if err != nil {
		return nil, err
	}
	return s.run(ctx, flow, r.note)
}

// pairedWith returns the trial that also runs the reference, on the same random numbers.
func (s *simulator) pairedWith(reference *simulator) trial {
	return func(ctx context.Context, r request) (result.Results, error) {
		results, err := s.batch(ctx, r)
		if err != nil {
			return nil, err
		}
		r.note = func(string) {} // the reference's own point passes them on
		theirs, err := reference.batch(ctx, r)
		if err = cmp.Or(err, ctx.Err()); err != nil { // runs that were cut short are no pair
			return nil, err
		}
		for name, counts := range results {
			results[name] = counts.PairedWith(theirs[name])
		}
		return results, nil
	}
}

func (s *simulator) run(ctx context.Context, flow *flowfile.Flow, note func(string)) (result.Results, error) {
	if s.needs.Exclusive || s.own {
		var stop func()
		ctx, stop = context.WithCancel(ctx)
		defer stop()
		go s.stopWhenEnough(ctx, stop, flow.Graph)
	}
	runErr := flow.Run(ctx)
	if err := cmp.Or(s.plan.checkUnchanged(s.needs.Reads), runErr); err != nil {
		// Whatever the fault, work has begun: this is a failed run, not a wrong call.
		if errors.As(err, new(flowfile.Faults)) {
			err = errors.New(err.Error())
		}
		return nil, err
	}
	for _, finding := range flow.Graph.Findings() {
		// The faults of a simulated link were asked for, but its silence was not.
		if s.needs.Exclusive || !s.needs.Trials || finding.Code == "no_frame" {
			note(finding.Text)
		}
	}
	results, err := read(flow.Graph, s.counters, note)
	return withMeasures(results, flow.Graph.Readings()), err
}

// runaway is how far past the budget a simulated source may go before it is taken to have no end.
const runaway = 1 << 26

// stopWhenEnough ends the run of a source that may have no end of its own. Nothing
// else is cut short by its counts, since where the cut falls is chance.
func (s *simulator) stopWhenEnough(ctx context.Context, stop func(), g *graph.Graph) {
	rules := s.plan.study.Rules
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(tick):
		}
		results, _ := read(g, s.counters, func(string) {})
		progress, _ := rules.Precision(results)
		excess := results.Sent() - rules.Budget()
		if excess > runaway || s.needs.Exclusive && (progress >= 1 || excess > 0) {
			stop()
		}
	}
}
