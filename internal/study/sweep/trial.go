package sweep

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/result"
)

// countersOf names the blocks whose result has the fields symbols and
// symbol_errors. Going by that shape admits users' own counters.
func countersOf(flow *flowfile.Flow) []string {
	var counters []string
	for _, b := range flow.Blocks {
		block := reflect.Indirect(reflect.ValueOf(flow.Graph.Block(b.Name))).Type()
		if slices.ContainsFunc(reflect.VisibleFields(block), isCounterResult) {
			counters = append(counters, b.Name)
		}
	}
	return counters
}

func isCounterResult(field reflect.StructField) bool {
	get, ok := reflect.PointerTo(field.Type).MethodByName("Get")
	if !ok || field.Type.PkgPath() != reflect.TypeFor[graph.Graph]().PkgPath() {
		return false
	}
	swept := get.Type.Out(0)
	if swept.Kind() == reflect.Pointer {
		swept = swept.Elem()
	}
	if swept.Kind() != reflect.Struct {
		return false
	}
	found := 0
	for _, f := range reflect.VisibleFields(swept) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name == "symbols" || name == "symbol_errors" {
			found++
		}
	}
	return found == 2
}

// simulation returns the trial that runs the flowgraph itself.
func (p *Plan) simulation(point int, counters []string, live, linked bool) trial {
	return func(ctx context.Context, batch, length int64, note func(string)) (result.Results, error) {
		flow, err := p.build(point, graph.Trial{Index: uint64(batch), Length: length}, note)
		if err != nil {
			return nil, err
		}
		if live {
			var stop func()
			ctx, stop = context.WithCancel(ctx)
			defer stop()
			go p.stopWhenEnough(ctx, stop, flow.Graph, counters)
		}
		if err := flow.Run(ctx); err != nil {
			// Whatever the fault, work has begun: this is a failed run, not a wrong call.
			if errors.As(err, new(flowfile.Faults)) {
				err = errors.New(err.Error())
			}
			return nil, err
		}
		return read(flow.Graph, counters, linked, note)
	}
}

// stopWhenEnough ends the run of a live source, which may have no end of its
// own. Nothing else is cut short by its counts, since where the cut falls is chance.
func (p *Plan) stopWhenEnough(ctx context.Context, stop func(), g *graph.Graph, counters []string) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(tick):
		}
		results, _ := read(g, counters, false, func(string) {})
		if progress, _ := p.study.Rules.Precision(results); progress >= 1 || results.Sent() > p.study.Rules.Budget() {
			stop()
		}
	}
}

func read(g *graph.Graph, counters []string, linked bool, note func(string)) (result.Results, error) {
	results := result.Results{}
	for _, name := range counters {
		results[name] = result.Counts{}
	}
	for _, report := range g.Reports() {
		if _, isCounter := results[report.Block]; !isCounter {
			continue
		}
		counts, err := errorsOf(report.Value)
		if err != nil {
			return nil, fmt.Errorf("block %s: its counts cannot be added up: %w", report.Block, err)
		}
		if counts.Symbols > 0 && counts.Fades.Count == 0 {
			note(report.Block + ": reports no fades, so its intervals take symbols as independent unless batches show otherwise")
		}
		results[report.Block] = result.OneBatch(counts, linked)
	}
	return results, nil
}

// errorsOf reads a user's counter through the JSON that a run would print.
func errorsOf(swept fmt.Stringer) (rx.Errors, error) {
	if stock, ok := swept.(rx.Errors); ok {
		return stock, nil
	}
	e := rx.Errors{DetectableErrors: -1}
	text, err := json.Marshal(swept)
	if err == nil {
		err = json.Unmarshal(text, &e)
	}
	if e.DetectableErrors < 0 {
		e.DetectableErrors = e.SymbolErrors
	}
	e.Framed = e.Framed || e.FramesFound+e.FramesLost > 0
	return e, err
}
