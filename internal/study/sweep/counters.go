package sweep

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/provenance"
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

// withMeasures gives each counter the readings. Another block's go by BLOCK.NAME.
func withMeasures(results result.Results, readings []graph.Reading) result.Results {
	for counter, counts := range results {
		for _, r := range readings {
			if _, counting := results[r.Block]; !counting {
				counts = counts.WithMeasure(r.Block+"."+r.Name, r)
			} else if r.Block == counter {
				counts = counts.WithMeasure(r.Name, r)
			}
		}
		results[counter] = counts
	}
	return results
}

// uncombined names the results of users' blocks that a sweep has to leave out.
func uncombined(flow *flowfile.Flow, counters []string) (notes []string) {
	const cure = "; report a number with env.Mean or env.Sum, and the sweep carries it"
	readings := flow.Graph.Readings()
	for _, b := range flow.Blocks {
		value := flow.Graph.ResultOf(b.Name)
		measures := slices.ContainsFunc(readings, func(r graph.Reading) bool { return r.Block == b.Name })
		switch {
		case value == nil || measures || provenance.Stock(flow.Graph.Block(b.Name)):
		case !slices.Contains(counters, b.Name):
			notes = append(notes, b.Name+": its result cannot be combined over batches, so it is left out"+cure)
		default:
			if others := otherFields(reflect.TypeOf(value)); others != nil {
				notes = append(notes, fmt.Sprintf("%s: only its error counts can be combined over batches, so %s is left out%s", b.Name, strings.Join(others, ", "), cure))
			}
		}
	}
	return notes
}

// otherFields names those of a counter's result that [rx.Errors] does not have.
func otherFields(t reflect.Type) []string {
	keys := func(t reflect.Type) (names []string) {
		for _, f := range reflect.VisibleFields(t) {
			if key, _, _ := strings.Cut(f.Tag.Get("json"), ","); f.IsExported() && !f.Anonymous && key != "-" {
				names = append(names, cmp.Or(key, f.Name))
			}
		}
		return names
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	var others []string
	for _, key := range keys(t) {
		if !slices.Contains(keys(reflect.TypeFor[rx.Errors]()), key) {
			others = append(others, key)
		}
	}
	return others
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
