package basic

import (
	"errors"
	"fmt"
	"slices"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/sample"
)

// Limits on the shape of a row.
const (
	maxLanes = 1024
	maxNT    = 64
)

// savedFile is what [Load] learns from a file before it knows the alphabet.
type savedFile struct {
	*array.File
	kind      kind
	described bool
	format    graph.Format
	rows      int64
	// nr, nt and uses are 0 but for observations.
	nr, nt, uses int
}

// openSaved lists a file. Its errors name it.
func openSaved(path, items string) (*savedFile, error) {
	listed, err := array.Open(path)
	if err != nil {
		return nil, err
	}
	f := &savedFile{File: listed}
	if stored, ok := f.Named(descriptionName); ok {
		f.described = true
		f.format, err = readDescription(stored)
	}
	if err == nil {
		err = f.chooseKind(items)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func (f *savedFile) chooseKind(items string) error {
	data := array.Filter(f.Arrays, func(a array.Array) bool { return a.Len() > 1 && !a.IsOwn() && !a.IsTime() })
	kind, first := f.marked(items)
	if kind == nil && len(data) == 1 {
		if items == "auto" {
			items = guessItems(data[0])
		}
		f.Arrays[slices.IndexFunc(f.Arrays, func(a array.Array) bool { return a.Name == data[0].Name })].Name = items
		kind, first = f.marked(items)
	}
	if f.kind = kind; kind == nil {
		return &array.ChoiceError{Problem: "it needs arrays named r, h and noise; antenna and level; or bits, llr, iq or energy. It has", Choices: f.Arrays}
	}
	if !f.described && len(first.Shape) == 2 && first.Shape[0] == 1 && !f.hasGainsForOneRow() {
		first = first.Squeezed() // MATLAB's row vector
	}
	if first.Len() == 0 || len(first.Shape) == 0 {
		return fmt.Errorf("its array %s has no rows", first)
	}
	f.rows = first.Shape[0]
	lanes := first.Len() / f.rows
	if lanes > maxLanes*maxLanes || lanes > maxLanes && len(first.Shape) == 2 {
		return fmt.Errorf("its array %s has over %d columns; transpose it, so that each item is a row", first, maxLanes)
	}
	f.format.Lanes = int(lanes)
	if rates := f.SampleRates(first); !f.described && len(rates) > 0 {
		f.format.Rate = rates[0].Value
	}
	if kind.info().name == "observations" {
		return f.measureObservations(first)
	}
	return nil
}

// marked returns the first kind whose mark the file has, and that array.
func (f *savedFile) marked(items string) (kind, array.Array) {
	for _, k := range kinds {
		for _, mark := range k.info().marks {
			if a, ok := f.Named(mark); ok && (items == "auto" || items == k.info().name) {
				return k, a
			}
		}
	}
	return nil, array.Array{}
}

// guessItems tells apart the streams that save can put in a .npy file.
func guessItems(a array.Array) string {
	switch {
	case a.Type.Complex:
		return "iq"
	case a.Type.Kind != sample.Float:
		return "bits"
	case len(a.Shape) == 1 || a.ColumnMajor && len(a.Squeezed().Shape) == 1:
		return "llr"
	}
	return "energy"
}

// hasGainsForOneRow reports whether a row vector r is one symbol at several antennas.
func (f *savedFile) hasGainsForOneRow() bool {
	h, ok := f.Named("h")
	return ok && len(h.Shape) == 3 && h.Shape[0] == 1 && h.Shape[1] > 1
}

// measureObservations reads the antennas from the shapes of r and h.
func (f *savedFile) measureObservations(r array.Array) error {
	h, hasGains := f.Named("h")
	if _, hasNoise := f.Named("noise"); !hasGains || !hasNoise {
		return errors.New("it has r, but observations also need h, the gains (n, nr, nt), and noise, the variance of the complex noise (n, or one number)")
	}
	values := int64(f.format.Lanes)
	nr := r.Shape[len(r.Shape)-1]
	if len(r.Shape) == 1 {
		nr = 1
	}
	var nt int64
	switch shape := append(slices.Clone(h.Shape), 1, 1); {
	case len(h.Shape) == 3 && (shape[0] == f.rows || shape[0] == 1) && shape[1] > 0 && values%shape[1] == 0:
		nr, nt = shape[1], shape[2]
	case len(h.Shape) > 2:
	case shape[0] == f.rows && (nr == 1 || shape[1] == nr): // MATLAB drops a last axis of 1, and people the middle one
		nt = shape[1] / nr
	case shape[0] == nr:
		nt = shape[1]
	}
	if nt == 0 || nr > maxLanes || nt > maxNT {
		return fmt.Errorf("its arrays %s and %s do not fit; give r the shape (n, nr), and h the shape (n, nr, nt) or (nr, nt), "+
			"with transpose in NumPy or permute in MATLAB", r, h)
	}
	f.nr, f.nt, f.uses = int(nr), int(nt), int(values/nr)
	return nil
}

// firstFrameLength returns how many rows the array frame gives its first frame, or 0 if there is no such array.
func (f *savedFile) firstFrameLength() (int, error) {
	numbers, ok := f.Named("frame")
	if !ok || f.kind.info().frameItems == nil {
		return 0, nil
	}
	if numbers.Len() != f.rows {
		return 0, fmt.Errorf("its array %s should have a frame number for each of the %d rows; correct or remove it", numbers, f.rows)
	}
	cursor := numbers.Cursor()
	defer cursor.Close()
	values, err := cursor.Read(0, int(min(f.rows, maxFrameBits+1)))
	length := slices.IndexFunc(values, func(number complex128) bool { return number != values[0] })
	if length < 0 {
		length = len(values)
	}
	if length > maxFrameBits {
		return 0, fmt.Errorf("its first frame has over %d rows, which is the limit; remove the array frame", maxFrameBits)
	}
	return length, err
}
