package iqfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
)

// addArrays adds the samples in a file of NumPy, MATLAB or LabVIEW, or in a table.
func (r *Recording) addArrays(path string, file *array.File) error {
	r.setContainer(Container(file.Format))
	if err := r.report(path, file.Cut, file.Warnings); err != nil {
		return err
	}
	if file.Format == array.NumPy {
		r.fitToFile(path, &file.Arrays[0])
	}
	chosen, err := r.choose(path, file)
	if err == nil {
		chosen, err = r.pairUp(path, file, chosen)
	}
	if choice, ok := errors.AsType[*array.ChoiceError](err); ok {
		return &SettingError{"array", fmt.Sprintf("%s: %v; set array to the one that holds the samples, or to a list with one for each antenna", path, choice)}
	} else if err != nil {
		return err
	}
	for _, a := range chosen {
		if err := cmp.Or(r.addArray(path, a), r.takeRate(path, file.SampleRates(a))); err != nil {
			return err
		}
		r.Frequency = cmp.Or(r.Frequency, file.Frequency(a))
	}
	return nil
}

func (r *Recording) takeRate(path string, rates []array.Property) error {
	if len(rates) == 0 {
		return nil
	}
	// Rounded times give a rate that is a little off.
	differs := func(p array.Property) bool { return math.Abs(p.Value/rates[0].Value-1) > 1e-3 }
	if i := slices.IndexFunc(rates, differs); i >= 0 && r.SampleRate == 0 {
		r.warnf("%s gives %.10g samples a second in %.60q, which is used, and %.10g in %.60q; if that is wrong, set sample_rate",
			path, rates[0].Value, rates[0].Name, rates[i].Value, rates[i].Name)
	}
	return r.setSampleRate(path, rates[0].Value)
}

// fitToFile squares a .npy file's header with its size. They differ if its writer was killed.
func (r *Recording) fitToFile(path string, a *array.Array) {
	size, promised := a.Parts[0].Data.Size, a.Len()*int64(a.Type.Size())
	if axes := storedAxes(*a); size > 0 && promised == 0 && axes[0] == 0 && !slices.Contains(axes[1:], 0) {
		r.warnUnfinished(path)
		time := slices.Index(a.Shape, 0)
		a.Shape[time] = 1
		a.Shape[time] = size / (a.Len() * int64(a.Type.Size()))
	} else if r.warnIfShort(path, promised, size); size > promised {
		r.warnf("%s has %s after its array, which are not read", path, plural(size-promised, "byte"))
	}
}

// storedAxes returns the axes longer or shorter than 1, slowest first.
func storedAxes(a array.Array) []int64 {
	axes := slices.DeleteFunc(slices.Clone(a.Shape), func(n int64) bool { return n == 1 })
	if a.ColumnMajor {
		slices.Reverse(axes)
	}
	return axes
}

func longestAxis(a array.Array) int64 { return slices.Max(append(storedAxes(a), 1)) }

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
	candidates := array.Filter(r.joinPairs(file.Arrays), func(a array.Array) bool { return a.Len() > 1 || file.Columns })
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
	case len(long) > len(candidates):
		r.warnf("%s is read for %s alone; to read another of its arrays, set array", path, namesOf(candidates))
	case len(candidates) > 1 && candidates[0].Type.Complex:
		r.warnf("%s is read as %d antennas, %s; to read fewer, set array", path, len(candidates), namesOf(candidates))
	}
	return candidates, nil
}

func (r *Recording) joinPairs(arrays []array.Array) []array.Array {
	if !r.options.Values.mayPair() {
		return arrays
	}
	return array.JoinPairs(arrays)
}

