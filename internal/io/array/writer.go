package array

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"reflect"
	"regexp"
	"slices"
	"unicode/utf16"
	"unsafe"

	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/sample"
)

// blockBytes is how much of an array is in memory at a time.
const blockBytes = 1 << 20

var le = binary.LittleEndian

// Number is a type that every format can hold.
type Number interface {
	~int8 | ~int16 | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~float32 | ~float64 | ~complex64 | ~complex128
}

// Writer writes arrays that grow along their first axis. Every format needs
// their lengths first, so rows wait in scratch files until Close.
type Writer struct {
	path   string
	format format
	draft  *files.Draft
	spools []*spool

	log    *os.File // nil until a log's first line, and for a pipe
	logged bool

	// Log is to be set, before the first row, for a .csv file that grows as the
	// rows come. Each [Writer.Flush] then adds to the file itself.
	Log bool
	// Capture is to be set if the rows come from a radio.
	Capture bool
	// Note is what the user should know once the file is closed, if anything.
	Note string
}

// NewWriter prepares a .npz, .npy, .mat or .csv file. It holds nothing until
// the first row, and touches the file only in Close.
func NewWriter(path string) (*Writer, error) {
	f, ok := formatByName(path)
	if !ok || f.write == nil {
		return nil, fmt.Errorf("the name %s does not say how to store arrays; end it in .npz, .mat, .csv or .npy", path)
	}
	draft, err := files.Create(path)
	if err != nil {
		return nil, err
	}
	return &Writer{path: path, format: f, draft: draft}, nil
}

// Rows is an array that is being written.
type Rows[T Number] struct {
	writer *Writer
	spool  *spool
}

// variableName is what MATLAB allows, which suits the other formats too.
var variableName = regexp.MustCompile(`^[A-Za-z]\w{0,62}$`)

// Add declares an array of shape (n, row...).
func Add[T Number](w *Writer, name string, row ...int) (*Rows[T], error) {
	s := &spool{name: name, typ: typeOf[T](), row: slices.Clone(row), width: 1}
	for _, axis := range row {
		s.width *= max(axis, 0)
	}
	switch {
	case !variableName.MatchString(name):
		return nil, fmt.Errorf("%.70q cannot name an array; use a letter, then up to 62 letters, digits or _", name)
	case slices.ContainsFunc(w.spools, func(other *spool) bool { return other.name == name }):
		return nil, fmt.Errorf("%s would hold two arrays called %s", w.path, name)
	case s.width == 0:
		return nil, fmt.Errorf("the rows of %s, of shape %v, are empty", name, row)
	case w.format.name == NumPy && len(w.spools) > 0:
		return nil, fmt.Errorf("%s can hold one array, and there are several (%s, %s); end the name in .npz, .mat or .csv", w.path, w.spools[0].name, name)
	}
	w.spools = append(w.spools, s)
	return &Rows[T]{w, s}, nil
}

// AddText writes a list of strings: as one for NumPy, and as a matrix of characters for MATLAB.
func AddText(w *Writer, name string, texts []string) error {
	if w.format.name == MATLAB {
		return addCharacters(w, name, texts, ' ', func(text string) []uint16 { return utf16.Encode([]rune(text)) })
	}
	return addCharacters(w, name, texts, 0, func(text string) []rune { return []rune(text) })
}

func addCharacters[T Number](w *Writer, name string, texts []string, padding T, encode func(string) []T) error {
	width := 1
	for _, text := range texts {
		width = max(width, len(encode(text)))
	}
	rows, err := Add[T](w, name, width)
	if err != nil {
		return err
	}
	rows.spool.text = true
	var all []T
	for _, text := range texts {
		codes := encode(text)
		all = append(append(all, codes...), slices.Repeat([]T{padding}, width-len(codes))...)
	}
	return rows.Append(all)
}

func typeOf[T Number]() sample.Type {
	zero := reflect.Zero(reflect.TypeFor[T]())
	size := int(zero.Type().Size())
	switch {
	case zero.CanComplex():
		return sample.Type{Kind: sample.Float, Width: size / 2, Complex: true}
	case zero.CanFloat():
		return sample.Type{Kind: sample.Float, Width: size}
	case zero.CanInt():
		return sample.Type{Kind: sample.Signed, Width: size}
	}
	return sample.Type{Kind: sample.Unsigned, Width: size}
}

