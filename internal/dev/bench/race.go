package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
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
	programs, failures := []program{ours}, make([]error, len(entries))
	for i, e := range entries {
		fastest, err := fastestOf(e.variants)
		if err != nil {
			return err
		}
		programs = append(programs, func() (measurement, error) {
			m, err := fastest()
			if errors.As(err, new(missing)) {
				failures[i], err = err, nil
			}
			return m, err
		})
	}
	medians, err := b.inTurn(programs...)
	if err != nil {
		return err
	}
	median, theirs := medians[0], medians[1:]
	if len(entries) == 0 {
		b.addRatio(work, unit, median, "", measurement{}, nil)
	}
	for i, e := range entries {
		if failures[i] == nil {
			if err := agree(median, theirs[i]); err != nil {
				return fmt.Errorf("%s did not do what smflow did: %w", e.name, err)
			}
		}
		b.addRatio(work, unit, median, e.name, theirs[i], failures[i])
		work = ""
	}
	return nil
}

// inTurn runs each program once a round, and returns each one's median run.
func (b *bench) inTurn(programs ...program) ([]measurement, error) {
	runs := make([][]measurement, len(programs))
	for round := range b.rounds {
		for turn := range programs {
			i := turn
			if round%2 == 1 { // a run is slower after one that left a core idle, so the order alternates
				i = len(programs) - 1 - turn
			}
			m, err := programs[i]()
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], m)
		}
	}
	var medians []measurement
	for _, all := range runs {
		slices.SortFunc(all, func(x, y measurement) int { return cmp.Compare(x.rate(), y.rate()) })
		medians = append(medians, all[len(all)/2])
	}
	return medians, nil
}

// fastestOf tries each variant once, if there is a choice.
func fastestOf(variants []program) (program, error) {
	fastest, best := variants[0], 0.0
	for i := 0; len(variants) > 1 && i < len(variants); i++ {
		m, err := variants[i]()
		if err != nil && !errors.As(err, new(missing)) {
			return nil, err
		}
		if m.rate() > best {
			fastest, best = variants[i], m.rate()
		}
	}
	return fastest, nil
}

func sameItems(ours, theirs measurement) error {
	if ours.Items != theirs.Items {
		return fmt.Errorf("%.0f items against %.0f", theirs.Items, ours.Items)
	}
	return nil
}
