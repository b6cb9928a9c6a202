// Package npy reads and builds the headers of NumPy's .npy files.
package npy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/sample"
)

const (
	magic = "\x93NUMPY"
	// MaxHeader is the limit on the header's text, in bytes.
	MaxHeader = 64 << 10
	// maxElements keeps sizes in bytes far from overflow.
	maxElements = 1 << 56
)

// Header says where an array's elements are and how they are stored.
type Header struct {
	Type sample.Type
	// Shape is in the order of storage, slowest axis first, whether the array
	// was in C or in Fortran order.
	Shape  []int64
	Offset int64
}

// Is reports whether a file that starts with these bytes is a .npy file.
func Is(start []byte) bool { return bytes.HasPrefix(start, []byte(magic)) }

// The header is a Python dictionary with these three keys. It is never evaluated.
var (
	descrKey   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|(\[.*\]))`)
	fortranKey = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeKey   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
	simpleType = regexp.MustCompile(`^([<>|=]?)([cfiu])(\d{1,2})$`)
	pairType   = regexp.MustCompile(`^\[\('(\w+)', '([^']+)'\), \('\w+', '([^']+)'\)\]$`)
)

// Parse reads a file's header.
func Parse(r io.ReaderAt) (Header, error) {
	text, offset, err := readText(r)
	if err != nil {
		return Header{}, err
	}
	descr, fortran, shape := descrKey.FindStringSubmatch(text), fortranKey.FindStringSubmatch(text), shapeKey.FindStringSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return Header{}, errors.New("the NumPy header lacks descr, fortran_order or shape; write the file again with numpy.save")
	}
	h := Header{Offset: offset}
	var ok bool
	if h.Type, ok = parseType(descr[1] + descr[2]); !ok {
		return Header{}, fmt.Errorf("the array's dtype %.60q is not a sample type; save array.astype(numpy.complex64)", descr[1]+descr[2])
	}
	if h.Shape, ok = parseShape(shape[1]); !ok {
		return Header{}, fmt.Errorf("the array's shape %.60q is impossible; write the file again with numpy.save", shape[1])
	}
	if fortran[1] == "True" {
		slices.Reverse(h.Shape)
	}
	return h, nil
}

func readText(r io.ReaderAt) (text string, end int64, err error) {
	var start [12]byte
	if _, err := r.ReadAt(start[:], 0); err != nil || !Is(start[:]) {
		return "", 0, errors.New("it lacks the header that numpy.save writes; if ndarray.tofile wrote it, give it its samples' extension, such as .cf32")
	}
	var at, length int64
	switch major := start[6]; major {
	case 1:
		at, length = 10, int64(binary.LittleEndian.Uint16(start[8:]))
	case 2, 3:
		at, length = 12, int64(binary.LittleEndian.Uint32(start[8:]))
	default:
		return "", 0, fmt.Errorf("it is in version %d of NumPy's format, and smflow reads versions 1 to 3", major)
	}
	if length > MaxHeader {
		return "", 0, fmt.Errorf("the NumPy header has %d bytes and the limit is %d; save a plain array", length, MaxHeader)
	}
	data := make([]byte, length)
	if _, err := r.ReadAt(data, at); err != nil {
		return "", 0, errors.New("the file ends inside its NumPy header; it was probably cut short")
	}
	return string(data), at + length, nil
}

func parseType(descr string) (sample.Type, bool) {
	// NumPy has no complex integers, so people use records of two fields.
	if m := pairType.FindStringSubmatch(descr); m != nil {
		t, ok := parseType(m[2])
		first := strings.ToLower(m[1])
		ok = ok && !t.Complex && m[2] == m[3] && first != "q" && !strings.HasPrefix(first, "im")
		t.Complex = true
		return t, ok
	}
	m := simpleType.FindStringSubmatch(descr)
	if m == nil {
		return sample.Type{}, false
	}
	size, _ := strconv.Atoi(m[3])
	name := fmt.Sprintf("r%s%d", m[2], 8*size)
	if m[2] == "c" {
		name = fmt.Sprintf("cf%d", 4*size)
	}
	if m[1] == ">" {
		name += "_be"
	}
	return sample.Parse(name)
}

func parseShape(text string) (shape []int64, ok bool) {
	elements := int64(1)
	for _, field := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' }) {
		// Python 2 ended long integers with L.
		n, err := strconv.ParseInt(strings.TrimSuffix(field, "L"), 10, 64)
		if err != nil || n < 0 || n > maxElements/elements {
			return nil, false
		}
		elements *= max(n, 1)
		shape = append(shape, n)
	}
	return shape, true
}

// Holds reports whether NumPy has a dtype for t.
func Holds(t sample.Type) bool { return t.Kind == sample.Float || !t.Complex }

// Build returns the header for interleaved samples: of shape (samples,) for
// one antenna, else (antennas, samples). Its size is fixed, so it can be
// written again once the number of samples is known.
func Build(t sample.Type, antennas int, samples int64) []byte {
	const size = 128
	order, kind := '<', rune(t.Kind)
	if t.BigEndian {
		order = '>'
	}
	if t.Complex {
		kind = 'c'
	}
	layout := fmt.Sprintf("'fortran_order': True, 'shape': (%d, %d)", antennas, samples)
	if antennas == 1 {
		layout = fmt.Sprintf("'fortran_order': False, 'shape': (%d,)", samples)
	}
	header := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), size-10)
	return fmt.Appendf(header, "%-*s\n", size-11, fmt.Sprintf("{'descr': '%c%c%d', %s, }", order, kind, t.Size(), layout))
}
