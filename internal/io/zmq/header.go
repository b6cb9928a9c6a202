package zmq

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// With pass_tags on, GNU Radio starts each message with a header, in
// little-endian order: the magic number 0x5FF0, a version byte, the offset of
// the first item (8 bytes) and the number of tags (8 bytes). Each tag is its
// offset (8 bytes), then its key, value and source as serialised PMTs.
const (
	headerMagic   = "\xf0\x5f"
	headerVersion = 1
	headerBytes   = 19
)

var errBadHeader = errors.New("a message's GNU Radio tag header cannot be read; turn pass_tags off in the sender")

// AppendHeader appends the header of a message that starts at an offset and
// has no tags.
func AppendHeader(message []byte, offset int64) []byte {
	message = append(append(message, headerMagic...), headerVersion)
	message = binary.LittleEndian.AppendUint64(message, uint64(offset))
	return binary.LittleEndian.AppendUint64(message, 0)
}

// HasHeader reports whether a stream's first message starts with a header.
// Beside the magic number, it asks for a small version and tag count, which
// samples give by chance less than once in a million streams.
func HasHeader(message []byte) bool {
	return len(message) >= headerBytes && bytes.HasPrefix(message, []byte(headerMagic)) &&
		message[2] > 0 && message[2] < 8 && binary.LittleEndian.Uint64(message[11:]) < uint64(len(message))
}

// CutHeader returns the offset in a message's header, and the items after it.
func CutHeader(message []byte) (offset int64, items []byte, err error) {
	if !HasHeader(message) {
		return 0, nil, errBadHeader
	}
	if message[2] != headerVersion {
		return 0, nil, fmt.Errorf("the sender's tag header has version %d, and only %d is known; turn pass_tags off in the sender",
			message[2], headerVersion)
	}
	offset = int64(binary.LittleEndian.Uint64(message[3:]))
	rest := cursor{data: message[headerBytes:]}
	for tags := binary.LittleEndian.Uint64(message[11:]); tags > 0 && !rest.failed; tags-- {
		rest.skip(8)
		rest.skipValues(3)
	}
	if rest.failed || offset < 0 || offset > 1<<62 {
		return 0, nil, errBadHeader
	}
	return offset, rest.data, nil
}

// cursor steps over serialised PMTs, whose numbers are big-endian.
type cursor struct {
	data   []byte
	failed bool
}

func (c *cursor) skip(n uint64) []byte {
	if n > uint64(len(c.data)) {
		c.failed = true
		return nil
	}
	skipped := c.data[:n]
	c.data = c.data[n:]
	return skipped
}

func (c *cursor) number(width uint64) (value uint64) {
	for _, b := range c.skip(width) {
		value = value<<8 | uint64(b)
	}
	return value
}

// The byte that starts a serialised PMT.
const (
	pmtTrue = iota
	pmtFalse
	pmtSymbol
	pmtInt32
	pmtDouble
	pmtComplex
	pmtNull
	pmtPair
	pmtVector
	pmtDict
	pmtUniformVector
	pmtUint64
	pmtTuple
	pmtInt64
)

// elementBytes goes by a uniform vector's type: u8, s8, u16 … f32, f64, c32, c64.
var elementBytes = [...]uint64{1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16}

// skipValues counts what containers hold instead of recursing, so that no
// depth of nesting can exhaust the stack.
func (c *cursor) skipValues(pending uint64) {
	for ; pending > 0 && !c.failed; pending-- {
		switch c.number(1) {
		case pmtTrue, pmtFalse, pmtNull:
		case pmtSymbol:
			c.skip(c.number(2))
		case pmtInt32:
			c.skip(4)
		case pmtDouble, pmtUint64, pmtInt64:
			c.skip(8)
		case pmtComplex:
			c.skip(16)
		case pmtPair, pmtDict:
			pending += 2
		case pmtVector, pmtTuple:
			pending += c.number(4)
		case pmtUniformVector:
			kind, count, padding := c.number(1), c.number(4), c.number(1)
			if kind >= uint64(len(elementBytes)) {
				c.failed = true
				return
			}
			c.skip(padding + count*elementBytes[kind])
		default:
			c.failed = true
		}
	}
}
