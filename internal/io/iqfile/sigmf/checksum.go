package sigmf

import (
	"crypto/sha512"
	"encoding/hex"
	"hash"
	"hash/crc32"
)

// SHA-512 takes several times as long as decoding does, and cannot be shared
// among cores. So a dataset also gets a CRC-32C, over its bytes and then the
// digits of its SHA-512. While that holds, neither has changed since they matched.
const crcKey = "crc32c"

// CRC is the quick checksum of a dataset.
type CRC struct{ hash.Hash32 }

// NewCRC returns a checksum to which the dataset is to be written.
func NewCRC() CRC { return CRC{crc32.New(crc32.MakeTable(crc32.Castagnoli))} }

// Seal ends the checksum with the dataset's SHA-512, and spells it for [Meta.CRC].
func (c CRC) Seal(sha512 string) string {
	c.Write([]byte(sha512))
	return hex.EncodeToString(c.Sum(nil))
}

// Hash returns the SHA-512 of data as SigMF spells it.
func Hash(data []byte) string {
	digest := sha512.Sum512(data)
	return hex.EncodeToString(digest[:])
}
