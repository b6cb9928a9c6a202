package sweep

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/result"
)

// counter is the result of a block that counts errors.
type counter interface{ ErrorCounts() rx.Errors }

func countersOf(flow *flowfile.Flow) (names []string) {
	for _, b := range flow.Blocks {
		value := flow.Graph.ResultOf(b.Name)
		if _, counts := value.(counter); counts || value != nil && printsCounts(value) {
			names = append(names, b.Name)
		}
	}
	return names
}

// printsCounts admits a user's result by its JSON: it has the keys symbols and
// symbol_errors if they survive being read into it.
func printsCounts(value fmt.Stringer) bool {
	probe := reflect.New(reflect.TypeOf(value)).Interface()
	if json.Unmarshal([]byte(`{"symbols": 2, "symbol_errors": 1}`), probe) != nil {
		return false
	}
	e, err := countsInJSON(probe)
	return err == nil && e.Symbols == 2 && e.SymbolErrors == 1
}

func errorsOf(value fmt.Stringer) (rx.Errors, error) {
	if counts, ok := value.(counter); ok {
		return counts.ErrorCounts(), nil
	}
	return countsInJSON(value)
}

func countsInJSON[T any](value T) (rx.Errors, error) {
	e := rx.Errors{DetectableErrors: -1}
	text, err := json.Marshal(value)
	if err == nil {
		err = json.Unmarshal(text, &e)
	}
	if e.DetectableErrors < 0 {
		e.DetectableErrors = e.SymbolErrors
	}
	e.Framed = e.Framed || e.FramesFound+e.FramesLost > 0
	return e, err
}

// read returns what the counters hold, as one batch.
func read(g *graph.Graph, counters result.Results, note func(string)) (result.Results, error) {
	results := maps.Clone(counters)
	for _, report := range g.Reports() {
		blank, isCounter := counters[report.Block]
		if !isCounter {
			continue
		}
		counts, err := errorsOf(report.Value)
		if err != nil {
			return nil, fmt.Errorf("block %s: its counts cannot be added up: %w", report.Block, err)
		}
		if counts.Symbols > 0 && counts.Fades.Count == 0 {
			note(report.Block + ": reports no fades, so its intervals rest on whole batches")
		}
		results[report.Block] = result.OneBatch(counts, blank.Linked)
	}
	return results, nil
}
