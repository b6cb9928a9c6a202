// Package wav reads and builds the headers of WAV files, including RF64 for
// those past 4 GiB.
package wav

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/smflow/smflow/internal/io/sample"
)

// MaxChunks is the number of chunks that may precede the samples.
const MaxChunks = 1024

const (
	tagPCM        = 1
	tagFloat      = 3
	tagExtensible = 0xFFFE
	unknownSize   = math.MaxUint32
)

var le = binary.LittleEndian

// Header says where a file's samples are and how they are stored.
type Header struct {
	Type       sample.Type // real: WAV knows nothing of I and Q
	Channels   int
	SampleRate uint32
	Offset     int64
	// Length is the samples' size in bytes as the header states it, or -1
	// if the recorder never filled it in.
	Length int64
}

// Is reports whether a file that starts with these bytes is a WAV file.
func Is(start []byte) bool {
	if len(start) < 12 || string(start[8:12]) != "WAVE" {
		return false
	}
	id := string(start[:4])
	return id == "RIFF" || id == "RF64" || id == "BW64"
}

// Parse reads the header of a file of the given size.
func Parse(r io.ReaderAt, size int64) (Header, error) {
	var start [12]byte
	if _, err := r.ReadAt(start[:], 0); err != nil || !Is(start[:]) {
		return Header{}, errors.New("it does not start with RIFF and WAVE, so it is not a WAV file; if it holds raw samples, give it their extension, such as .ci16")
	}
	h := Header{Length: -1}
	at := int64(len(start))
	for range MaxChunks {
		var chunk [8 + 40]byte
		n, _ := r.ReadAt(chunk[:], at)
		if n < 8 {
			return Header{}, errors.New("the WAV file ends before its data chunk; it was probably cut short")
		}
		length := int64(le.Uint32(chunk[4:]))
		body := chunk[8:min(int64(n), 8+length)]
		at += 8
		switch string(chunk[:4]) {
		case "ds64":
			if len(body) >= 16 && le.Uint64(body[8:]) <= math.MaxInt64/2 {
				h.Length = int64(le.Uint64(body[8:]))
			}
		case "fmt ":
			if err := h.parseFormat(body); err != nil {
				return Header{}, err
			}
		case "data":
			if !h.Type.Known() {
				return Header{}, errors.New("the WAV file has no fmt chunk before its data chunk; export it again")
			}
			h.Offset = at
			if length != unknownSize {
				h.Length = length
			}
			// Recorders that are killed leave 0; those that ignore the 4 GiB limit wrap around.
			if h.Length == 0 || size-at-h.Length > math.MaxUint32 {
				h.Length = -1
			}
			return h, nil
		}
		at += length + length%2
	}
	return Header{}, fmt.Errorf("the WAV file has more than %d chunks before its data, which is the limit", MaxChunks)
}

func (h *Header) parseFormat(body []byte) error {
	if len(body) < 16 {
		return errors.New("the WAV file's fmt chunk is cut short; export it again")
	}
	tag := le.Uint16(body)
	if tag == tagExtensible && len(body) >= 26 {
		tag = le.Uint16(body[24:])
	}
	h.Channels, h.SampleRate = int(le.Uint16(body[2:])), le.Uint32(body[4:])
	bits := int(le.Uint16(body[14:]))
	h.Type = sample.Type{Width: (bits + 7) / 8}
	switch {
	case tag == tagPCM && h.Type.Width == 1:
		h.Type.Kind = sample.Unsigned
	case tag == tagPCM && h.Type.Width >= 2 && h.Type.Width <= 4:
		h.Type.Kind = sample.Signed
	case tag == tagFloat && (bits == 32 || bits == 64):
		h.Type.Kind = sample.Float
	default:
		return fmt.Errorf("the WAV file has encoding %d with %d bits; export it as PCM of 8 to 32 bits or as floating point", tag, bits)
	}
	if align := int(le.Uint16(body[12:])); h.Channels == 0 || align != h.Channels*h.Type.Width {
		return fmt.Errorf("the WAV file's fmt chunk contradicts itself: %d channels of %d bits in %d bytes; export it again", h.Channels, bits, align)
	}
	return nil
}

// Holds reports whether a WAV file can store values of type t.
func Holds(t sample.Type) bool {
	return !t.BigEndian && (t.Kind == sample.Unsigned) == (t.Width == 1)
}

// Bytes builds the header. Its size does not depend on Length, so it can be
// written again once Length is known. Offset is ignored.
func (h Header) Bytes() []byte {
	const headerSize = 80
	tag, align := uint16(tagPCM), h.Channels*h.Type.Width
	if h.Type.Kind == sample.Float {
		tag = tagFloat
	}
	// JUNK keeps room for the ds64 chunk that a long file needs.
	id, reserve := "RIFF", "JUNK"
	riffSize, dataSize := uint32(unknownSize), uint32(unknownSize)
	var sizes [28]byte
	switch total := h.Length + headerSize - 8; {
	case h.Length < 0:
	case total < unknownSize:
		riffSize, dataSize = uint32(total), uint32(h.Length)
	default:
		id, reserve = "RF64", "ds64"
		le.PutUint64(sizes[0:], uint64(total))
		le.PutUint64(sizes[8:], uint64(h.Length))
		le.PutUint64(sizes[16:], uint64(h.Length)/uint64(align))
	}
	format := le.AppendUint16(le.AppendUint16(nil, tag), uint16(h.Channels))
	format = le.AppendUint32(format, h.SampleRate)
	format = le.AppendUint32(format, uint32(min(uint64(h.SampleRate)*uint64(align), math.MaxUint32)))
	format = le.AppendUint16(le.AppendUint16(format, uint16(align)), uint16(8*h.Type.Width))
	chunk := func(id string, size uint32) []byte { return le.AppendUint32([]byte(id), size) }
	return bytes.Join([][]byte{
		chunk(id, riffSize), []byte("WAVE"),
		chunk(reserve, uint32(len(sizes))), sizes[:],
		chunk("fmt ", uint32(len(format))), format,
		chunk("data", dataSize),
	}, nil)
}
