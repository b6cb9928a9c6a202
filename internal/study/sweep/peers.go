package sweep

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/smflow/smflow/internal/study/result"
)

// By itself, a shard cannot stop on errors until it has them all itself, so N shards
// would each do the work of the whole. Shards therefore look into each other's
// files. Errors only add up: if those that are known up to some batch meet the
// rule, the merge stops there or earlier, whatever the unknown batches hold.

const lookEvery = time.Second

var digits = regexp.MustCompile(`[0-9]+`)

// peersOf lists the files beside a shard's whose names differ from it only in
// the shard's number.
func peersOf(path string, shard Shard) []string {
	dir, name := filepath.Split(path)
	entries, _ := os.ReadDir(filepath.Clean(dir)) // without peers a shard is only slower
	var peers []string
	for _, at := range digits.FindAllStringIndex(name, -1) {
		if n, _ := strconv.Atoi(name[at[0]:at[1]]); n != shard.Index {
			continue
		}
		for _, entry := range entries {
			rest, sameStart := strings.CutPrefix(entry.Name(), name[:at[0]])
			number, sameEnd := strings.CutSuffix(rest, name[at[1]:])
			n, _ := strconv.Atoi(number)
			if sameStart && sameEnd && entry.Type().IsRegular() && n >= 1 && n <= shard.Count && n != shard.Index {
				peers = append(peers, dir+entry.Name())
			}
		}
	}
	return peers
}

// look stops the points of which the merge will need no more from this shard.
func (e *engine) look() {
	began := time.Now()
	if e.Shard.Count == 1 || e.Checkpoint == "" || e.plan.study.Rules.MinErrors == 0 || began.Before(e.lookDue) {
		return
	}
	var shards []*checkpoint
	for _, path := range peersOf(e.Checkpoint, e.Shard) {
		if c, err := readCheckpoint(path); err == nil && c.Shard.Count == e.Shard.Count && c.Shard != e.Shard && c.differsFrom(e.state) == "" {
			shards = append(shards, c)
		}
	}
	for _, pt := range e.points {
		if pt.Stopped != "" || !pt.split() {
			continue
		}
		batches := loggedBatches(shards, pt.point)
		pt.elsewhere = elsewhere{}
		for _, number := range slices.Sorted(maps.Keys(batches)) {
			pt.elsewhere.later = append(pt.elsewhere.later, batch{number, batches[number]})
		}
		pt.stopIfEnough()
	}
	// Ever more rarely, since all the shards of a cluster share one file server.
	pause := max(lookEvery, 20*time.Since(began), began.Sub(e.began)/10, time.Duration(e.Shard.Count)*lookEvery/50)
	e.lookDue = time.Now().Add(pause)
}

// elsewhere is what other shards have counted at one point.
type elsewhere struct {
	before result.Results // the sum of their batches that come before this shard's next
	later  []batch        // in order
}

func (pt *point) stopIfEnough() {
	others := &pt.elsewhere
	for ; len(others.later) > 0 && others.later[0].Number < pt.Next; others.later = others.later[1:] {
		if b := others.later[0]; !pt.logged(b.Number) { // every shard runs the first ones
			others.before = others.before.Plus(b.Results)
		}
	}
	if pt.Stopped != "" || others.before == nil {
		return
	}
	progress, _ := pt.rules.Precision(pt.Results.Plus(others.before))
	if pt.Joint = min(1, progress); progress >= 1 {
		pt.Stopped = result.ByErrors
		pt.cancel()
	}
}
