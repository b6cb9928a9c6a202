package gnuradio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
)

// The File Meta Sink cuts a stream into segments, at every tag and every so many
// items. Each has a header of two dictionaries: a fixed one, and one of the other
// tags. Headers lie before their segments, or detached in a file of their own.
const (
	// HeaderExt is added to the name of the samples to name their detached headers.
	HeaderExt = ".hdr"

	fixedHeaderBytes = 149
	maxHeaderBytes   = 1 << 20
	// maxBreaks bounds the memory for gaps, and for segments that follow no pattern.
	maxBreaks = 1 << 21
)

// metaTypes goes by gr_file_types: byte, short, int, long, long long, float, double.
var metaTypes = []sample.Type{
	{Kind: sample.Signed, Width: 1}, {Kind: sample.Signed, Width: 2}, {Kind: sample.Signed, Width: 4}, {Kind: sample.Signed, Width: 4},
	{}, {Kind: sample.Float, Width: 4}, {Kind: sample.Float, Width: 8},
}

// IsMeta recognises a header of the File Meta Sink by its first 149 bytes.
func IsMeta(head []byte) bool {
	head = head[:min(len(head), fixedHeaderBytes)]
	return len(head) > 3 && (head[0] == pmtDict || head[0] == pmtPair) && head[1] == pmtPair && head[2] == pmtSymbol &&
		(bytes.Contains(head, []byte("rx_rate")) || bytes.Contains(head, []byte("strt")))
}

// Recording is what the headers of a File Meta Sink say.
type Recording struct {
	Samples    blob.Blob
	Type       sample.Type
	Channels   int // the sink's vector length
	SampleRate float64
	Frequency  float64
	Gaps       []Gap
	// Cut says how the file is cut short, if Samples has what is left.
	Cut      string
	Warnings []string // each is a clause that follows the file's name

	first, last segment // of those that hold samples
	items       int64
	// start is the time of the sample numbered startItem, after which none is lost.
	start     time
	startItem int64
}

// Gap is a break before sample At. Lost is 0 if the number of samples is unknown.
type Gap struct{ At, Lost int64 }

// time keeps seconds apart from their fraction, so as to resolve one sample.
type time struct{ seconds, fraction float64 }

func (t time) since(u time) float64 { return t.seconds - u.seconds + (t.fraction - u.fraction) }

type segment struct {
	headerBytes, bytes, itemBytes int64
	typ                           sample.Type
	rate, frequency               float64
	time                          time
}

var errHeaderCut = errors.New("ends inside a GNU Radio header")

func readSegment(r io.ReaderAt, at int64) (s segment, err error) {
	numbers := map[string]float64{}
	parse := func(at, size int64) error {
		data := make([]byte, size)
		if n, err := r.ReadAt(data, at); n < len(data) && errors.Is(err, io.EOF) {
			return errHeaderCut
		} else if n < len(data) {
			return err
		}
		c := cursor{data: data}
		c.fields(func(key string, value cursor) {
			if key == "rx_time" && value.number(1) == pmtTuple && value.number(4) == 2 {
				s.time = time{value.scalar(), value.scalar()}
			} else if x := value.scalar(); x >= 0 && x < 1<<53 {
				numbers[key] = x
			}
		})
		if c.failed {
			numbers["strt"] = 0
		}
		return nil
	}
	if err := parse(at, fixedHeaderBytes); err != nil {
		return s, err
	}
	s.headerBytes, s.bytes, s.itemBytes, s.rate = int64(numbers["strt"]), int64(numbers["bytes"]), int64(numbers["size"]), numbers["rx_rate"]
	code := int(min(numbers["type"], 100))
	switch {
	case s.headerBytes <= fixedHeaderBytes || s.headerBytes > maxHeaderBytes || s.itemBytes == 0 || s.bytes%s.itemBytes != 0:
		return s, fmt.Errorf("there is no intact GNU Radio header at byte %d, so the file is damaged; copy it again", at)
	case numbers["version"] != 0:
		return s, fmt.Errorf("its GNU Radio header has version %g, and smflow reads version 0", numbers["version"])
	case code >= len(metaTypes) || !metaTypes[code].Known():
		return s, fmt.Errorf("its GNU Radio header has data type %d; record bytes, shorts, ints, floats or doubles", code)
	}
	s.typ = metaTypes[code]
	// The sink's "complex" is on by default, whatever the size of an item.
	if s.typ.Complex = numbers["cplx"] != 0 && s.itemBytes != int64(s.typ.Width); s.itemBytes%int64(s.typ.Size()) != 0 {
		return s, fmt.Errorf("its GNU Radio header gives items of %d bytes, which cannot hold %s; correct the sink's type, and record again", s.itemBytes, s.typ)
	}
	err = parse(at+fixedHeaderBytes, s.headerBytes-fixedHeaderBytes)
	s.frequency = numbers["rx_freq"]
	return s, err
}

