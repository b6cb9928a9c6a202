package iqfile

import (
	"fmt"
	"slices"

	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/table"
)

// choose returns the arrays that the user names, or else those that can only be the samples.
func (r *Recording) choose(path string, file *array.File) (chosen []array.Array, err error) {
	if len(file.Arrays) == 1 && file.Arrays[0].Name == "" {
		return file.Arrays, nil
	}
	for _, name := range r.options.Arrays {
		a, err := file.Find(name)
		if err != nil {
			return nil, err
		}
		chosen, r.ChoseArrays = append(chosen, a), true
	}
	if chosen != nil {
		return r.joinPairs(chosen), nil
	}
	// Anything shorter is likelier to be gains, taps or settings.
	const fewestSamples = 256
	candidates := array.Filter(r.joinPairs(file.Arrays), func(a array.Array) bool { return (a.Len() > 1 || file.Columns) && !a.IsOwn() })
	narrow := func(keep func(array.Array) bool) {
		if kept := array.Filter(candidates, keep); len(kept) > 0 {
			candidates = kept
		}
	}
	narrow(func(a array.Array) bool { return a.Len()/longestAxis(a) <= 2*MaxAntennas })
	narrow(func(a array.Array) bool { return longestAxis(a) >= fewestSamples })
	narrow(func(a array.Array) bool { return !a.IsTime() })
	long := candidates
	narrow(func(a array.Array) bool { return a.Type.Complex || !file.Columns && slices.Contains(a.Shape, 2) })
	apart := func(a array.Array) bool {
		return !file.Columns || array.Owner(a.Name) != array.Owner(candidates[0].Name) && file.Format != array.CSV ||
			a.Len() > 2*candidates[0].Len() || 2*a.Len() < candidates[0].Len()
	}
	switch {
	case len(candidates) == 0:
		return nil, fmt.Errorf("%s holds no array of samples; save them as complex numbers, or as I and Q", path)
	case slices.ContainsFunc(candidates[1:], apart):
		return nil, &array.ChoiceError{Problem: "several of its arrays could be the samples", Choices: candidates}
	case len(candidates) > 1 && r.options.Values == Auto && slices.ContainsFunc(candidates, hasAngularUnit):
		return nil, &array.ChoiceError{Problem: unclearPairs, Choices: candidates}
	case len(long) > len(candidates):
		r.warnf("%s is read for %s alone; to read another of its arrays, set array", path, namesOf(candidates))
	case len(candidates) > 1 && candidates[0].Type.Complex:
		r.warnf("%s is read as %d antennas, %s; to read fewer, set array", path, len(candidates), namesOf(candidates))
	}
	return candidates, nil
}

func hasAngularUnit(a array.Array) bool { return a.Unit.Quantity == table.Angle }

func (r *Recording) joinPairs(arrays []array.Array) []array.Array {
	if !r.options.Values.mayPair() {
		return arrays
	}
	return array.JoinPairs(arrays)
}

func namesOf(arrays []array.Array) string { return array.QuoteNames(array.Names(arrays)) }
