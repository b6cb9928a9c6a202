package fec

import "slices"

const (
	laneStep = 32  // checks that the kernel takes at a time
	maxLanes = 128 // keeps a layer within the first cache
)

// schedule lays out a code for layered decoding. Each 1 of the matrix has a
// slot. A bit's running LLR moves from one of its slots to the next as the
// layers take their turns, so nothing has to be scattered back.
type schedule struct {
	layers []layer
	slots  int
	// load and unload move a word's bits to and from the slots in which they
	// rest between iterations.
	load, unload moves
}

// layer is a set of checks of one degree that share no bit, and so can be
// updated side by side. Check i has its bit j in slot start + j·lanes + i.
type layer struct {
	start, end int
	lanes      int
	fetch      moves
}

func newSchedule(n int, checks [][]int) schedule {
	var s schedule
	groups := disjointGroups(n, checks)
	latest := slices.Repeat([]int{-1}, n)
	eachSlot := func(l layer, group [][]int, visit func(slot, bit int)) {
		for j := range group[0] {
			for i, check := range group {
				visit(l.start+j*l.lanes+i, check[j])
			}
		}
	}
	for _, group := range groups {
		l := layer{start: s.slots, lanes: (len(group) + laneStep - 1) / laneStep * laneStep}
		l.end = l.start + l.lanes*len(group[0])
		eachSlot(l, group, func(slot, bit int) { latest[bit] = slot })
		s.layers, s.slots = append(s.layers, l), l.end
	}
	for bit := range latest {
		if latest[bit] < 0 { // in no check
			latest[bit] = s.slots
			s.slots++
		}
		s.load.add(latest[bit], bit)
		s.unload.add(bit, latest[bit])
	}
	for i, group := range groups {
		l := &s.layers[i]
		eachSlot(*l, group, func(slot, bit int) {
			l.fetch.add(slot, latest[bit])
			latest[bit] = slot
		})
	}
	return s
}

// disjointGroups puts each check into the first group that can take it. The
// block rows of a quasi-cyclic code come out as groups.
func disjointGroups(n int, checks [][]int) (groups [][][]int) {
	groupsOf := make([][]int, n)
	open := map[int][]int{} // groups with room, by degree
	var barredTo []int      // for each group, the latest check that shares a bit with it
	for index, check := range checks {
		degree := len(check)
		if degree == 0 {
			continue
		}
		for _, bit := range check {
			for _, g := range groupsOf[bit] {
				barredTo[g] = index
			}
		}
		at := slices.IndexFunc(open[degree], func(g int) bool { return barredTo[g] != index })
		if at < 0 {
			at, open[degree] = len(open[degree]), append(open[degree], len(groups))
			groups, barredTo = append(groups, nil), append(barredTo, index)
		}
		g := open[degree][at]
		if groups[g] = append(groups[g], check); len(groups[g]) == maxLanes {
			open[degree] = slices.Delete(open[degree], at, at+1)
		}
		for _, bit := range check {
			groupsOf[bit] = append(groupsOf[bit], g)
		}
	}
	return groups
}

// moves is a list of copies, joined into runs. A quasi-cyclic code needs two
// runs for a block, and a random one a run for each bit.
type moves [][3]int32 // to, from and length

func (m *moves) add(to, from int) {
	if n := len(*m); n > 0 {
		if last := &(*m)[n-1]; int(last[0]+last[2]) == to && int(last[1]+last[2]) == from {
			last[2]++
			return
		}
	}
	*m = append(*m, [3]int32{int32(to), int32(from), 1})
}

// apply trusts that the runs lie within dst and src.
func (m moves) apply(dst, src []int16) {
	for _, run := range m[copyRunsVector(dst, src, m):] {
		copy(dst[run[0]:][:run[2]], src[run[1]:])
	}
}
