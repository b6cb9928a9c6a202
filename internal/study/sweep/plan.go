// Package sweep measures a flowgraph's error rates at many settings, with
// counts that depend on the seed alone: not on workers, shards or restarts.
package sweep

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/study/result"
)

// Study is what to measure.
type Study struct {
	File *flowfile.File
	// Config holds the settings of every point. Its Note is not used.
	Config flowfile.Config
	// Points lists the settings of each point. [Grid] makes them.
	Points     [][]Setting
	Rules      result.Rules
	Importance bool
}

// Refusal is an error in what was asked, found before any work.
type Refusal struct{ error }

// Unwrap returns the cause.
func (r Refusal) Unwrap() error { return r.error }

// trial runs one batch of a point. Cut short, it returns the counts so far.
type trial func(ctx context.Context, batch, length int64, note func(string)) (result.Results, error)

// Plan is a study whose every point has passed its check.
type Plan struct {
	study  Study
	blank  checkpoint
	trials []trial
	// counters holds those of each point, with nothing counted.
	counters []result.Results
	serial   string // why batches cannot run side by side
	launches bool   // whether a block runs another program
	notes    []string
	inputs   map[string]input // by path
	files    []string
}

// Run checks a study and runs it.
func Run(ctx context.Context, study Study, options Options) (*result.Result, error) {
	plan, err := NewPlan(study)
	if err != nil {
		return nil, err
	}
	return plan.Run(ctx, options)
}

// NewPlan checks every point of a study. Its error is a [Refusal].
func NewPlan(study Study) (*Plan, error) {
	if err := study.Rules.Check(); err != nil {
		return nil, Refusal{err}
	}
	if len(study.Points) == 0 {
		study.Points = [][]Setting{nil}
	}
	p := &Plan{study: study, inputs: map[string]input{}, files: []string{study.File.Name()}}
	p.blank = checkpoint{Version: checkpointVersion, Kind: checkpointKind,
		Sweep: result.New(result.Flowgraph{Name: study.File.Name(), Text: study.File.Text()}, study.Rules, study.Importance)}
	sweep := &p.blank.Sweep
	digest := sha256.New()
	for i, settings := range study.Points {
		for _, s := range settings {
			if !slices.Contains(sweep.Over, s.Name) {
				sweep.Over = append(sweep.Over, s.Name)
			}
		}
		if err := p.addPoint(i, digest); err != nil {
			// A fault in a setting, or in the first point, is plain without a label.
			if i > 0 && !strings.Contains(err.Error(), "--over") {
				err = fmt.Errorf("%s: %w", p.label(i), err)
			}
			return nil, Refusal{cmp.Or(p.bracketsAtFault(i), err)}
		}
	}
	sweep.Flowgraph.Fingerprint = fmt.Sprintf("%x", digest.Sum(nil))
	sweep.Vars = result.SharedVars(sweep.Points, sweep.Over)
	sweep.Seed = sweep.Vars["seed"]
	return p, nil
}

// bracketsAtFault gives the right spelling where a point fails because its
// values were written as a list, as in Python or MATLAB.
func (p *Plan) bracketsAtFault(point int) error {
	var cures []string
	for _, s := range p.study.Points[point] {
		axis, bracketed := withoutBrackets(s)
		if steps, err := parseAxis(axis); bracketed && err == nil && p.refuses(s) && !p.refuses(steps[0][0]) {
			cures = append(cures, "--over "+axis)
		}
	}
	if cures == nil {
		return nil
	}
	return fmt.Errorf("brackets make one value of a list; to sweep its items, write %s", strings.Join(cures, " "))
}

// refuses reports whether a setting is at fault by itself.
func (p *Plan) refuses(s Setting) bool {
	flow, err := p.build([]Setting{s}, graph.Trial{}, func(string) {})
	return err != nil || flow.Check() != nil
}

func (p *Plan) note(text string) {
	if !slices.Contains(p.notes, text) {
		p.notes = append(p.notes, text)
	}
}

