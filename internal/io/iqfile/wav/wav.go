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
	"regexp"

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
	// Length is the samples' size in bytes, or -1 if they go on to the end of the file.
	Length int64
	// Stated, unless 0, is the smaller size that the header gives.
	Stated int64
}

// Is reports whether a file that starts with these bytes is a WAV file.
func Is(start []byte) bool {
	if len(start) < 12 || string(start[8:12]) != "WAVE" {
		return false
	}
	id := string(start[:4])
	return id == "RIFF" || id == "RF64" || id == "BW64"
}

// Parse reads the header of a file of the given size, which is negative if it is unknown.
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
			// A recorder that is killed leaves 0, or the length at some earlier time. One that ignores the 4 GiB limit wraps around.
			if h.Length == 0 {
				h.Length = -1
			} else if h.Length > 0 && h.samplesFollow(r, size) {
				h.Stated, h.Length = h.Length, -1
				if size >= 0 {
					h.Length = endOfSamples(r, at+h.Stated, size) - at
				}
			}
			return h, nil
		}
		at += length + length%2
	}
	return Header{}, fmt.Errorf("the WAV file has more than %d chunks before its data, which is the limit", MaxChunks)
}

var (
	chunkName = regexp.MustCompile(`^[A-Za-z_][\w ]{3}`)
	// usualChunks are those that recorders and editors put after the samples.
	usualChunks = regexp.MustCompile(`LIST|auxi|id3 |ID3 |bext|iXML|cue |JUNK|PEAK|_PMX`)
)

// samplesFollow reports whether the stated length is followed by more than chunks and tags.
func (h Header) samplesFollow(r io.ReaderAt, size int64) bool {
	const id3v1Bytes = 128
	var next [8]byte
	at := h.Offset + h.Length
	// Not all writers pad an odd length.
	for _, at := range []int64{at, at + h.Length%2} {
		n, _ := r.ReadAt(next[:], at)
		switch {
		case n < min(len(next), h.Channels*h.Type.Width+int(h.Length%2)):
			return false
		case usualChunks.Match(next[:4]), string(next[:3]) == "ID3" && next[3] < 5, string(next[:3]) == "TAG" && size-at == id3v1Bytes:
			return false
		case n == len(next) && chunkName.Match(next[:]) && isChunkEnd(r, at+8+int64(le.Uint32(next[4:]))):
			return false
		}
	}
	return true
}

// isChunkEnd reports whether the file ends at an offset, or has another chunk there.
func isChunkEnd(r io.ReaderAt, at int64) bool {
	var around [6]byte // the last byte, perhaps one of padding, and a name
	n, _ := r.ReadAt(around[:], at-1)
	return n == 1 || n == 2 || n == len(around) && (chunkName.Match(around[1:]) || chunkName.Match(around[2:]))
}

// endOfSamples finds the chunks at the end of a file whose samples go on past an offset.
func endOfSamples(r io.ReaderAt, from, size int64) int64 {
	const longestTail = 64 << 10
	from = max(from, size-longestTail)
	tail := make([]byte, size-from)
	_, _ = r.ReadAt(tail, from) // a fault shows again when the samples are read
	for _, name := range usualChunks.FindAllIndex(tail, -1) {
		if at := name[0]; at+8 <= len(tail) && isChunkEnd(r, from+int64(at)+8+int64(le.Uint32(tail[at+4:]))) {
			return from + int64(at)
		}
	}
	return size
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
