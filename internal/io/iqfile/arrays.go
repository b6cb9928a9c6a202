package iqfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
)

// addArrays adds the samples in a file of NumPy, MATLAB or LabVIEW, or in a table.
func (r *Recording) addArrays(path string, file *array.File) error {
	r.setContainer(Container(file.Format))
	if err := r.report(path, file.Cut, nil); err != nil {
		return err
	}
	if file.Format == array.NumPy {
		r.fitToFile(path, &file.Arrays[0])
	}
	chosen, err := r.choose(path, file)
	if err == nil {
		if chosen, err = file.Magnitudes(chosen); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		r.warnOfDetectors(path, chosen)
		chosen, err = r.pairUp(path, file, chosen)
	}
	if choice, ok := errors.AsType[*array.ChoiceError](err); ok {
		return &SettingError{"array", fmt.Sprintf("%s: %v; set array to the one that holds the samples, or to a list with one for each antenna%s", path, choice, orValues(choice))}
	} else if err != nil {
		return err
	}
	for _, a := range chosen {
		if err := cmp.Or(r.addArray(path, a), r.takeRate(path, file.SampleRates(a))); err != nil {
			return err
		}
		r.Frequency = cmp.Or(r.Frequency, file.Frequency(a))
	}
	return r.report(path, "", file.Warnings)
}

// orValues is the other way out of a choice among real arrays.
func orValues(choice *array.ChoiceError) string {
	if choice.Problem != unclearPairs {
		return ""
	}
	return `; if each is the output of a detector, set values = "energy" or "magnitude"`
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

func arrayName(path string, a array.Array) string {
	if a.Name == "" {
		return path
	}
	return array.QuoteNames([]string{a.Name}) + " in " + path
}

// addArray adds an array whose longer axis is time, and whose shorter is antennas.
func (r *Recording) addArray(path string, a array.Array) error {
	name := arrayName(path, a)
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
	t := track{name: path, path: path, data: part.Data, typ: part.Type, meant: a.Type, scale: part.Scale, channels: 1, typeSource: fromHeader, unit: a.Unit}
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
