package sweep

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/study/result"
)

// MaxShards is the most parts that a sweep can be split into.
const MaxShards = 10000

// ParseShard reads I/N.
func ParseShard(text string) (Shard, error) {
	index, count, _ := strings.Cut(text, "/")
	i, errI := strconv.Atoi(index)
	n, errN := strconv.Atoi(count)
	if errI != nil || errN != nil {
		return Shard{}, errors.New("write I/N, as in 2/8 for the second of eight parts")
	}
	return Shard{i, n}, Shard{i, n}.Check()
}

// Check refuses a shard that is no part of its sweep.
func (s Shard) Check() error {
	if s.Count < 1 || s.Count > MaxShards {
		return fmt.Errorf("a sweep can have 1 to %d parts", MaxShards)
	}
	if s.Index < 1 || s.Index > s.Count {
		return fmt.Errorf("shards count from 1; use 1/%d to %d/%[1]d", s.Count, s.Count)
	}
	return nil
}

// Status reports how much of a shard's work its file holds. A missing file
// holds none.
func (p *Plan) Status(path string, shard Shard) (share float64, complete bool, err error) {
	c, err := p.resume(path, shard)
	if err != nil {
		return 0, false, err
	}
	var points float64
	for i := range c.Tallies {
		if part := c.assignment(i); part.runs() {
			share, points = share+part.progress(&c.Tallies[i]), points+1
		}
	}
	if points == 0 {
		share, points = 1, 1
	}
	return share / points, c.complete(), nil
}

// Begin writes a shard's file with no work in it. A task that later finds the
// flowgraph edited will then refuse to run.
func (p *Plan) Begin(path string, shard Shard) error { return p.fresh(shard).write(path) }

// Merge joins all the shards of a sweep into the result that one run gives. Its
// error is a [Refusal].
func Merge(paths []string) (*result.Result, error) {
	shards, err := readShards(paths)
	if err != nil {
		return nil, Refusal{err}
	}
	for _, shard := range shards {
		if difference := shard.otherVariable(shards[0]); difference != "" {
			return nil, Refusal{fmt.Errorf("shard %s %w than shard %s: %s; merge the shards of one sweep only", shard.Shard, ErrForeign, shards[0].Shard, difference)}
		}
	}
	return merge(*shards[0], shards)
}

// Merge joins shards that [Plan.Status] has found complete. The variables are
// the plan's, since one that reaches no block may have changed after they ran.
func (p *Plan) Merge(paths []string) (*result.Result, error) {
	shards, err := readShards(paths)
	if err != nil {
		return nil, Refusal{err}
	}
	for _, shard := range shards {
		p.upgrade(shard)
	}
	return merge(*p.fresh(whole), shards)
}

func merge(merged checkpoint, shards []*checkpoint) (*result.Result, error) {
	merged.Shard, merged.Tallies = whole, make([]tally, len(merged.Tallies))
	for i := range merged.Tallies {
		t, all := &merged.Tallies[i], merged.assignment(i)
		batches := loggedBatches(shards, i)
		for _, shard := range shards {
			if part := shard.assignment(i); !part.split() && part.runs() {
				*t = shard.Tallies[i]
			}
		}
		if t.Stopped == "" {
			*t = all.start()
		}
		for t.Stopped == "" {
			results, ok := batches[t.Next]
			if !ok {
				return nil, Refusal{fmt.Errorf("no shard holds batch %d of point %d: a file is damaged, or the flowgraph "+
					"is random beyond its seeds; delete the shards and run them again", t.Next, i+1)}
			}
			all.add(t, results)
		}
		for _, shard := range shards { // batches of version 1 may not know it
			if t.Probes == nil {
				t.Results = t.Results.Plus(shard.Tallies[i].Results.Blank())
			}
		}
	}
	r := merged.result()
	r.Notes = mergeNotes(r, shards)
	return r, nil
}

// mergeNotes warns of shards that other releases made.
func mergeNotes(merged *result.Result, shards []*checkpoint) (notes []string) {
	if i := slices.IndexFunc(shards, func(c *checkpoint) bool { return c.Sweep.Smflow != merged.Smflow }); i >= 0 {
		notes = append(notes, fmt.Sprintf("shard %s is from smflow %s, whose blocks may count differently from those of %s; if that matters, delete it and run it again",
			shards[i].Shard, shards[i].Sweep.Smflow, merged.Smflow))
	}
	if merged.Framed() && !slices.ContainsFunc(shards, func(c *checkpoint) bool { return c.Version > 1 }) {
		notes = append(notes, "these shards are too old to say for sure whether frames share a fade; if they do, intervals are too narrow "+
			"until each shard's command has been run again, which counts nothing more")
	}
	return notes
}

func loggedBatches(shards []*checkpoint, point int) map[int64]result.Results {
	batches := map[int64]result.Results{}
	for _, shard := range shards {
		for _, b := range shard.Tallies[point].Log {
			batches[b.Number] = b.Results
		}
	}
	return batches
}

// readShards returns one finished shard for each part, in order.
func readShards(paths []string) ([]*checkpoint, error) {
	var first *checkpoint
	var shards []*checkpoint
	var from []string
	for _, path := range paths {
		c, err := readCheckpoint(path)
		if err != nil {
			return nil, err
		}
		if first == nil {
			first, shards, from = c, make([]*checkpoint, c.Shard.Count), make([]string, c.Shard.Count)
		}
		difference := c.differsFrom(first)
		if difference == "" && c.Shard.Count != first.Shard.Count {
			difference = fmt.Sprintf("it is one of %d parts, not of %d", c.Shard.Count, first.Shard.Count)
		}
		switch i := c.Shard.Index - 1; {
		case difference != "":
			return nil, fmt.Errorf("%s %w than %s: %s; merge the shards of one sweep only", path, ErrForeign, paths[0], difference)
		case shards[i] != nil:
			return nil, fmt.Errorf("%s is a duplicate: it holds shard %s, as %s does; give each shard once", path, c.Shard, from[i])
		case !c.complete():
			return nil, fmt.Errorf("%s is unfinished; run its command again, with --shard %s, and it will resume", path, c.Shard)
		default:
			shards[i], from[i] = c, path
		}
	}
	if first == nil {
		return nil, errors.New("name the shard files to merge")
	}
	if slices.Contains(shards, nil) {
		var missing []string
		for i, c := range shards {
			if c == nil {
				missing = append(missing, Shard{i + 1, len(shards)}.String())
			}
		}
		return nil, fmt.Errorf("missing %d of %d shards: %.200s; run them with --shard, and give all the files",
			len(missing), len(shards), strings.Join(missing, ", "))
	}
	return shards, nil
}
