package iqfile

import (
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/iqfile/survey"
)

const unclearPairs = "it is not clear which of these are I and Q"

// pairUp makes complex samples of real arrays that hold I and Q: in turn within
// a vector, along a short axis, or as one vector after another.
func (r *Recording) pairUp(path string, file *array.File, arrays []array.Array) (paired []array.Array, err error) {
	if want := r.options.Format.Type; !r.options.Values.mayPair() || want.Known() && !want.Complex {
		return arrays, nil
	}
	var signed []array.Array
	for _, a := range arrays {
		isSigned, err := r.looksSigned(path, a)
		if err != nil {
			return nil, err
		} else if isSigned {
			signed = append(signed, a)
			a = pairAxis(a)
		}
		paired = append(paired, a)
	}
	if len(signed) == len(arrays) {
		if within, err := r.pairWithin(path, arrays); within != nil || err != nil {
			return within, err
		}
	}
	switch {
	case len(signed) == 0 || slices.ContainsFunc(paired, func(a array.Array) bool { return a.Type.Complex }):
		return paired, nil
	case len(arrays) == 1:
		return r.pairChannels(path, arrays[0]), nil
	}
	// A column with no negative value beside one with some may be a magnitude beside its phase.
	unclear := &array.ChoiceError{Problem: unclearPairs, Choices: arrays}
	if len(arrays)%2 != 0 || len(signed) < len(arrays) && !r.ChoseArrays {
		return nil, unclear
	}
	paired = nil
	for pair := range slices.Chunk(arrays, 2) {
		if (file.Cut != "" || file.Unclosed) && len(pair[0].Shape) == 1 && len(pair[1].Shape) == 1 && pair[0].Len() > pair[1].Len() {
			pair[0].Shape = pair[1].Shape
		}
		if !array.CanJoin(pair[0], pair[1]) {
			return nil, unclear
		}
		paired = append(paired, array.Join(pair[0], pair[1]))
	}
	if plainly := len(arrays) == 2 && (r.ChoseArrays || strings.Trim(paired[0].Name, "0123456789+") == ""); !plainly && r.options.Values == Auto {
		r.warnf("%s has the real channels %s, which are read as I and Q in turn; if they are not, set array or values", path, namesOf(arrays))
	}
	return paired, nil
}

// pairWithin makes complex samples of real vectors whose values show that I and
// Q take turns in them, as in a raw file. It returns nil for any others.
func (r *Recording) pairWithin(path string, arrays []array.Array) (paired []array.Array, err error) {
	first, axes := arrays[0], storedAxes(arrays[0])
	unlike := func(a array.Array) bool { return a.Type.Complex || !slices.Equal(storedAxes(a), axes) }
	if len(axes) == 0 || len(axes) > 2 || axes[len(axes)-1] != longestAxis(first) || slices.ContainsFunc(arrays, unlike) {
		return nil, nil
	}
	planes, length := axes[:len(axes)-1], axes[len(axes)-1]
	t := partTrack(path, first, first.Parts[0])
	t.data, t.typ.Complex = t.data.Section(0, length*int64(t.typ.Width)), true
	var antennas int64
	err = t.examine(func(stretches [][]complex64) bool {
		values := make([][]float32, len(stretches))
		for i, stretch := range stretches {
			values[i] = dsp.Floats(stretch)
		}
		pairs, told := survey.PairsInTurn(values)
		antennas = int64(pairs)
		return told
	})
	if alone := len(arrays) == 1 && len(planes) == 0; err != nil || antennas == 0 || antennas > 1 && !alone || length%(2*antennas) != 0 {
		return nil, err
	}
	if r.options.Values == Auto && !r.options.Format.Type.Known() || antennas > 1 {
		r.warnf("%s is real; to judge by its values, they are I and Q in turn, of %s, and are read so; if they are not, set format = %q",
			arrayName(path, first), plural(antennas*int64(len(arrays))*first.Len()/length, "antenna"), first.Parts[0].Type)
	}
	for _, a := range arrays {
		paired = append(paired, asComplex(a, append(slices.Clone(planes), length/(2*antennas), antennas)))
	}
	return paired, nil
}

// pairChannels reads an even number of real rows or columns as I and Q in turn.
func (r *Recording) pairChannels(path string, a array.Array) (paired []array.Array) {
	axes := storedAxes(a)
	if len(axes) != 2 || slices.Min(axes) == 0 || slices.Min(axes)%2 != 0 || slices.Min(axes) > 2*MaxAntennas {
		return []array.Array{a}
	}
	if r.options.Values == Auto && !r.options.Format.Type.Known() {
		r.warnf("%s has %d real channels, which are read as I and Q in turn; if they are not, save complex samples, or set format = %q",
			arrayName(path, a), slices.Min(axes), a.Parts[0].Type)
	}
	if axes[1] <= axes[0] {
		return []array.Array{asComplex(a, []int64{axes[0], axes[1] / 2})}
	}
	part, size := a.Parts[0], 2*axes[1]*int64(a.Parts[0].Type.Size())
	for antenna := range axes[0] / 2 {
		two := array.Array{Name: a.Name, Shape: []int64{2, axes[1]}, Type: a.Type, Properties: a.Properties, Parts: []array.Part{part}}
		if two.Parts[0].Data = part.Data.Section(antenna*size, size); antenna == 0 {
			two.Verify = a.Verify
		}
		paired = append(paired, pairAxis(two))
	}
	return paired
}

// asComplex pairs each stored value with the next. The shape has its slowest axis first.
func asComplex(a array.Array, shape []int64) array.Array {
	part := a.Parts[0]
	part.Type.Complex = true
	a.Type.Complex, a.Shape, a.ColumnMajor, a.Parts = true, shape, false, []array.Part{part}
	return a
}

// looksSigned reports whether an array can be I and Q.
func (r *Recording) looksSigned(path string, a array.Array) (bool, error) {
	if a.Type.Complex || r.options.Values == IQ || r.options.Format.Type.Complex {
		return true, nil
	}
	t := partTrack(path, a, a.Parts[0])
	t.data = t.data.Section(0, a.Len()*int64(t.typ.Size()))
	magnitudes, err := t.holdsMagnitudes()
	return !magnitudes, err
}

// pairAxis makes a real array complex if its last or its first axis has length 2.
func pairAxis(a array.Array) array.Array {
	axes := slices.DeleteFunc(slices.Clone(a.Shape), func(n int64) bool { return n == 1 })
	if a.Type.Complex || len(axes) < 2 {
		return a
	}
	last, part := axes[len(axes)-1] == 2, a.Parts[0]
	switch {
	case last:
		a.Shape = axes[:len(axes)-1]
	case axes[0] == 2:
		a.Shape = axes[1:]
	default:
		return a
	}
	if a.Type.Complex = true; last != a.ColumnMajor {
		part.Type.Complex = true
		a.Parts = []array.Part{part}
		return a
	}
	i, q, half := part, part, a.Len()*int64(part.Type.Size())
	i.Data, q.Data = part.Data.Section(0, half), part.Data.Section(half, half)
	a.Parts = []array.Part{i, q}
	return a
}
