// Package array reads and writes named arrays of numbers, in the files of
// NumPy, MATLAB, LabVIEW and spreadsheets. Each format has a file of its own
// here. Arrays stream both ways, so memory does not depend on their length.
package array

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/sample"
	"github.com/smflow/smflow/internal/io/table"
)

// Limits on what is read.
const (
	// MaxArrays bounds the arrays, channels or columns of a file.
	MaxArrays = 4096
	maxAxes   = 32
	// maxElements keeps sizes in bytes far from overflow.
	maxElements = 1 << 56
)

// File lists what a file holds.
type File struct {
	Format string
	Arrays []Array
	// Columns is set if the arrays are channels or columns, which stand side by
	// side, and not variables that may have nothing to do with each other.
	Columns bool
	// Properties are the single numbers that describe all arrays.
	Properties []Property
	// Cut says how the file is cut short, if the arrays hold what is left.
	Cut      string
	Unclosed bool     // its writer was killed, so some channels may end before others
	Warnings []string // each is a clause that follows the file's name
}

// Property is a named number.
type Property struct {
	Name  string
	Value float64
}

// Array says where an array's elements are, and how they are stored.
type Array struct {
	Name  string
	Shape []int64
	// ColumnMajor is set if the first index runs fastest in storage, not the last.
	ColumnMajor bool
	// Type is that of the elements, which may be stored in a narrower one.
	Type sample.Type
	// Parts hold the elements, or their real parts and then their imaginary ones.
	Parts      []Part
	Properties []Property
	// Unit is what the file says of the values. Its prefix is already part of their Scale.
	Unit table.Unit
	// Verify, unless nil, compares the data with a checksum that reading leaves unchecked.
	Verify func(context.Context) error
}

// Part is a run of stored numbers.
type Part struct {
	Data blob.Blob
	Type sample.Type
	// Scale, unless nil, turns what is stored into what is meant.
	Scale *Scale
}

// Scale is the map from x to Gain·x + Offset.
type Scale struct{ Gain, Offset float64 }

// Value returns what the first stored number in b means.
func (p Part) Value(b []byte) float64 {
	if p.Scale != nil {
		return p.Scale.Gain*p.Type.Value(b) + p.Scale.Offset
	}
	return p.Type.Value(b)
}

// Len returns the number of elements.
func (a Array) Len() int64 {
	n, _ := elements(a.Shape)
	return n
}

// elements multiplies the axes, and refuses a shape that no file could hold.
func elements(shape []int64) (n int64, ok bool) {
	n = 1
	for _, axis := range shape {
		if axis < 0 || axis > maxElements/n {
			return 0, false
		}
		n *= max(axis, 1)
	}
	if slices.Contains(shape, 0) {
		n = 0
	}
	return n, len(shape) <= maxAxes
}

// String describes the array for a list of choices.
func (a Array) String() string {
	axes := strings.ReplaceAll(strings.Trim(fmt.Sprint(a.Shape), "[]"), " ", "×")
	if a.Type.Complex {
		return fmt.Sprintf("%s (%s complex)", QuoteNames([]string{a.Name}), axes)
	}
	return fmt.Sprintf("%s (%s real)", QuoteNames([]string{a.Name}), axes)
}

// QuoteNames lists the first few of some names. Each is whole, so that it can be copied into a setting.
func QuoteNames(names []string) string {
	const mostNamed = 4
	var quoted []string
	for _, name := range names[:min(len(names), mostNamed)] {
		quoted = append(quoted, fmt.Sprintf("%.*q", maxTDMSText, name))
	}
	if len(names) > mostNamed {
		quoted = append(quoted, "…")
	}
	return strings.Join(quoted, ", ")
}

// Names returns the names of some arrays.
func Names(arrays []Array) (names []string) {
	for _, a := range arrays {
		names = append(names, a.Name)
	}
	return names
}

func (f *File) warnf(format string, args ...any) {
	f.Warnings = append(f.Warnings, fmt.Sprintf(format, args...))
}

// format is one kind of file.
type format struct {
	name      string
	extension string
	// is recognises the format by the first HeadBytes of a file.
	is   func(head []byte) bool
	list func(blob.Blob) (*File, error)
	// write is nil for a format that is only read.
	write func(*Writer) error
}

// HeadBytes is how much of a file's start tells its kind.
const HeadBytes = 512

// The names of the formats.
const (
	NumPy   = "NumPy"
	NPZ     = "NumPy archive"
	MATLAB  = "MATLAB"
	TDMS    = "TDMS"
	CSV     = "CSV"
	LabVIEW = "LabVIEW binary"
)

// formats has the surest signatures first.
var formats = []format{
	{NumPy, ".npy", isNPY, listNPY, writeNPY},
	{NPZ, ".npz", blob.IsZip, listNPZ, writeNPZ},
	{MATLAB, ".mat", isMAT, listMAT, writeMAT},
	{TDMS, ".tdms", isTDMS, listTDMS, nil},
	{CSV, ".csv", table.IsText, listCSV, writeCSV},
}

