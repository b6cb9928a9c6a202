package stream

import (
	"cmp"
	"slices"

	"github.com/smflow/smflow/graph"
)

// PastChanges is the attribute of a recorded or saved stream whose settings changed while it was made.
type PastChanges []PastChange

// PastChange is a [graph.Change] as files keep it.
type PastChange struct {
	Time  float64 `json:"time"`
	Name  string  `json:"name"`
	Value string  `json:"value"`
}

// And returns these changes with those of the present run, in order of time.
func (past PastChanges) And(present []graph.Change) PastChanges {
	all := slices.Clone(past)
	for _, c := range present {
		all = append(all, PastChange(c))
	}
	slices.SortStableFunc(all, func(a, b PastChange) int { return cmp.Compare(a.Time, b.Time) })
	return all
}
