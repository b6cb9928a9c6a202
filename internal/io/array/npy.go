package array

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
)

const (
	npyMagic = "\x93NUMPY"
	// maxNPYHeader is the limit on the header's text, in bytes.
	maxNPYHeader = 64 << 10
)

func isNPY(head []byte) bool { return bytes.HasPrefix(head, []byte(npyMagic)) }

// The header is a Python dictionary with these three keys. It is never evaluated.
var (
	descrKey   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|(\[.*\]))`)
	fortranKey = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeKey   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
	simpleType = regexp.MustCompile(`^([<>|=]?)([cfiu])(\d{1,2})$`)
	pairType   = regexp.MustCompile(`^\[\('(\w+)', '([^']+)'\), \('\w+', '([^']+)'\)\]$`)
)

// dtypeError is the fault of an array that holds no numbers that we read.
type dtypeError string

func (e dtypeError) Error() string {
	return fmt.Sprintf("the array's dtype %.60q is not a sample type; save array.astype(numpy.complex64)", string(e))
}

// listNPY leaves all that follows the header in the array's part. It may be
// more or less than the shape says, if the writer was killed.
func listNPY(b blob.Blob) (*File, error) {
	file := &File{}
	return file, b.Use(func(r *blob.Reader) error {
		a, _, err := parseNPY(b, r)
		file.Arrays = []Array{a}
		return err
	})
}

func parseNPY(b blob.Blob, r io.ReaderAt) (a Array, offset int64, err error) {
	text, offset, err := npyText(r)
	if err != nil {
		return a, 0, err
	}
	descr, fortran, shape := descrKey.FindStringSubmatch(text), fortranKey.FindStringSubmatch(text), shapeKey.FindStringSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return a, 0, errors.New("the NumPy header lacks descr, fortran_order or shape; write the file again with numpy.save")
	}
	var ok bool
	if a.Type, ok = parseDtype(descr[1] + descr[2]); !ok {
		return a, 0, dtypeError(descr[1] + descr[2])
	}
	if a.Shape, ok = parseShape(shape[1]); !ok {
		return a, 0, fmt.Errorf("the array's shape %.60q is impossible; write the file again with numpy.save", shape[1])
	}
	a.ColumnMajor, a.Parts = fortran[1] == "True", []Part{{Data: b.Section(offset, blob.Unknown), Type: a.Type}}
	return a, offset, nil
}

func npyText(r io.ReaderAt) (text string, end int64, err error) {
	var start [12]byte
	if err := readAt(r, start[:], 0); err != nil {
		return "", 0, err
	}
	var at, length int64
	switch major := start[6]; {
	case !isNPY(start[:]):
		return "", 0, errors.New("it lacks the header that numpy.save writes")
	case major == 1:
		at, length = 10, int64(binary.LittleEndian.Uint16(start[8:]))
	case major == 2 || major == 3:
		at, length = 12, int64(binary.LittleEndian.Uint32(start[8:]))
	default:
		return "", 0, fmt.Errorf("it is in version %d of NumPy's format, and smflow reads versions 1 to 3", major)
	}
	if length > maxNPYHeader {
		return "", 0, fmt.Errorf("the NumPy header has %d bytes and the limit is %d; save a plain array", length, maxNPYHeader)
	}
	data := make([]byte, length)
	err = readAt(r, data, at)
	return string(data), at + length, err
}

func parseDtype(descr string) (sample.Type, bool) {
	// NumPy has no complex integers, so people use records of two fields.
	if m := pairType.FindStringSubmatch(descr); m != nil {
		t, ok := parseDtype(m[2])
		first := strings.ToLower(m[1])
		ok = ok && !t.Complex && m[2] == m[3] && first != "q" && !strings.HasPrefix(first, "im")
		t.Complex = true
		return t, ok
	}
	if descr == "|b1" {
		return typeOf[uint8](), true
	}
	m := simpleType.FindStringSubmatch(descr)
	if m == nil {
		return sample.Type{}, false
	}
	t := sample.Type{Kind: sample.Kind(m[2][0])}
	if t.Width, _ = strconv.Atoi(m[3]); m[2] == "c" && t.Width%2 == 0 {
		t = sample.Type{Kind: sample.Float, Width: t.Width / 2, Complex: true}
	}
	t.BigEndian = m[1] == ">" && t.Width > 1
	narrow := (t.Width == 1 || t.Width == 2) && t.Kind != sample.Float
	return t, t.Kind != 'c' && (narrow || t.Width == 4 || t.Width == 8)
}

func parseShape(text string) (shape []int64, ok bool) {
	for _, field := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' }) {
		// Python 2 ended long integers with L.
		n, err := strconv.ParseInt(strings.TrimSuffix(field, "L"), 10, 64)
		if err != nil {
			return nil, false
		}
		shape = append(shape, n)
	}
	_, ok = elements(shape)
	return shape, ok
}

// NPYHeader returns what precedes an array's elements in a .npy file. Up to two
// axes, its size is fixed, so it can be written again once their length is known.
func NPYHeader(t sample.Type, shape []int64, columnMajor bool) []byte {
	order, kind, fortran := '<', rune(t.Kind), "False"
	if t.BigEndian {
		order = '>'
	}
	if t.Complex {
		kind = 'c'
	}
	if columnMajor {
		fortran = "True"
	}
	axes := strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", ", ")
	if len(shape) == 1 {
		axes += ","
	}
	text := fmt.Sprintf("{'descr': '%c%c%d', 'fortran_order': %s, 'shape': (%s), }", order, kind, t.Size(), fortran, axes)
	const prefix, unit = len(npyMagic) + 4, 128
	length := (prefix+len(text)+unit)/unit*unit - prefix
	header := binary.LittleEndian.AppendUint16([]byte(npyMagic+"\x01\x00"), uint16(length))
	return fmt.Appendf(header, "%-*s\n", length-1, text)
}

func writeNPY(w *Writer) error { return w.spools[0].writeNPY(w.draft) }

func (s *spool) writeNPY(w io.Writer) error {
	header := NPYHeader(s.typ, s.shape(), false)
	if s.text {
		const unicodeKind = 'U' // whose size counts characters
		header = NPYHeader(sample.Type{Kind: unicodeKind, Width: s.width}, []int64{s.rows}, false)
	}
	if _, err := w.Write(header); err != nil {
		return err
	}
	_, err := io.Copy(w, s.reader())
	return err
}
