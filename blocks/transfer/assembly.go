package transfer

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Range is a stretch of a file, from its byte First to its byte Last, counted
// from 0.
type Range struct {
	First int64 `json:"first"`
	Last  int64 `json:"last"`
}

// assembly gathers one file's packets. It holds only what has arrived, however
// large the packets claim that the file is.
type assembly struct {
	file   identity
	pieces map[int64][]byte // by offset
	held   int64
}

func (a *assembly) add(p packet) {
	if _, have := a.pieces[p.offset]; !have {
		a.pieces[p.offset] = bytes.Clone(p.data)
		a.held += int64(len(p.data))
	}
}

func (a *assembly) complete() bool { return a.held == a.file.size }

func (a *assembly) String() string {
	return fmt.Sprintf("%s (%d of %d bytes)", a.file, a.held, a.file.size)
}

func (a *assembly) missing() []Range {
	ranges := []Range{}
	var next int64
	for _, offset := range append(slices.Sorted(maps.Keys(a.pieces)), a.file.size) {
		if offset > next {
			ranges = append(ranges, Range{next, offset - 1})
		}
		next = offset + int64(len(a.pieces[offset]))
	}
	return ranges
}

// content returns the complete file, and whether it has the hash that its
// packets state.
func (a *assembly) content() ([]byte, bool) {
	whole := make([]byte, a.file.size)
	for offset, piece := range a.pieces {
		copy(whole[offset:], piece)
	}
	return whole, identify(whole) == a.file
}

func listRanges(ranges []Range) string {
	const shown = 100
	var parts []string
	for _, r := range ranges[:min(shown, len(ranges))] {
		parts = append(parts, fmt.Sprintf("%d-%d", r.First, r.Last))
	}
	if len(ranges) > shown {
		parts = append(parts, fmt.Sprintf("and %d more, which --json lists", len(ranges)-shown))
	}
	return strings.Join(parts, ", ")
}