// ReadMeta reads the headers of a File Meta Sink. They are inline if detached is nil.
func ReadMeta(data blob.Blob, detached *blob.Blob) (*Recording, error) {
	data, err := data.Measured()
	headers := data
	if detached != nil && err == nil {
		headers, err = detached.Measured()
	}
	if err != nil {
		return nil, err
	}
	rec := &Recording{}
	var pieces blob.Pieces
	err = headers.Use(func(r *blob.Reader) error {
		for at, dataAt := int64(0), int64(0); at < headers.Size && rec.Cut == ""; {
			s, err := readSegment(r, at)
			if errors.Is(err, errHeaderCut) && at > 0 {
				rec.Cut = err.Error()
				break
			} else if err != nil {
				return err
			}
			if at += s.headerBytes; detached == nil {
				dataAt = at
			}
			// The sink fills in a segment's length only when that ends.
			if s.bytes == 0 && dataAt < data.Size && !headerAt(r, at) {
				s.bytes = data.Size - dataAt
				rec.Warnings = append(rec.Warnings, "was not closed by GNU Radio, so its last segment is read as far as it goes")
			} else if missing := dataAt + s.bytes - data.Size; missing > 0 {
				rec.Cut, s.bytes = fmt.Sprintf("is %d bytes shorter than its headers say", missing), s.bytes-missing
			}
			pieces.Add(dataAt, s.bytes, 1, 0)
			if dataAt += s.bytes; detached == nil {
				at = dataAt
			}
			if err := rec.add(s); err != nil {
				return err
			} else if pieces.Runs()+len(rec.Gaps) > maxBreaks {
				return fmt.Errorf("it has more than %d gaps and uneven segments, which is the limit; record with detached headers", maxBreaks)
			}
		}
		return nil
	})
	if rest := data.Size - pieces.Size(); detached != nil && rest > 0 && rec.Cut == "" {
		rec.Cut = fmt.Sprintf("has %d bytes more than its headers cover", rest)
	}
	rec.Samples = data.Gather(pieces)
	return rec, err
}

func headerAt(r io.ReaderAt, at int64) bool {
	head := make([]byte, fixedHeaderBytes)
	n, _ := r.ReadAt(head, at)
	return IsMeta(head[:n])
}

func (r *Recording) add(s segment) error {
	const mostChannels = 1 << 16
	switch {
	case r.items == 0:
		r.first, r.start = s, s.time
		r.Type, r.Channels = s.typ, int(min(s.itemBytes/int64(s.typ.Size()), mostChannels))
		r.SampleRate, r.Frequency = s.rate, s.frequency
	case s.bytes == 0:
		return nil
	case s.typ != r.Type || s.itemBytes != r.first.itemBytes:
		return fmt.Errorf("its type of sample changes at sample %d, so it is damaged; copy it again", r.items)
	case s.rate != r.last.rate:
		return fmt.Errorf("its sample rate changes from %.10g to %.10g at sample %d; record one rate in each file", r.last.rate, s.rate, r.items)
	default:
		r.findGap(s)
	}
	r.last, r.items = s, r.items+s.bytes/s.itemBytes
	return nil
}

func (r *Recording) findGap(s segment) {
	late := func(since time, items int64) float64 { return math.Round(s.time.since(since)*s.rate) - float64(items) }
	lost := late(r.start, r.items-r.startItem)
	// A tag other than rx_time starts a segment with the time of the one before,
	// and the sink counts on from that stale time.
	if s.time == r.last.time || late(r.last.time, r.last.bytes/r.last.itemBytes) == 0 || math.IsNaN(lost) {
		lost = 0
	}
	if lost != 0 {
		r.start, r.startItem = s.time, r.items
	}
	if retuned := s.frequency != r.last.frequency && r.last.frequency != 0; lost != 0 || retuned {
		r.Gaps = append(r.Gaps, Gap{r.items, int64(max(0, min(lost, 1<<53)))})
	}
	if r.Frequency == 0 {
		r.Frequency = s.frequency
	}
}
