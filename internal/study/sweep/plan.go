// Package sweep measures a flowgraph's error rates at many settings, with
// counts that depend on the seed alone: not on workers, shards or restarts.
package sweep

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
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

// Plan is a study whose every point has passed its check.
type Plan struct {
	study    Study
	blank    checkpoint
	points   []*setup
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
		if err := p.addPoint(settings, digest); err != nil {
			// A fault in a setting, or in the first point, is plain without a label.
			if i > 0 && !strings.Contains(err.Error(), "--over") {
				err = fmt.Errorf("%s: %w", p.label(settings), err)
			}
			return nil, Refusal{cmp.Or(p.bracketsAtFault(i), err)}
		}
	}
	if study.Rules.Target.Set() {
		sweep.Over = append(sweep.Over, snrVariable)
	}
	if study.Rules.Against != "" {
		if err := p.pair(); err != nil {
			return nil, Refusal{err}
		}
	}
	sweep.Flowgraph.Fingerprint = fmt.Sprintf("%x", digest.Sum(nil))
	sweep.Vars = result.SharedVars(sweep.Points, sweep.Over)
	if study.Rules.Target.Set() {
		delete(sweep.Vars, ebN0Variable) // which follows the SNR
	}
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

func (p *Plan) build(point []Setting, trial graph.Trial, note func(string)) (*flowfile.Flow, error) {
	config := p.study.Config
	config.Set = slices.Clone(config.Set)
	for _, s := range point {
		source := "--over"
		if s.Name == snrVariable && p.study.Rules.Target.Set() {
			source = "--target, which sets"
		}
		config.Set = append(config.Set, flowfile.Setting{Name: s.Name, Value: s.Value, Source: source})
	}
	config.Options.Trial = trial
	config.Options.Note = func(block, text string) { note(strings.TrimPrefix(block+": "+text, ": ")) }
	return p.study.File.Build(config)
}

func (p *Plan) addPoint(settings []Setting, digest io.Writer) error {
	if p.study.Rules.Target.Set() {
		settings = atSNR(settings, firstSNRdB)
	}
	s, flow, err := p.prepareFlow(settings)
	if err != nil {
		return err
	}
	needs := s.needs
	if p.study.Rules.Target.Set() && !needs.Trials {
		return fmt.Errorf("--target: nothing in %s is random, so it has no SNR to search; add a noise block that takes %s", p.study.File.Name(), snrVariable)
	}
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
	for _, text := range s.notes {
		p.note(text)
	}
	p.points = append(p.points, s)
	p.blank.Sweep.Points = append(p.blank.Sweep.Points, s.point)
	p.blank.Once = append(p.blank.Once, !needs.Trials)
	if p.study.Importance {
		p.blank.Fades = append(p.blank.Fades, s.fade)
	}
	return nil
}

// pair has each point run its reference too, where they can share random numbers.
func (p *Plan) pair() error {
	sweep := &p.blank.Sweep
	name, value, _ := strings.Cut(sweep.Stop.Against, "=")
	if !slices.Contains(sweep.Over, name) {
		return fmt.Errorf("--against %s: write NAME=VALUE, with a name that --over sweeps and one of its values", sweep.Stop.Against)
	}
	references := sweep.References(sweep.PointVars())
	if slices.Max(references) < 0 {
		return fmt.Errorf("--against %s: --over must give %s that value, and another", sweep.Stop.Against, name)
	}
	paired := !p.study.Importance && !p.blank.Devices && !slices.Contains(p.blank.Once, true) && !sweep.Stop.Target.Set()
	if !paired && sweep.Stop.RatioWidth > 0 {
		return errors.New("--ratio-width needs plain simulation, in which two points can share their random numbers; use --rel-width")
	}
	for i, s := range p.points {
		if references[i] < 0 && !s.point.Vars[name].Is(value) {
			p.note(fmt.Sprintf("some points have no twin with %s, and get no ratio; the first is %s", sweep.Stop.Against, s.label()))
			break
		}
	}
	for i, s := range p.points {
		if paired && references[i] >= 0 {
			s.trial = s.pairedWith(p.points[references[i]].simulator)
		}
	}
	p.blank.Paired = paired
	return nil
}

// Outline is the result to come, with every point and counter but no counts.
func (p *Plan) Outline() *result.Result {
	r := p.blank.Sweep
	r.Points = slices.Clone(r.Points)
	for i, s := range p.points {
		r.Points[i].Results = s.counters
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
