// Package rng draws reproducible random bits and Gaussians. Streams are
// counter-based: any range of any stream can be drawn directly, so results do
// not depend on chunk sizes or on which worker runs a trial. They are the same
// on every processor, bit for bit, except those of [Key.AddQuickNoise].
//
// Payload bits are part of the recording format, so these definitions are
// fixed. With arithmetic modulo 2^64 and G = 0x9e3779b97f4a7c15:
//
//	mix(z):     z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
//	            z = (z ^ z>>27) * 0x94d049bb133111eb
//	            return z ^ z>>31
//	word(k, i)  = mix(k + (i+1)*G)            output i of SplitMix64 seeded with k
//	NewKey      = word(word(word(0, seed), trial), FNV-1a-64(purpose))
//	k.Sub(i)    = word(mix(k), i)
//	k.Uint64(i) = word(k, i)
//	bit i       = word(k, i/64) >> (i%64) & 1
package rng

import (
	"encoding/binary"
	"hash/fnv"
)

const (
	golden = 0x9e3779b97f4a7c15
	mixA   = 0xbf58476d1ce4e5b9
	mixB   = 0x94d049bb133111eb
)

// Key names a stream. Bits, Uint64, Uniform and Normal all read the same words,
// so use each key for only one of them.
type Key uint64

// NewKey returns the stream that one trial of a run uses for one purpose.
func NewKey(seed int64, trial uint64, purpose string) Key {
	hash := fnv.New64a()
	hash.Write([]byte(purpose))
	run := Key(Key(0).Uint64(uint64(seed)))
	return Key(Key(run.Uint64(trial)).Uint64(hash.Sum64()))
}

// Sub returns the i-th of a family of independent streams, such as one for
// each antenna.
func (k Key) Sub(i int) Key { return Key(Key(mix(uint64(k))).Uint64(uint64(i))) }

// Uint64 returns one word of the stream.
func (k Key) Uint64(index uint64) uint64 { return mix(k.counter(index)) }

// Uniform returns one word of the stream as a number in [0, 1).
func (k Key) Uniform(index uint64) float64 { return float64(k.Uint64(index)>>11) / (1 << 53) }

func (k Key) counter(index uint64) uint64 { return uint64(k) + (index+1)*golden }

func mix(z uint64) uint64 {
	z = (z ^ z>>30) * mixA
	z = (z ^ z>>27) * mixB
	return z ^ z>>31
}

// Bits fills dst, one bit a byte, with the stream's bits from index on.
func (k Key) Bits(dst []uint8, index uint64) {
	var word [64]uint8
	for len(dst) > 0 {
		n := 64
		if skip := index % 64; skip == 0 && len(dst) >= 64 {
			unpack((*[64]uint8)(dst), k.Uint64(index/64))
		} else {
			unpack(&word, k.Uint64(index/64))
			n = copy(dst, word[skip:])
		}
		dst, index = dst[n:], index+uint64(n)
	}
}

func unpack(dst *[64]uint8, word uint64) {
	for i := 0; i < 64; i += 8 {
		binary.LittleEndian.PutUint64(dst[i:], spread[uint8(word)])
		word >>= 8
	}
}

// spread[b] has bit i of b in its byte i.
var spread = func() (table [256]uint64) {
	for b := range table {
		for i := range 8 {
			table[b] |= uint64(b>>i&1) << (8 * i)
		}
	}
	return table
}()
