package transfer

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Range is a stretch of a file, from its byte First to its byte Last, counted
// from 0.
type Range struct {
	First int64 `json:"first"`
	Last  int64 `json:"last"`
}

// assembly gathers the packets of one plan. It holds only what has arrived,
// however large the packets claim that the file is.
type assembly struct {
	plan
	pieces  map[int64][]byte // by index
	inGroup map[int64]int64  // how many of them each group has
	held    int64            // bytes of the file that came as they are
}

func newAssembly(p plan) *assembly {
	return &assembly{plan: p, pieces: map[int64][]byte{}, inGroup: map[int64]int64{}}
}

func (a *assembly) add(p packet) {
	if _, have := a.pieces[p.index]; have || a.enough(a.groupOf(p.index)) {
		return
	}
	a.pieces[p.index] = bytes.Clone(p.data)
	a.inGroup[a.groupOf(p.index)]++
	from, to := a.span(p.index)
	a.held += to - from
}

func (a *assembly) enough(group int64) bool { return a.inGroup[group] == a.needed(group) }

// lacking returns the fewest further packets that can complete the file.
func (a *assembly) lacking() int64 { return a.packets() - int64(len(a.pieces)) }

func (a *assembly) String() string {
	known := a.held
	if a.lacking() == 0 {
		known = a.file.size
	}
	return fmt.Sprintf("%s (%d of %d bytes)", a.file, known, a.file.size)
}

// missing lists the bytes that neither came nor can be rebuilt, and counts them.
func (a *assembly) missing() (ranges []Range, total int64) {
	var known []int64
	for index := range a.pieces {
		if index < a.packets() && !a.enough(a.groupOf(index)) {
			known = append(known, index)
		}
	}
	for group := range a.inGroup {
		for index := group; a.enough(group) && index < a.packets(); index += a.groups() {
			known = append(known, index)
		}
	}
	slices.Sort(known)
	ranges = []Range{}
	var next int64
	for _, index := range append(known, a.packets()) {
		from, to := a.span(index)
		if from > next {
			ranges, total = append(ranges, Range{next, from - 1}), total+from-next
		}
		next = to
	}
	return ranges, total
}

// content returns a file that lacks no packet.
func (a *assembly) content() ([]byte, error) {
	whole := make([]byte, a.packets()*a.capacity)
	for index, piece := range a.pieces {
		if index < a.packets() {
			copy(whole[index*a.capacity:], piece)
		}
	}
	if err := a.rebuild(whole, a.pieces); err != nil {
		return nil, err
	}
	if whole = whole[:a.file.size]; identify(whole) != a.file {
		return nil, errors.New("every packet passed its CRC, but the file does not match its SHA-256; send it again")
	}
	return whole, nil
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
