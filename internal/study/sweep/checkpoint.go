package sweep

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/study/result"
)

const (
	checkpointKind = "checkpoint"
	// Version 1 has no provenance.Sources, and no sums of words or lost frames.
	// Version 2 has no measures, pairs, chosen fades or searches.
	checkpointVersion = 3
)

// checkpoint is the whole state of a sweep, or of one shard. A finished shard's
// checkpoint is its output.
type checkpoint struct {
	Version int           `json:"version"`
	Kind    string        `json:"kind"`
	Shard   Shard         `json:"shard"`
	Sweep   result.Result `json:"sweep"` // without counts
	Once    []bool        `json:"once"`
	Devices bool          `json:"devices,omitempty"`
	Paired  bool          `json:"paired,omitempty"`
	Fades   []fadeSize    `json:"fades,omitempty"` // by point, under importance sampling
	Tallies []tally       `json:"tallies"`

	notes []string // on how it was resumed
}

// ErrForeign is wrapped by the refusal of a sound checkpoint of another sweep.
var ErrForeign = errors.New("is of a different sweep")

func (c *checkpoint) assignment(point int) assignment {
	a := assignment{schedule: stages, rules: c.Sweep.Stop, once: c.Once[point], shard: c.Shard, point: point}
	switch {
	case c.Devices:
		a.schedule = deviceStages
	case c.Paired:
		a.schedule = pairedStages
	case c.Fades != nil && c.Fades[point].Symbols > 0:
		a.schedule, a.learns = steeredStages(c.Fades[point]), true
	}
	return a
}

func (c *checkpoint) complete() bool {
	for i, t := range c.Tallies {
		if t.Stopped == "" && c.assignment(i).runs() {
			return false
		}
	}
	return true
}

func (c *checkpoint) result() *result.Result {
	r, _ := c.resultWithTallies()
	return r
}

// resultWithTallies also returns the tally behind each point.
func (c *checkpoint) resultWithTallies() (*result.Result, []*tally) {
	r, tallies := c.Sweep, []*tally(nil)
	r.Incomplete, r.Points = !c.complete(), nil
	add := func(p result.Point, t *tally) {
		if p.Stopped = t.Stopped; t.Results != nil {
			p.Results = t.Results
		}
		r.Points, tallies = append(r.Points, p), append(tallies, t)
	}
	for i, past := range c.pastTheEnd() {
		switch t := &c.Tallies[i]; {
		case past:
			r.LeftOut++
		case t.Probes == nil:
			add(c.Sweep.Points[i], t)
		default:
			for _, p := range latest(t.Probes) {
				add(p.Point, &p.Tally)
			}
		}
	}
	return &r, tallies
}

func (p *Plan) fresh(shard Shard) *checkpoint {
	c := p.blank
	c.Shard = shard
	for i := range c.Once {
		c.Tallies = append(c.Tallies, c.assignment(i).start())
	}
	return &c
}

// resume returns the state kept at path, or a fresh one if there is none.
func (p *Plan) resume(path string, shard Shard) (*checkpoint, error) {
	c := p.fresh(shard)
	if path == "" {
		return c, nil
	}
	kept, err := readCheckpoint(path)
	if errors.Is(err, fs.ErrNotExist) {
		return c, nil
	}
	const cure = "delete it to start afresh, or name another file"
	if err != nil {
		return nil, fmt.Errorf("%w; %s", err, cure)
	}
	difference := kept.differsFrom(c)
	if difference == "" && kept.Shard != shard {
		difference = fmt.Sprintf("it holds shard %s, not %s", kept.Shard, shard)
	}
	if difference != "" {
		return nil, fmt.Errorf("checkpoint %s %w: %s; %s", path, ErrForeign, difference, cure)
	}
	if c.Tallies = kept.Tallies; !slices.ContainsFunc(c.Tallies, tally.begun) {
		return c, nil
	}
	p.upgrade(c)
	c.notes = []string{"resuming from " + path}
	if made := kept.Sweep.Smflow; made != c.Sweep.Smflow {
		c.notes = append(c.notes, fmt.Sprintf("%s was begun by smflow %s, whose blocks may count differently; if that matters, delete it", path, made))
	}
	if sources := c.Sweep.Flowgraph.Sources; kept.Version == 1 && (sources.Inputs != nil || sources.Program != "") {
		c.notes = append(c.notes, path+" is too old to show every change of an input or of your own blocks; if one has changed, delete it")
	}
	if p.launches {
		c.notes = append(c.notes, path+" shows a change of an exec block's script, but not of what that imports or reads; if such a file has changed, delete it")
	}
	return c, nil
}