func formatByName(path string) (format, bool) {
	i := slices.IndexFunc(formats, func(f format) bool { return strings.EqualFold(f.extension, filepath.Ext(path)) })
	if i < 0 {
		return format{}, false
	}
	return formats[i], true
}

// IsExtension reports whether an extension, such as ".mat", is one of the formats'.
func IsExtension(ext string) bool {
	_, ok := formatByName(ext)
	return ok
}

// ErrNoFormat is the error of [List] for a file in none of the formats.
var ErrNoFormat = errors.New("it is not a file of NumPy, MATLAB or LabVIEW, nor a table; save the array as .npy, .npz or .mat")

// List finds the arrays in a file's content. Its errors do not name the file.
func List(b blob.Blob) (*File, error) { return list(b, tableReading{}) }

func list(b blob.Blob, reading tableReading) (*File, error) {
	defer files.BeginScan()()
	// HDF5 files may be signed only some way in.
	head, err := b.Head(8 * HeadBytes)
	if err != nil {
		return nil, err
	}
	if err := foreign(head, b.Path); err != nil {
		return nil, err
	}
	// A table's first line can be long.
	if head = head[:min(len(head), HeadBytes)]; table.MayBeText(head) {
		if head, err = b.Head(table.HeadBytes); err != nil {
			return nil, err
		}
	}
	// LabVIEW's binary files have no signature.
	f := format{name: LabVIEW, list: listLabVIEW}
	if i := slices.IndexFunc(formats, func(f format) bool { return f.is(head) }); i >= 0 {
		f = formats[i]
	}
	if f.name == CSV {
		f.list = func(b blob.Blob) (*File, error) { return readCSV(b, reading) }
	}
	file, err := f.list(b)
	if err != nil {
		return nil, err
	}
	file.Format = f.name
	return file, nil
}

// Kind names the kind of file that starts with head, whether or not it can be
// read. It is empty if there is no signature.
func Kind(head []byte) string {
	if unread, ok := errors.AsType[*ForeignError](foreign(head, "")); ok {
		return unread.What
	}
	for _, f := range formats {
		if f.is(head) {
			return "a " + f.name + " file"
		}
	}
	return ""
}

// ChoiceError reports that the user has to name one of a file's arrays.
type ChoiceError struct {
	Problem string
	Choices []Array
}

func (e *ChoiceError) Error() string {
	const mostListed = 12
	var names []string
	for _, a := range e.Choices[:min(len(e.Choices), mostListed)] {
		names = append(names, a.String())
	}
	if more := len(e.Choices) - mostListed; more > 0 {
		names = append(names, fmt.Sprintf("%d more", more))
	}
	return e.Problem + ": " + strings.Join(names, ", ")
}

// Find returns the array of a name. Failing that, it takes the only one that
// has the name in another case, or within a structure or group.
func (f *File) Find(name string) (Array, error) {
	for _, matches := range []func(Array) bool{
		func(a Array) bool { return a.Name == name },
		func(a Array) bool { return strings.EqualFold(a.Name, name) || strings.EqualFold(OwnName(a.Name), name) },
	} {
		for _, arrays := range [][]Array{f.Arrays, JoinPairs(f.Arrays)} {
			if found := Filter(arrays, matches); len(found) == 1 {
				return found[0], nil
			}
		}
	}
	return Array{}, &ChoiceError{QuoteNames([]string{name}) + " is not one of its arrays", f.Arrays}
}

// OwnName is a name without those of the structures or groups around it.
func OwnName(name string) string { return name[strings.LastIndexAny(name, "./")+1:] }

// Owner is the structure or group around a name.
func Owner(name string) string { return strings.TrimSuffix(name, OwnName(name)) }

// Filter returns the arrays that keep accepts.
func Filter(arrays []Array, keep func(Array) bool) []Array {
	return slices.DeleteFunc(slices.Clone(arrays), func(a Array) bool { return !keep(a) })
}

var errTooMany = fmt.Errorf("it holds more than %d arrays, which is the limit; save the one that you want by itself", MaxArrays)

// addScalar lists a variable of one real number as a property too. Its value lies at an offset of r.
func (f *File) addScalar(a Array, r io.ReaderAt, offset int64) error {
	if a.Len() != 1 || a.Type.Complex {
		return nil
	}
	value := make([]byte, a.Parts[0].Type.Width)
	err := readAt(r, value, offset)
	f.Properties = append(f.Properties, Property{a.Name, a.Parts[0].Value(value)})
	return err
}

// readAt is ReadAt for a header, whose absence means that the file was cut.
func readAt(r io.ReaderAt, p []byte, offset int64) error {
	n, err := r.ReadAt(p, offset)
	switch {
	case n == len(p):
		return nil
	case errors.Is(err, io.EOF):
		return blob.ErrCut
	}
	return err
}
