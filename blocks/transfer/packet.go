// Package transfer holds the blocks that send a user's file over a framed
// link, and get it back bit for bit or not at all. docs/file-transfer.md
// describes the packet format.
package transfer

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/frame"
)

const (
	packetVersion = 1
	headerBytes   = 17
	crcBytes      = 4
	minFrameBits  = 8 * (headerBytes + 1 + crcBytes)
	// maxFileBytes bounds memory, since both ends hold the whole file.
	maxFileBytes = 256 << 20
)

// errDamaged is the error for a packet that the link has spoilt.
var errDamaged = errors.New("the packet's CRC is wrong")

// identity tells one file from another, and checks it as a whole.
type identity struct {
	digest uint64 // the start of its SHA-256
	size   int64
}

func identify(content []byte) identity {
	sum := sha256.Sum256(content)
	return identity{binary.BigEndian.Uint64(sum[:]), int64(len(content))}
}

func (id identity) String() string { return fmt.Sprintf("%016x", id.digest) }

// packet is a piece of a file, which travels in one frame.
type packet struct {
	file   identity
	offset int64
	data   []byte
}

// codec turns packets into the bits of frames of one length, and back.
type codec struct {
	bytes     []byte
	whitening []uint8
}

func newCodec(frameBits int) *codec {
	return &codec{bytes: make([]byte, frameBits/8), whitening: make([]uint8, frameBits)}
}

// capacity is the number of the file's bytes in each packet but the last.
func (c *codec) capacity() int64 { return int64(len(c.bytes) - headerBytes - crcBytes) }

// packets returns how many packets hold a file. An empty one takes one.
func (c *codec) packets(file identity) int64 { return max(1, (file.size+c.capacity()-1)/c.capacity()) }

// whitener makes every symbol equally likely whatever the file holds. It
// differs between frames, so that a packet's copies fail in different places.
func (c *codec) whitener(sequence int64) []uint8 {
	rng.NewKey(0, uint64(sequence%frame.SequenceSpan), "file").Bits(c.whitening, 0)
	return c.whitening
}

func (c *codec) encode(bits []stream.Bit, p packet, sequence int64) {
	clear(c.bytes)
	c.bytes[0] = packetVersion
	binary.BigEndian.PutUint64(c.bytes[1:], p.file.digest)
	binary.BigEndian.PutUint32(c.bytes[9:], uint32(p.file.size))
	binary.BigEndian.PutUint32(c.bytes[13:], uint32(p.offset))
	copy(c.bytes[headerBytes:], p.data)
	c.seal(bits, sequence)
}

// seal adds the CRC to the bytes, and whitens them.
func (c *codec) seal(bits []stream.Bit, sequence int64) {
	body := len(c.bytes) - crcBytes
	binary.BigEndian.PutUint32(c.bytes[body:], crc32.ChecksumIEEE(c.bytes[:body]))
	for i, bit := range c.whitener(sequence) {
		if i/8 < len(c.bytes) {
			bit ^= c.bytes[i/8] >> (7 - i%8) & 1
		}
		bits[i] = stream.Bit(bit)
	}
}

// decode returns a packet whose data is valid until the next call.
func (c *codec) decode(bits []stream.Bit, sequence int64) (packet, error) {
	for i, bit := range c.whitener(sequence)[:8*len(c.bytes)] {
		c.bytes[i/8] = c.bytes[i/8]<<1 | (bit^uint8(bits[i]))&1
	}
	body := len(c.bytes) - crcBytes
	if binary.BigEndian.Uint32(c.bytes[body:]) != crc32.ChecksumIEEE(c.bytes[:body]) {
		return packet{}, errDamaged
	}
	p := packet{
		file:   identity{binary.BigEndian.Uint64(c.bytes[1:]), int64(binary.BigEndian.Uint32(c.bytes[9:]))},
		offset: int64(binary.BigEndian.Uint32(c.bytes[13:])),
	}
	switch {
	case c.bytes[0] != packetVersion:
		return p, fmt.Errorf("has packet format version %d, and this smflow reads version %d; install a newer smflow", c.bytes[0], packetVersion)
	case p.file.size > maxFileBytes:
		return p, fmt.Errorf("claims a file of %d bytes, past the limit of %d MiB; send_file did not make it", p.file.size, maxFileBytes>>20)
	case p.offset%c.capacity() != 0 || p.offset/c.capacity() >= c.packets(p.file):
		return p, fmt.Errorf("claims to start at byte %d of %d, where no packet does; send_file did not make it", p.offset, p.file.size)
	}
	p.data = c.bytes[headerBytes:][:min(c.capacity(), p.file.size-p.offset)]
	return p, nil
}