// upgrade marks the counts whose frames the plan knows to be linked. Version 1
// took more graphs' frames for independent.
func (p *Plan) upgrade(c *checkpoint) {
	c.Version = checkpointVersion
	for i, t := range c.Tallies {
		if t.Next > 0 {
			c.Tallies[i].Results = t.Results.Plus(p.points[i].counters)
		}
	}
}

// differsFrom says why two states cannot be parts of one sweep.
func (c *checkpoint) differsFrom(other *checkpoint) string {
	a, b := c.Sweep, other.Sweep
	switch {
	case !slices.Equal(a.Over, b.Over) || len(a.Points) != len(b.Points):
		return fmt.Sprintf("it has %d points over %v, not %d over %v", len(a.Points), a.Over, len(b.Points), b.Over)
	case a.Flowgraph.Fingerprint != b.Flowgraph.Fingerprint || !slices.Equal(c.Once, other.Once):
		return cmp.Or(c.otherVariable(other), fmt.Sprintf("the blocks, parameters or input files of its flowgraph, %s, differ", a.Flowgraph.Name))
	case a.Method != b.Method:
		return fmt.Sprintf("its method is %s, not %s", a.Method, b.Method)
	case a.Stop != b.Stop:
		return fmt.Sprintf("it stops at %s, not at %s", a.Stop, b.Stop)
	}
	return a.Flowgraph.Difference(b.Flowgraph.Sources)
}

// otherVariable names a variable that has another value in other.
func (c *checkpoint) otherVariable(other *checkpoint) string {
	for i, p := range c.Sweep.Points {
		for _, name := range p.Vars.Names() {
			if theirs := other.Sweep.Points[i].Vars[name]; theirs != p.Vars[name] && theirs != "" {
				return fmt.Sprintf("its flowgraph has %s = %s, not %s", name, p.Vars[name], theirs)
			}
		}
	}
	return ""
}

func readCheckpoint(path string) (*checkpoint, error) {
	text, err := result.ReadText(path)
	if err != nil {
		return nil, err
	}
	return parseCheckpoint(path, text)
}

func parseCheckpoint(path string, text []byte) (*checkpoint, error) {
	var c checkpoint
	if err := result.Decode(path, text, checkpointVersion, &c); err != nil {
		return nil, err
	}
	if c.Kind != checkpointKind {
		return nil, fmt.Errorf("%s is not a checkpoint or a shard", path)
	}
	n := len(c.Sweep.Points)
	if len(c.Tallies) != n || len(c.Once) != n || n == 0 || c.Fades != nil && len(c.Fades) != n ||
		slices.ContainsFunc(c.Fades, func(f fadeSize) bool { return f.Symbols < 0 || f.Symbols > 0 && f.Normals < 1 }) ||
		c.Shard.Check() != nil || c.Sweep.Stop.Check() != nil ||
		slices.ContainsFunc(c.Tallies, func(t tally) bool { return !t.sound() }) {
		return nil, fmt.Errorf("%s is damaged: its parts do not fit together", path)
	}
	return &c, nil
}

func (t tally) sound() bool {
	if slices.ContainsFunc(t.Probes, func(p *probe) bool { return p == nil || p.Rules.Check() != nil || !p.Tally.sound() }) {
		return false
	}
	return t.Results.Sound() && !slices.ContainsFunc(t.Log, func(b batch) bool { return !b.Results.Sound() }) &&
		t.Next >= 0 && t.End > 0 && t.Spent >= 0 && t.Seconds >= 0 && (t.Stopped != "" || t.Next < t.End)
}

func (c *checkpoint) write(path string) error {
	text, err := result.Marshal(c, "")
	if err != nil {
		return err
	}
	return files.Write(path, text)
}

// Parse reads a result from JSON or CSV, or the counts so far from a checkpoint.
func Parse(path string, text []byte) (*result.Result, error) {
	var header struct{ Kind string }
	if json.Unmarshal(text, &header) != nil || header.Kind != checkpointKind {
		return result.Parse(path, text)
	}
	c, err := parseCheckpoint(path, text)
	if err != nil {
		return nil, err
	}
	if c.Shard != whole {
		return nil, fmt.Errorf("%s is shard %s of a sweep; join the shards with smflow merge first", path, c.Shard)
	}
	return c.result(), nil
}
