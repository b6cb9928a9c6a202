package array

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
	"github.com/smflow/smflow/internal/io/table"
)

// A TDMS file is a chain of segments. Each has a lead-in, perhaps metadata that
// changes the list of objects, and then chunks of data laid out as that list says.
const (
	tdmsLeadInBytes = 28

	tocMetadata    = 1 << 1
	tocNewObjects  = 1 << 2
	tocData        = 1 << 3
	tocInterleaved = 1 << 5
	tocBigEndian   = 1 << 6
	tocDAQmx       = 1 << 7

	tdmsNoData     = math.MaxUint32
	tdmsSameLayout = 0
	tdmsString     = 0x20

	// maxTDMSRuns bounds the memory for segments that follow no pattern, at 80 MB.
	maxTDMSRuns       = 1 << 21
	maxTDMSProperties = 1024 // kept for each object
	maxTDMSTexts      = 32
	maxTDMSText       = 1024
)

var tdmsNumbers = map[uint32]sample.Type{
	1: {Kind: sample.Signed, Width: 1}, 2: {Kind: sample.Signed, Width: 2}, 3: {Kind: sample.Signed, Width: 4}, 4: {Kind: sample.Signed, Width: 8},
	5: {Kind: sample.Unsigned, Width: 1}, 6: {Kind: sample.Unsigned, Width: 2}, 7: {Kind: sample.Unsigned, Width: 4}, 8: {Kind: sample.Unsigned, Width: 8},
	9: {Kind: sample.Float, Width: 4}, 10: {Kind: sample.Float, Width: 8},
	0x19: {Kind: sample.Float, Width: 4}, 0x1A: {Kind: sample.Float, Width: 8}, // with a unit
	0x08000C: sample.CF32, 0x10000D: sample.CF64,
}

// tdmsOtherBytes has the sizes of void, booleans and time stamps.
var tdmsOtherBytes = map[uint32]int64{0: 0, 0x21: 1, 0x44: 16}

var errDAQmx = errors.New("it is a TDMS file of DAQmx raw data, which smflow does not read; write it from LabVIEW as scaled data, with TDMS Write")

func isTDMS(head []byte) bool { return bytes.HasPrefix(head, []byte("TDSm")) }

// tdmsObject is the file, a group or a channel.
type tdmsObject struct {
	name    string
	numbers map[string]float64 // its properties
	texts   map[string]string

	listed, hasData bool   // in the current segment
	code            uint32 // of its type
	valueBytes      int64  // 0 for strings
	chunkBytes      int64

	typ    sample.Type // known once it has numbers
	pieces blob.Pieces
}

type tdmsParser struct {
	file    *File
	r       io.ReaderAt
	size    int64
	objects map[string]*tdmsObject
	all     []*tdmsObject // in the order of the file
	listed  []*tdmsObject
	writing []*tdmsObject // those of listed that have data
	runs    int
	// lastBytes is scratch space, and short is set once a short chunk has been reported.
	lastBytes []int64
	short     bool

	// The place in a segment's metadata, and the first fault there.
	order   binary.ByteOrder
	at, end int64
	err     error
	scratch [maxTDMSText]byte
}

