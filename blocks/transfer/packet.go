// Package transfer holds the blocks that send a user's file or datagrams over a
// framed link, and get them back bit for bit or not at all. docs/file-transfer.md
// describes the packet formats.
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
	// Packets of version 1 hold only data, and those of version 2 also parity.
	plainVersion, parityVersion = 1, 2
	// The upper half of the version byte tells other kinds of packet from a file's.
	pieceVersion, datagramVersion = 0x12, 0x21

	headerBytes  = 17
	crcBytes     = 4
	minFrameBits = 8 * (headerBytes + 1 + crcBytes)
	// minParityFrameBits leave room for one symbol of the erasure code.
	minParityFrameBits = 8 * (headerBytes + symbolBytes + crcBytes)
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

// packet is a piece of a file or of its parity, which travels in one frame.
type packet struct {
	plan  plan
	index int64
	data  []byte
}

// codec turns packets into the bits of frames of one length, and back.
type codec struct {
	bytes     []byte
	whitening []uint8
}

func newCodec(frameBits int) *codec {
	return &codec{bytes: make([]byte, frameBits/8), whitening: make([]uint8, frameBits)}
}

func (c *codec) frameBits() int { return len(c.whitening) }

// body is a packet without its CRC.
func (c *codec) body() []byte { return c.bytes[:len(c.bytes)-crcBytes] }

// sized returns a codec for frames of a length: c, which may be nil, if that fits.
func (c *codec) sized(frameBits int) *codec {
	if c == nil || c.frameBits() != frameBits {
		return newCodec(frameBits)
	}
	return c
}

// plan returns how a version cuts a file into this codec's packets.
func (c *codec) plan(file identity, version byte) plan {
	capacity := int64(len(c.bytes) - headerBytes - crcBytes)
	if version != plainVersion {
		capacity -= capacity % symbolBytes
	}
	return plan{file, version, capacity}
}

// whitener makes every symbol equally likely whatever the file holds. It
// differs between frames, so that a packet's copies fail in different places.
func (c *codec) whitener(sequence int64) []uint8 {
	rng.NewKey(0, uint64(sequence%frame.SequenceSpan), "file").Bits(c.whitening, 0)
	return c.whitening
}

func (c *codec) encode(p packet) {
	clear(c.bytes)
	c.bytes[0] = p.plan.version
	binary.BigEndian.PutUint64(c.bytes[1:], p.plan.file.digest)
	binary.BigEndian.PutUint32(c.bytes[9:], uint32(p.plan.file.size))
	binary.BigEndian.PutUint32(c.bytes[13:], uint32(p.index*p.plan.positionStep()))
	copy(c.bytes[headerBytes:], p.data)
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

// open is the reverse of seal.
func (c *codec) open(bits []stream.Bit, sequence int64) error {
	if len(bits) < minFrameBits {
		return fmt.Errorf("carries %d bits, and a packet needs %d; send_file did not make it", len(bits), minFrameBits)
	}
	for i, bit := range c.whitener(sequence)[:8*len(c.bytes)] {
		c.bytes[i/8] = c.bytes[i/8]<<1 | (bit^uint8(bits[i]))&1
	}
	body := len(c.bytes) - crcBytes
	if binary.BigEndian.Uint32(c.bytes[body:]) != crc32.ChecksumIEEE(c.bytes[:body]) {
		return errDamaged
	}
	return nil
}

// decode returns a packet whose data is valid until the next call.
func (c *codec) decode(bits []stream.Bit, sequence int64) (packet, error) {
	if err := c.open(bits, sequence); err != nil {
		return packet{}, err
	}
	file := identity{binary.BigEndian.Uint64(c.bytes[1:]), int64(binary.BigEndian.Uint32(c.bytes[9:]))}
	plan, position := c.plan(file, c.bytes[0]), int64(binary.BigEndian.Uint32(c.bytes[13:]))
	switch {
	case plan.version == datagramVersion:
		return packet{}, errors.New("holds datagrams and no file; receive them with packet_sink")
	case plan.version != plainVersion && plan.version != parityVersion && plan.version != pieceVersion:
		return packet{}, fmt.Errorf("has packet format version %d, and this smflow reads up to %d; install a newer smflow", plan.version, parityVersion)
	case file.size > maxFileBytes:
		return packet{}, fmt.Errorf("claims a file of %d bytes, past the limit of %d MiB; send_file did not make it", file.size, maxFileBytes>>20)
	case plan.capacity == 0 || position%plan.positionStep() != 0 || position/plan.positionStep() >= plan.cycle():
		return packet{}, fmt.Errorf("claims position %d in a file of %d bytes, where no packet is; send_file did not make it", position, file.size)
	}
	return packet{plan, position / plan.positionStep(), c.bytes[headerBytes:][:plan.capacity]}, nil
}
