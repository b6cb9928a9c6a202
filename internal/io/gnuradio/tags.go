// Package gnuradio reads what GNU Radio puts around samples: the headers of its
// ZeroMQ messages and those of its File Meta Sink.
package gnuradio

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