func listTDMS(b blob.Blob) (*File, error) {
	b, err := b.Measured()
	if err != nil {
		return nil, err
	}
	p := &tdmsParser{file: &File{Columns: true}, size: b.Size, objects: map[string]*tdmsObject{}}
	err = b.Use(func(r *blob.Reader) (err error) {
		p.r = r
		for at := int64(0); at < p.size && err == nil; {
			at, err = p.segment(at)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, o := range p.all {
		if o.typ.Known() {
			p.addChannel(b, o)
		}
	}
	if p.file.Cut != "" || p.file.Unclosed {
		evenPairs(p.file.Arrays)
	}
	return p.file, nil
}

// evenPairs drops the last values of I whose Q was not written, so that the two still pair up.
func evenPairs(channels []Array) {
	for i := 1; i < len(channels); i++ {
		if before, a := &channels[i-1], channels[i]; before.Len() > a.Len() && arePartners(before.Name, a.Name) {
			before.Shape = a.Shape
		}
	}
}

func (p *tdmsParser) damaged(what string) {
	if p.err == nil {
		p.err = fmt.Errorf("the TDMS file is damaged at byte %d: %s; copy it again", p.at, what)
	}
}

// take returns the next n bytes, or the first maxTDMSText of them. After a fault they are zeros.
func (p *tdmsParser) take(n int64) []byte {
	data := p.scratch[:min(n, maxTDMSText)]
	if n > p.end-p.at {
		p.damaged("the metadata runs past its end")
	} else if p.err == nil {
		p.err = readAt(p.r, data, p.at)
		p.at += n
	}
	if p.err != nil {
		clear(data)
	}
	return data
}

func (p *tdmsParser) uint32() uint32 { return p.order.Uint32(p.take(4)) }
func (p *tdmsParser) uint64() uint64 { return p.order.Uint64(p.take(8)) }
func (p *tdmsParser) text() string   { return string(p.take(int64(p.uint32()))) }

// segment reads the segment at an offset, and returns that of the next.
func (p *tdmsParser) segment(at int64) (int64, error) {
	start := at + tdmsLeadInBytes
	if start > p.size {
		p.file.Cut = "ends inside the header of a segment"
		return p.size, nil
	}
	p.at, p.end, p.order = at, start, binary.LittleEndian
	if !isTDMS(p.take(4)) {
		p.damaged("no segment starts here")
	}
	toc := p.uint32()
	if toc&tocBigEndian != 0 {
		p.order = binary.BigEndian
	}
	if version := p.uint32(); p.err == nil && version != 4712 && version != 4713 {
		return 0, fmt.Errorf("it is in version %d of TDMS, and smflow reads 4712 and 4713", version)
	}
	length, metadata, rest := p.uint64(), p.uint64(), uint64(p.size-start)
	whole := length <= rest
	switch {
	case p.err != nil:
		return 0, p.err
	case toc&tocDAQmx != 0:
		return 0, errDAQmx
	case length == math.MaxUint64:
		p.file.Unclosed = true
		p.file.Warnings = append(p.file.Warnings, "was not closed by its writer, so its last segment is read as far as it goes")
	case !whole:
		p.file.Cut = fmt.Sprintf("ends %d bytes before its last segment does", length-rest)
	case metadata > length:
		p.damaged("a segment is shorter than its metadata")
		return 0, p.err
	}
	if metadata > rest {
		return p.size, nil
	}
	end := start + int64(min(length, rest))
	if p.end = start + int64(metadata); toc&tocMetadata != 0 {
		p.metadata(toc&tocNewObjects != 0)
	}
	if toc&tocData != 0 && p.err == nil {
		p.at = p.end
		p.data(end-p.at, toc&tocInterleaved != 0, whole)
	}
	return end, p.err
}

func (p *tdmsParser) metadata(newList bool) {
	if newList {
		for _, o := range p.listed {
			o.listed = false
		}
		p.listed = p.listed[:0]
	}
	for count := p.uint32(); count > 0 && p.err == nil; count-- {
		o := p.object(p.text())
		if !o.listed {
			o.listed, p.listed = true, append(p.listed, o)
		}
		p.layout(o)
		for count := p.uint32(); count > 0 && p.err == nil; count-- {
			p.property(o)
		}
	}
	p.writing = slices.DeleteFunc(append(p.writing[:0], p.listed...), func(o *tdmsObject) bool { return !o.hasData || o.chunkBytes == 0 })
}

func (p *tdmsParser) object(path string) *tdmsObject {
	if p.objects[path] == nil {
		// /'group'/'it''s a channel' becomes group/it's a channel.
		name := strings.TrimSuffix(strings.TrimPrefix(strings.TrimPrefix(path, "/"), "'"), "'")
		p.objects[path] = &tdmsObject{name: strings.NewReplacer("''", "'", "'/'", "/").Replace(name), numbers: map[string]float64{}, texts: map[string]string{}}
		if p.all = append(p.all, p.objects[path]); len(p.all) > MaxArrays && p.err == nil {
			p.err = errTooMany
		}
	}
	return p.objects[path]
}

// valueBytes returns the size of a value of a type other than string.
func (p *tdmsParser) valueBytes(code uint32) int64 {
	if t, ok := tdmsNumbers[code]; ok {
		return int64(t.Size())
	}
	size, ok := tdmsOtherBytes[code]
	if !ok && p.err == nil {
		p.err = fmt.Errorf("it holds TDMS data of type %#x, which smflow does not read; write integers, singles or doubles", code)
	}
	return size
}

func (p *tdmsParser) layout(o *tdmsObject) {
	index := p.uint32()
	if o.hasData = index != tdmsNoData; !o.hasData || index == tdmsSameLayout {
		return
	}
	code, axes, values := p.uint32(), p.uint32(), p.uint64()
	if o.code = code; code == tdmsString {
		o.valueBytes, values = 0, p.uint64()
	} else {
		o.valueBytes = p.valueBytes(code)
	}
	if axes != 1 || values > maxElements/MaxArrays {
		p.damaged("a channel has an impossible length")
	} else if o.chunkBytes = int64(values) * o.valueBytes; code == tdmsString {
		o.chunkBytes = int64(values)
	}
}

func (p *tdmsParser) number(code uint32) (t sample.Type, ok bool) {
	t, ok = tdmsNumbers[code]
	t.BigEndian = p.order == binary.BigEndian && t.Width > 1
	return t, ok
}

func (p *tdmsParser) property(o *tdmsObject) {
	name, code := p.text(), p.uint32()
	if code == tdmsString {
		if text := p.text(); len(o.texts) < maxTDMSTexts && (strings.HasPrefix(name, "NI_Scal") || name == "unit_string") {
			o.texts[name] = text
		}
		return
	}
	value := p.take(p.valueBytes(code))
	if t, ok := p.number(code); ok && !t.Complex {
		if _, known := o.numbers[name]; known || len(o.numbers) < maxTDMSProperties {
			o.numbers[name] = t.Value(value)
		}
	}
}

// data deals out a segment's bytes to its channels.
func (p *tdmsParser) data(size int64, interleaved, whole bool) {
	// Interleaved data is chunks of one value from each channel.
	share := func(o *tdmsObject) int64 {
		if interleaved && o.valueBytes > 0 {
			return o.valueBytes
		}
		return o.chunkBytes
	}
	var chunk int64
	for _, o := range p.writing {
		chunk += share(o)
	}
	if size == 0 {
		return
	} else if chunk == 0 {
		p.damaged("a segment's data does not fit its channels")
		return
	}
	at, chunks, rest := p.at, size/chunk, size%chunk
	lastAt, lastBytes := at+chunks*chunk, p.lastChunk(rest, chunk, interleaved, whole)
	for i, o := range p.writing {
		if t, ok := p.number(o.code); ok {
			if o.typ.Known() && o.typ != t {
				p.damaged("a channel changes its type")
			}
			o.typ, p.runs = t, p.runs-o.pieces.Runs()
			o.pieces.Add(at, share(o), chunks, chunk)
			o.pieces.Add(lastAt, lastBytes[i], 1, 0)
			p.runs += o.pieces.Runs()
		}
		at, lastAt = at+share(o), lastAt+lastBytes[i]
	}
	if p.runs > maxTDMSRuns {
		p.err = fmt.Errorf("its channels lie in more than %d pieces, which is the limit; run LabVIEW's TDMS Defragment on it", maxTDMSRuns)
	}
}

// lastChunk returns each channel's bytes in the rest of a segment, which is less than a chunk.
// If the writer finished the segment, every channel is short by the same share.
// If the file was cut, the first channels are whole and the last are missing.
func (p *tdmsParser) lastChunk(rest, chunk int64, interleaved, whole bool) []int64 {
	p.lastBytes = append(p.lastBytes[:0], make([]int64, len(p.writing))...)
	if rest > 0 && whole && !p.short {
		p.short = true
		p.file.warnf("has a segment whose last chunk is short, at byte %d; its whole values are read", p.at)
	}
	if interleaved || rest == 0 || slices.ContainsFunc(p.writing, func(o *tdmsObject) bool { return o.valueBytes == 0 && whole }) {
		return p.lastBytes
	}
	for i, o := range p.writing {
		if whole {
			high, low := bits.Mul64(uint64(o.chunkBytes/o.valueBytes), uint64(rest))
			values, _ := bits.Div64(high, low, uint64(chunk))
			p.lastBytes[i] = int64(values) * o.valueBytes
		} else if p.lastBytes[i], rest = min(rest, o.chunkBytes), max(0, rest-o.chunkBytes); o.valueBytes > 0 {
			p.lastBytes[i] -= p.lastBytes[i] % o.valueBytes
		}
	}
	return p.lastBytes
}

func (p *tdmsParser) addChannel(b blob.Blob, o *tdmsObject) {
	a := Array{Name: o.name, Shape: []int64{o.pieces.Size() / int64(o.typ.Size())}, Type: o.typ, Parts: []Part{{Data: b.Gather(o.pieces), Type: o.typ}}}
	// The channel, its group and the file, in that order.
	owners := slices.DeleteFunc(slices.Clone(p.all), func(owner *tdmsObject) bool {
		return owner != o && owner.name != "" && (owner.typ.Known() || !strings.HasPrefix(o.name, owner.name+"/"))
	})
	slices.SortStableFunc(owners, func(x, y *tdmsObject) int { return len(y.name) - len(x.name) })
	for _, owner := range owners {
		for _, name := range slices.Sorted(maps.Keys(owner.numbers)) {
			if !strings.HasPrefix(name, "NI_Scale") {
				a.Properties = append(a.Properties, Property{name, owner.numbers[name]})
			}
		}
	}
	// Integers with no scale are counts, whatever unit they will have.
	if a = p.scaled(a, owners); a.Type.Kind == sample.Float {
		a = a.inUnit(table.ParseUnit(o.texts["unit_string"]))
	}
	p.file.Arrays = append(p.file.Arrays, a)
}
