package main

import (
	"errors"
	"fmt"
)

// entry is what smflow is compared with.
type entry struct {
	name string
	// variants are its tunings. Each is tried once, and the fastest goes on.
	variants []program
}

// work is something that any build of smflow can be asked to do.
type work func(binary string) program

// compare is [bench.race] for a whole run of smflow, with the older build among the peers.
func (b *bench) compare(name, unit string, w work, agree func(ours, theirs measurement) error, entries ...entry) error {
	if b.older != "" {
		entries = append(entries, entry{"the older build", []program{w(b.older)}})
	}
	return b.race(name, unit, w(b.binary), agree, entries...)
}

// race runs smflow and the peers in turn, so that a busy spell slows all alike,
// and adds a row for each peer. agree checks that a peer did the same work.
func (b *bench) race(work, unit string, ours program, agree func(ours, theirs measurement) error, entries ...entry) error {
	var best measurement
	theirs, failures := make([]measurement, len(entries)), make([]error, len(entries))
	for range b.rounds {
		if _, err := improve(&best, ours); err != nil {
			return err
		}
		for i := range entries {
			for _, variant := range entries[i].variants {
				faster, err := improve(&theirs[i], variant)
				if failures[i] = err; err != nil && !errors.As(err, new(missing)) {
					return err
				}
				if faster {
					entries[i].variants = []program{variant}
				}
			}
		}
	}
	if len(entries) == 0 {
		b.addRatio(work, unit, best, "", measurement{}, nil)
	}
	for i, e := range entries {
		if failures[i] == nil {
			if err := agree(best, theirs[i]); err != nil {
				return fmt.Errorf("%s did not do what smflow did: %w", e.name, err)
			}
		}
		b.addRatio(work, unit, best, e.name, theirs[i], failures[i])
		work = ""
	}
	return nil
}

// improve runs p once, and keeps the result if it is the fastest yet.
func improve(best *measurement, p program) (bool, error) {
	m, err := p()
	if err != nil || best.Seconds > 0 && m.rate() <= best.rate() {
		return false, err
	}
	*best = m
	return true, nil
}

func sameItems(ours, theirs measurement) error {
	if ours.Items != theirs.Items {
		return fmt.Errorf("%.0f items against %.0f", theirs.Items, ours.Items)
	}
	return nil
}
