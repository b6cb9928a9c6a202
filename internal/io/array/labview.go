package array

import (
	"encoding/binary"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
)

// LabVIEW's "Write to Binary File" puts the length of each axis before an array,
// as 32 bits and by default big-endian, and says nothing of the type. A loop
// appends one such record after another. So a file is LabVIEW's if its lengths
// account for every byte, and its type is judged from its size and its values.

// fewestLabVIEWElements keeps small samples from passing for lengths.
const fewestLabVIEWElements = 16

// labviewLayout is one way to read a file.
type labviewLayout struct {
	order        binary.ByteOrder
	axes         int
	elementBytes int64
}

func listLabVIEW(b blob.Blob) (file *File, err error) {
	// Measuring a compressed file takes long, so the name of a raw type is believed.
	if _, raw := sample.Parse(strings.TrimPrefix(filepath.Ext(blob.InnerName(b.Path)), ".")); raw && b.Size == blob.Unknown {
		return nil, ErrNoFormat
	}
	if b, err = b.Measured(); err != nil {
		return nil, err
	}
	err = b.Use(func(r *blob.Reader) error {
		for _, order := range []binary.ByteOrder{binary.BigEndian, binary.LittleEndian} {
			for axes := 1; axes <= 2; axes++ {
				for _, elementBytes := range []int64{16, 8, 4, 2} {
					layout := labviewLayout{order, axes, elementBytes}
					if records := layout.records(r, b.Size); records != nil {
						file, err = layout.list(b, records)
						return err
					}
				}
			}
		}
		file, err = cutLabVIEW(b, r)
		return err
	})
	return file, err
}

// labviewRecords is a number of records of one shape, and perhaps a shorter one.
type labviewRecords struct {
	shape, lastShape []int64
	count            int64
}

func (l labviewLayout) shapeAt(r io.ReaderAt, at int64) (shape []int64, bytes int64) {
	header := make([]byte, 4*l.axes)
	if readAt(r, header, at) != nil {
		return nil, 0
	}
	for axis := range l.axes {
		shape = append(shape, int64(int32(l.order.Uint32(header[4*axis:]))))
	}
	n, _ := elements(shape)
	return shape, n * l.elementBytes
}

// records returns nil unless the layout fits the file exactly.
func (l labviewLayout) records(r io.ReaderAt, size int64) *labviewRecords {
	header := int64(4 * l.axes)
	shape, bytes := l.shapeAt(r, 0)
	if bytes < fewestLabVIEWElements*l.elementBytes || header+bytes > size {
		return nil
	}
	records := &labviewRecords{shape: shape, count: size / (header + bytes)}
	for i := int64(1); i < records.count; i++ {
		if next, _ := l.shapeAt(r, i*(header+bytes)); !slices.Equal(next, shape) {
			return nil
		}
	}
	if rest := size % (header + bytes); rest > 0 {
		last, lastBytes := l.shapeAt(r, size-rest)
		if records.lastShape = last; header+lastBytes != rest || l.axes == 2 && (last == nil || last[0] != shape[0] && last[1] != shape[1]) {
			return nil
		}
	}
	return records
}

func (l labviewLayout) list(b blob.Blob, records *labviewRecords) (*File, error) {
	header := int64(4 * l.axes)
	n, _ := elements(records.shape)
	step := header + n*l.elementBytes
	// Where a record has a row for each channel, each row goes on in the next record.
	channels := int64(1)
	if l.axes == 2 && records.shape[0] < records.shape[1] && step < b.Size {
		channels = records.shape[0]
	}
	if channels > MaxArrays {
		return nil, errTooMany
	}
	typ, err := l.typeOf(b.Section(header, n*l.elementBytes))
	file := &File{Columns: channels > 1}
	for channel := range channels {
		var pieces blob.Pieces
		share := n * l.elementBytes / channels
		pieces.Add(header+channel*share, share, records.count, step)
		if records.lastShape != nil {
			share = (b.Size%step - header) / channels
			pieces.Add(records.count*step+header+channel*share, share, 1, 0)
		}
		a := Array{Shape: []int64{pieces.Size() / l.elementBytes}, Type: typ, Parts: []Part{{Data: b.Gather(pieces), Type: typ}}}
		if channels > 1 {
			a.Name = fmt.Sprint(channel + 1)
		} else if l.axes == 2 && records.shape[0] > 1 {
			a.Shape = []int64{a.Shape[0] / records.shape[1], records.shape[1]}
		}
		file.Arrays = append(file.Arrays, a)
	}
	return file, err
}

// guessType returns the complex type that the start of some data looks like, if any.
func guessType(data blob.Blob) (sample.Type, error) {
	head, err := data.Head(1 << 20)
	var evidence sample.Evidence
	evidence.Add(head)
	return evidence.Guess(), err
}

func (l labviewLayout) typeOf(data blob.Blob) (sample.Type, error) {
	likely, err := guessType(data)
	t := sample.Type{Kind: sample.Signed, Width: 2}
	switch {
	case l.elementBytes == 16:
		t = sample.CF64
	case l.elementBytes == 8 && likely.Width == 8:
		t = sample.Type{Kind: sample.Float, Width: 8}
	case l.elementBytes == 8:
		t = sample.CF32
	case l.elementBytes == 4 && likely.Kind == sample.Signed:
		t = sample.CI16
	case l.elementBytes == 4:
		t = sample.Type{Kind: sample.Float, Width: 4}
	}
	t.BigEndian = l.order == binary.BigEndian
	return t, err
}

// cutLabVIEW recognises big-endian lengths whose last record the file does not fill.
func cutLabVIEW(b blob.Blob, r io.ReaderAt) (*File, error) {
	// A float that starts so is below 1e-29, which no sample is.
	const longest = 1 << 28
	for axes := 2; axes >= 1; axes-- {
		layout, header := labviewLayout{binary.BigEndian, axes, 1}, int64(4*axes)
		shape, n := layout.shapeAt(r, 0)
		if n < fewestLabVIEWElements || n > longest {
			continue
		}
		typ, err := guessType(b.Section(header, blob.Unknown))
		if err != nil {
			return nil, err
		} else if !typ.BigEndian {
			continue
		}
		for _, size := range []int{typ.Size(), typ.Width} {
			layout.elementBytes = int64(size)
			step := header + n*layout.elementBytes
			if next, _ := layout.shapeAt(r, step); slices.Equal(next, shape) {
				if records := layout.records(r, b.Size/step*step); records != nil {
					return layout.listCut(b, records, fmt.Sprintf("ends inside record %d", records.count+1))
				}
			}
		}
		// With one length alone, integers could be samples that only look like it.
		if there := (b.Size - header) / int64(typ.Size()); typ.Kind == sample.Float && there < n {
			layout.elementBytes, shape[0] = int64(typ.Size()), there/(n/shape[0])
			return layout.listCut(b, &labviewRecords{shape: shape, count: 1}, fmt.Sprintf("ends after %d of its %d samples", there, n))
		}
	}
	return nil, ErrNoFormat
}

func (l labviewLayout) listCut(b blob.Blob, whole *labviewRecords, how string) (*File, error) {
	n, _ := elements(whole.shape)
	file, err := l.list(b.Section(0, whole.count*(int64(4*l.axes)+n*l.elementBytes)), whole)
	if err == nil {
		file.Cut = "starts with a length, as LabVIEW's binary files do, but " + how
	}
	return file, err
}
