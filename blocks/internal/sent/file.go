// Package sent gives the data of any frame, from a seed or from a user's file, to
// the bit source that sends it and to the counters that compare with it.
package sent

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/array"
)

// maxStarts limits the array start, which is held in memory.
const maxStarts = 1 << 22

// File is what the parameter sent names: bits, the two indices of symbols, or a codebook's words.
type File struct {
	path string
	// An array that the file lacks is nil.
	bits, antenna, level, word, frame *array.Array
	starts                            []float64
	startTolerance                    float64
	cursors                           []*array.Cursor
}

// Open is for the Setup of a block with the parameter sent. It returns nil if the
// graph is only being checked and the file does not exist yet.
func Open(env *graph.Env, path string) (*File, error) {
	env.Reads(path)
	listed, err := array.Open(path)
	if errors.Is(err, fs.ErrNotExist) && env.Checking() {
		env.Notef("%s does not exist yet, so its contents were not checked", path)
		return nil, nil
	}
	f := &File{path: path}
	if err == nil {
		for _, warning := range listed.Warnings {
			env.Notef("%s %s", path, warning)
		}
		if err = f.choose(listed); err != nil {
			err = fmt.Errorf("%s: %w", path, err)
		}
	}
	if err != nil {
		return nil, graph.BadParam("sent", "%v", err)
	}
	return f, nil
}

func (f *File) choose(listed *array.File) error {
	named := func(name string) *array.Array {
		a, ok := listed.Named(name)
		if !ok {
			return nil
		}
		a = a.Squeezed()
		return &a
	}
	if f.bits, f.frame = named("bits"), named("frame"); f.bits == nil {
		f.antenna, f.level, f.word = named("antenna"), named("level"), named("word")
	}
	if f.data() == nil {
		others := array.Filter(listed.Arrays, func(a array.Array) bool {
			return a.Len() > 1 && !a.IsOwn() && !a.IsTime() && a.Name != "start" && a.Name != "frame"
		})
		if len(others) != 1 {
			return &array.ChoiceError{Problem: "it needs an array named bits, or two named antenna and level, and has", Choices: listed.Arrays}
		}
		only := others[0].Squeezed()
		f.bits = &only
	}
	switch data := f.data(); {
	case data.Len() == 0:
		return fmt.Errorf("the array %s is empty", data)
	case len(data.Shape) > 2:
		return fmt.Errorf("the array %s has %d axes; give a vector, or a row for each frame", data, len(data.Shape))
	case f.antenna != nil && f.level != nil && !slices.Equal(f.antenna.Shape, f.level.Shape):
		return fmt.Errorf("the arrays %s and %s differ in shape; give both an entry for each symbol", f.antenna, f.level)
	case f.frame != nil && !slices.Equal(f.frame.Shape, data.Shape):
		f.frame = nil // not the array that save writes
	}
	if start := named("start"); start != nil && start.Len() > 1 {
		return f.readStarts(*start)
	}
	return nil
}

func (f *File) readStarts(start array.Array) error {
	if start.Len() > maxStarts {
		return fmt.Errorf("the array %s has more than %d entries, which is the limit; decode the recording in parts", start, maxStarts)
	}
	values, err := start.All()
	f.startTolerance = math.Inf(1)
	for i, value := range values {
		if f.starts = append(f.starts, real(value)); i > 0 {
			f.startTolerance = min(f.startTolerance, (f.starts[i]-f.starts[i-1])/4)
		}
	}
	if err == nil && !(f.startTolerance > 0) {
		return errors.New("the array start does not rise; give the first sample of each frame, in order, or leave it out")
	}
	return err
}

func (f *File) data() *array.Array { return cmp.Or(f.bits, f.antenna, f.level, f.word) }

// HoldsSymbols reports whether the data means nothing without an alphabet.
func (f *File) HoldsSymbols() bool { return f.bits == nil }

// HasStarts reports whether the file says where in the recording each frame lies.
func (f *File) HasStarts() bool { return f.starts != nil }

// FrameAt returns the number of the frame that starts near a sample: within a
// quarter of the least distance between two frames.
func (f *File) FrameAt(sample float64) (int64, bool) {
	i, _ := slices.BinarySearch(f.starts, sample-f.startTolerance)
	return int64(i), i < len(f.starts) && f.starts[i] <= sample+f.startTolerance
}

// Close gives back the files that reading has opened.
func (f *File) Close() {
	for _, c := range f.cursors {
		c.Close()
	}
}

// column reads an array of indices.
type column struct {
	name   string
	cursor *array.Cursor // nil if the file lacks the array, and all are 0
	limit  int
}

func (f *File) column(a *array.Array, name string, limit int, transposed bool) column {
	c := column{name: name, limit: limit}
	if a != nil {
		if c.cursor = a.Cursor(); transposed {
			c.cursor = a.Transposed().Cursor()
		}
		f.cursors = append(f.cursors, c.cursor)
	}
	return c
}

// each passes on n indices from a place, once it has checked them.
func (c column) each(from int64, n int, visit func(k, index int)) error {
	if c.cursor == nil {
		return nil
	}
	values, err := c.cursor.Read(from, n)
	for k, value := range values {
		index := int(real(value))
		if value != complex(float64(index), 0) || index < 0 || index >= c.limit {
			cure := fmt.Sprintf("it must be a whole number from 0 to %d, so check the alphabet, and subtract 1 from MATLAB's indices", c.limit-1)
			if c.name == "bits" {
				cure = "bits must be 0 or 1, and symbols go in two arrays named antenna and level"
			}
			return fmt.Errorf("entry %d of %s is %s; %s", from+int64(k), c.name, array.Brief(value), cure)
		}
		visit(k, index)
	}
	return err
}