func (p *Plan) label(point int) string {
	if len(p.study.Points[point]) == 0 {
		return p.study.File.Name()
	}
	return "at " + describe(p.study.Points[point])
}

func (p *Plan) build(point []Setting, trial graph.Trial, note func(string)) (*flowfile.Flow, error) {
	config := p.study.Config
	config.Set = slices.Clone(config.Set)
	for _, s := range point {
		config.Set = append(config.Set, flowfile.Setting{Name: s.Name, Value: s.Value, Source: "--over"})
	}
	config.Options.Trial = trial
	config.Options.Note = func(block, text string) { note(strings.TrimPrefix(block+": "+text, ": ")) }
	return p.study.File.Build(config)
}

func (p *Plan) addPoint(i int, digest io.Writer) error {
	var notes []string
	flow, err := p.build(p.study.Points[i], graph.Trial{Length: stages[0].length}, func(text string) { notes = append(notes, text) })
	if err != nil {
		return err
	}
	if inputs, outputs := p.study.File.Ports(); len(inputs)+len(outputs) > 0 {
		return fmt.Errorf("%s is a part of other flowgraphs; sweep one that uses it", p.study.File.Name())
	}
	if err := flow.Check(); err != nil {
		return err
	}
	counters := countersOf(flow)
	if len(counters) == 0 {
		return fmt.Errorf("%s has no error counter, so there is nothing to measure; add a block of type \"counter\"", p.study.File.Name())
	}
	needs := flow.Graph.Needs()
	if err := p.recordNeeds(flow); err != nil {
		return err
	}
	for _, name := range []string{"frames", "symbols"} {
		set := slices.ContainsFunc(p.study.Config.Set, func(s flowfile.Setting) bool { return s.Name == name })
		if (set || slices.Contains(p.blank.Sweep.Over, name)) && needs.Trials && len(needs.Reads) == 0 {
			p.note(name + " may have no effect, since a sweep sets the length itself; use --max-symbols")
		}
	}
	fmt.Fprintln(digest, flow.Fingerprint())
	for _, path := range needs.Reads {
		fmt.Fprintln(digest, p.inputs[path].excerpt)
	}

	point := result.Point{Version: result.FormatVersion, Vars: result.ValuesOf(flow.Vars), Results: result.Results{}, Models: map[string]theory.Link{}}
	for _, counter := range counters {
		if model, ok := modelOf(flow, counter); ok {
			point.Models[counter] = model
		}
	}
	memory, advice := blockWithMemory(flow)
	for _, text := range advice {
		p.note(text)
	}
	blank := result.Results{}
	for _, name := range counters {
		blank[name] = result.OneBatch(rx.Errors{}, memory != "")
	}
	run := p.simulation(i, blank, needs)
	if p.study.Importance {
		if run, err = importance(flow, counters, notes); err != nil {
			return fmt.Errorf("--importance: %w", err)
		}
	}
	p.counters = append(p.counters, blank)
	p.trials = append(p.trials, run)
	p.blank.Sweep.Points = append(p.blank.Sweep.Points, point)
	p.blank.Once = append(p.blank.Once, !needs.Trials)
	return nil
}

// Outline is the result to come, with every point and counter but no counts.
func (p *Plan) Outline() *result.Result {
	r := p.blank.Sweep
	r.Points = slices.Clone(r.Points)
	for i, counters := range p.counters {
		r.Points[i].Results = counters
	}
	return &r
}

// BusyShards returns how many of that many shards have work to do.
func (p *Plan) BusyShards(count int) int {
	c := p.fresh(Shard{1, count})
	for i := range c.Once {
		if c.assignment(i).split() {
			return count
		}
	}
	return min(count, len(c.Once))
}

// ID is a short name that differs between sweeps that cannot share a checkpoint.
func (p *Plan) ID(shards int) string {
	s := p.blank.Sweep
	return fmt.Sprintf("%.5x", sha256.Sum256(fmt.Append(nil, s.Flowgraph.Fingerprint, s.Stop, s.Method, s.Over, shards)))
}