func namesOf(arrays []array.Array) string {
	const mostNamed = 4
	var names []string
	for _, a := range arrays[:min(len(arrays), mostNamed)] {
		names = append(names, fmt.Sprintf("%.60q", a.Name))
	}
	if len(arrays) > mostNamed {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}

// pairUp makes complex samples of real arrays that hold I and Q: along an axis
// of length 2, or as one vector after another.
func (r *Recording) pairUp(path string, file *array.File, arrays []array.Array) (paired []array.Array, err error) {
	if want := r.options.Format.Type; !r.options.Values.mayPair() || want.Known() && !want.Complex {
		return arrays, nil
	}
	signed := 0
	for _, a := range arrays {
		isSigned, err := r.looksSigned(path, a)
		if err != nil {
			return nil, err
		} else if isSigned {
			signed++
			a = pairAxis(a)
		}
		paired = append(paired, a)
	}
	if len(paired) == 1 || signed == 0 || slices.ContainsFunc(paired, func(a array.Array) bool { return a.Type.Complex }) {
		return paired, nil
	}
	// A column with no negative value beside one with some may be a magnitude beside its phase.
	unclear := &array.ChoiceError{Problem: "it is not clear which of these are I and Q", Choices: arrays}
	if len(arrays)%2 != 0 || signed < len(arrays) && !r.ChoseArrays {
		return nil, unclear
	}
	paired = nil
	for pair := range slices.Chunk(arrays, 2) {
		if file.Cut != "" && len(pair[0].Shape) == 1 && len(pair[1].Shape) == 1 {
			pair[0].Shape = pair[1].Shape
		}
		if !array.CanJoin(pair[0], pair[1]) {
			return nil, unclear
		}
		paired = append(paired, array.Join(pair[0], pair[1]))
	}
	if plainly := len(arrays) == 2 && (r.ChoseArrays || strings.Trim(paired[0].Name, "0123456789+") == ""); !plainly && r.options.Values == Auto {
		r.warnf("%s has the real channels %s, which are read as I and Q in turn; if they are not, set array", path, namesOf(arrays))
	}
	return paired, nil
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

// addArray adds an array whose longer axis is time, and whose shorter is antennas.
func (r *Recording) addArray(path string, a array.Array) error {
	name := path
	if a.Name != "" {
		name = fmt.Sprintf("%.60q in %s", a.Name, path)
	}
	planes, samples, channels := int64(1), int64(1), 1
	switch axes := storedAxes(a); {
	case len(axes) == 0:
	case len(axes) == 1:
		samples = axes[0]
	case len(axes) > 2 || min(axes[0], axes[1]) > MaxAntennas:
		return fmt.Errorf("%s: an array with axes of %v is not a recording of up to %d antennas; save complex samples of shape (samples,) or (antennas, samples)",
			name, a.Shape, MaxAntennas)
	case axes[1] == 0 && axes[0] <= MaxAntennas || 0 < axes[0] && axes[0] < axes[1]:
		planes, samples = max(1, axes[0]), axes[1]
	default:
		samples, channels = axes[0], int(min(max(1, axes[1]), MaxAntennas+1))
	}
	if a.Verify != nil {
		r.checks = append(r.checks, check{name, a.Verify})
	}
	for plane := range planes {
		for i, part := range a.Parts {
			t := partTrack(path, a, part)
			t.name, t.channels, t.quadrature = name, channels, i == 1
			if planes > 1 {
				t.name = fmt.Sprintf("antenna %d of %s", plane, name)
			}
			length := samples * int64(t.stride())
			// Only the track that reaches the end need read on to the checksum.
			t.data, t.early = part.Data.Section(plane*length, length), plane < planes-1
			if want := r.options.Format.Type; len(a.Parts) == 2 && (!want.Known() || want == a.Type) {
				r.tracks = append(r.tracks, t)
			} else if len(a.Parts) == 2 {
				return formatErrorf("%s says that it holds %s, but format is %s; leave format at auto", name, a.Type, want)
			} else if err := r.addDeclared(t); err != nil {
				return err
			}
		}
	}
	return nil
}

// partTrack reads stored numbers as the samples of the array's own type.
func partTrack(path string, a array.Array, part array.Part) track {
	t := track{name: path, path: path, data: part.Data, typ: part.Type, meant: a.Type, scale: part.Scale, channels: 1, typeSource: fromHeader}
	switch {
	case t.scale != nil || a.Type.Kind == sample.Float && part.Type.Kind == sample.Float:
	// No converter has 64 bits, so these are counts with no full scale.
	case a.Type.Kind == sample.Float || a.Type.Width == 8:
		t.scale, t.meant = &array.Scale{Gain: 1}, sample.Type{Kind: sample.Float, Width: 8}
	case !a.Type.SameValues(part.Type):
		if t.scale = (&array.Scale{Gain: math.Ldexp(1, 1-8*a.Type.Width)}); a.Type.Kind == sample.Unsigned {
			t.scale.Offset = -1
		}
	}
	return t
}

// listArrays returns nil for a file that is in none of the formats of arrays.
func (r *Recording) listArrays(file blob.Blob) (*array.File, error) {
	arrays, err := array.List(file)
	if errors.Is(err, array.ErrNoFormat) || err != nil && r.options.Trust && r.rawType(file).Known() {
		return nil, nil
	} else if foreign, ok := errors.AsType[*array.ForeignError](err); ok {
		return nil, fmt.Errorf("%s is %s; %s", file.Path, foreign.What, foreign.Cure)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	return arrays, nil
}