// Append adds whole rows, in which the last index runs fastest.
func (r *Rows[T]) Append(values []T) error {
	w, s := r.writer, r.spool
	if len(values)%s.width != 0 {
		return fmt.Errorf("%d values are not whole rows of %s, which have %d", len(values), s.name, s.width)
	}
	data := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*s.typ.Size())
	if w.format.name == MATLAB && s.rows*int64(s.rowBytes())+int64(len(data)) > maxMATBytes {
		return fmt.Errorf("%s: %s has reached MATLAB's limit of 2 GB for a variable, at %d rows; save fewer, or save .npz", w.path, s.name, s.rows)
	}
	if len(data) == 0 {
		return nil
	}
	if s.file == nil && !w.Log {
		var err error
		if s.file, s.remove, err = w.draft.Scratch(); err != nil {
			return err
		}
		s.buffer = bufio.NewWriterSize(s.file, blockBytes/4)
	}
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		data = slices.Clone(data)
		for value := range slices.Chunk(data, s.typ.Width) {
			slices.Reverse(value)
		}
	}
	if w.Log {
		s.unlogged.Write(data)
	} else if _, err := s.buffer.Write(data); err != nil {
		return files.WriteError(w.path, err)
	}
	s.rows += int64(len(values) / s.width)
	return nil
}

// Put adds a whole vector.
func Put[T Number](w *Writer, name string, values ...T) error {
	rows, err := Add[T](w, name)
	if err != nil {
		return err
	}
	return rows.Append(values)
}

// Empty reports whether no array has a row.
func (w *Writer) Empty() bool {
	return !slices.ContainsFunc(w.spools, func(s *spool) bool { return s.rows > 0 })
}

// Close writes the file, in place of any that had its name. If either is a
// capture, the earlier one is moved aside.
func (w *Writer) Close() error {
	defer w.Discard()
	if len(w.spools) == 0 {
		return fmt.Errorf("there is no array to put in %s", w.path)
	}
	if w.Log {
		return w.closeLog()
	}
	if err := w.markCapture(); err != nil {
		return err
	}
	for _, s := range w.spools {
		if s.buffer != nil {
			if err := s.buffer.Flush(); err != nil {
				return files.WriteError(w.path, err)
			}
		}
	}
	if err := w.format.write(w); err != nil {
		return err
	}
	if err := w.spareEarlier(); err != nil {
		return err
	}
	return w.draft.Commit()
}

// Discard drops the rows and leaves the file as it was. After Close it does nothing.
func (w *Writer) Discard() {
	for _, s := range w.spools {
		if s.file != nil {
			s.remove()
		}
	}
	w.spools = nil
	w.draft.Discard()
}

// spool holds an array's rows so far, little-endian and with the last index fastest.
type spool struct {
	name  string
	typ   sample.Type
	row   []int
	width int // elements in a row
	rows  int64
	text  bool // each row is the characters of a string

	file   *os.File // nil until the first row
	buffer *bufio.Writer
	remove func()

	unlogged bytes.Buffer // in place of the file, in a log
}

func (s *spool) rowBytes() int { return s.width * s.typ.Size() }

func (s *spool) shape() []int64 {
	shape := []int64{s.rows}
	for _, axis := range s.row {
		shape = append(shape, int64(axis))
	}
	return shape
}

func (s *spool) reader() io.Reader { return io.NewSectionReader(s.file, 0, s.rows*int64(s.rowBytes())) }

// eachBlock passes on the rows, many at a time.
func (s *spool) eachBlock(visit func(block []byte, firstRow int64) error) error {
	const fewestRows = 64
	step := min(s.rows, int64(max(fewestRows, blockBytes/s.rowBytes())))
	source, block := s.reader(), make([]byte, step*int64(s.rowBytes()))
	for row := int64(0); row < s.rows; row += step {
		block = block[:min(step, s.rows-row)*int64(s.rowBytes())]
		if _, err := io.ReadFull(source, block); err != nil {
			return err
		}
		if err := visit(block, row); err != nil {
			return err
		}
	}
	return nil
}
