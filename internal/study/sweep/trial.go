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

// simulation returns the trial that runs the flowgraph itself.
func (p *Plan) simulation(point int, counters result.Results, needs graph.Needs) trial {
	return func(ctx context.Context, batch, length int64, note func(string)) (result.Results, error) {
		flow, err := p.build(p.study.Points[point], graph.Trial{Index: uint64(batch), Length: length}, note)
		if err != nil {
			return nil, err
		}
		if needs.Exclusive {
			var stop func()
			ctx, stop = context.WithCancel(ctx)
			defer stop()
			go p.stopWhenEnough(ctx, stop, flow.Graph, counters)
		}
		runErr := flow.Run(ctx)
		if err := cmp.Or(p.checkUnchanged(needs.Reads), runErr); err != nil {
			// Whatever the fault, work has begun: this is a failed run, not a wrong call.
			if errors.As(err, new(flowfile.Faults)) {
				err = errors.New(err.Error())
			}
			return nil, err
		}
		for _, finding := range flow.Graph.Findings() {
			// The faults of a simulated link were asked for, but its silence was not.
			if needs.Exclusive || !needs.Trials || finding.Code == "no_frame" {
				note(finding.Text)
			}
		}
		return read(flow.Graph, counters, note)
	}
}

// stopWhenEnough ends the run of a live source, which may have no end of its
// own. Nothing else is cut short by its counts, since where the cut falls is chance.
func (p *Plan) stopWhenEnough(ctx context.Context, stop func(), g *graph.Graph, counters result.Results) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(tick):
		}
		results, _ := read(g, counters, func(string) {})
		if progress, _ := p.study.Rules.Precision(results); progress >= 1 || results.Sent() > p.study.Rules.Budget() {
			stop()
		}
	}
}
