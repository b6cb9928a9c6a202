package array

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"slices"
	"strings"
)

// ForeignError reports a format that is known but not read.
type ForeignError struct{ What, Cure string }

func (e *ForeignError) Error() string { return "it is " + e.What + "; " + e.Cure }

const (
	viaOctave = `convert it with: octave --eval "load FILE; save -v7 converted.mat"`
	viaH5py   = `convert its array NAME with: python3 -c "import h5py, numpy; numpy.save('converted.npy', h5py.File('FILE')['NAME'][()])"`
)

var foreignFormats = []struct {
	is         func(head []byte) bool
	what, cure string
}{
	{startsWith("MATLAB 7.3 MAT-file"), "a MATLAB v7.3 file, which is HDF5", "save it from MATLAB with -v7, or " + viaH5py},
	{isMAT4, "a MATLAB v4 file", viaOctave},
	{startsWith("# Created by Octave"), "in Octave's own text format", viaOctave},
	{startsWith("# name: "), "in Octave's own text format", viaOctave},
	{startsWith("Octave-1-"), "in Octave's own binary format", viaOctave},
	{isOctaveHDF5, "in Octave's own HDF5 format", viaOctave},
	{isHDF5, "an HDF5 file", viaH5py},
	{startsWith("\xfd7zXZ\x00"), "compressed with xz", "unpack it with: xz -dk FILE"},
	{startsWith("\x04\x22\x4d\x18"), "compressed with lz4", "unpack it first"},
	{startsWith("7z\xbc\xaf\x27\x1c"), "a 7-Zip archive", "unpack it first"},
	{startsWith("\xd0\xcf\x11\xe0"), "an Excel workbook", "save it as CSV"},
	{startsWith("TDSh"), "the index of a TDMS file", "name the .tdms file itself"},
	{startsWith("version https://git-lfs"), "a Git LFS pointer, not the data", "run git lfs pull"},
}

func startsWith(signature string) func([]byte) bool {
	return func(head []byte) bool { return bytes.HasPrefix(head, []byte(signature)) }
}

// safePath needs no quotes in a shell, Python or Octave.
var safePath = regexp.MustCompile(`^[\w/.][\w/.+-]*$`)

// foreign recognises the formats that are not read.
func foreign(head []byte, path string) error {
	for _, raw := range headedFormats {
		if what, layout, ok := raw(head); ok {
			return &ForeignError{what, layout.String()}
		}
	}
	for _, f := range foreignFormats {
		if !f.is(head) {
			continue
		}
		if safePath.MatchString(path) {
			return &ForeignError{f.what, strings.Replace(f.cure, "FILE", path, 1)}
		}
		return &ForeignError{f.what, f.cure}
	}
	return nil
}

// isHDF5 looks for the signature after a block of the writer's own, too.
func isHDF5(head []byte) bool {
	return slices.ContainsFunc([]int{0, 512, 1024, 2048}, func(at int) bool { return bytes.HasPrefix(head[min(at, len(head)):], []byte("\x89HDF\r\n")) })
}

func isOctaveHDF5(head []byte) bool {
	return bytes.HasPrefix(head, []byte("\x89HDF\r\n")) && bytes.Contains(head, []byte("# Created by Octave"))
}

// isMAT4 looks for the five numbers and the name that start a variable.
func isMAT4(head []byte) bool {
	const numbersBytes = 20
	if len(head) <= numbersBytes {
		return false
	}
	name, _, _ := bytes.Cut(head[numbersBytes:], []byte{0})
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		kind, imaginary, nameBytes := order.Uint32(head), order.Uint32(head[12:]), order.Uint32(head[16:])
		if kind < 2000 && kind%1000 < 60 && kind%10 < 3 && imaginary < 2 && int64(nameBytes) == int64(len(name)+1) && variableName.Match(name) {
			return true
		}
	}
	return false
}
