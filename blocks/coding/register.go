package coding

import (
	"unsafe"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/internal/phy/fec"
)

// RegisterCode adds a code, which the variable code then names as it does a stock
// one: sources, encoder, decoder, counter and recordings all know it. A frame's
// header carries a digest of the name, so both ends must register the same. Call
// it before any flowgraph is built. It panics if the name or the size cannot be used.
func RegisterCode(name string, code stream.Code) { fec.Register(name, ownCode{code}) }

// ownCode takes a user's code from the stream's item types to plain numbers.
type ownCode struct{ stream.Code }

func (c ownCode) Encode(word, information []uint8) { c.Code.Encode(asBits(word), asBits(information)) }

func (c ownCode) Decode(information []uint8, llr []float32) {
	c.Code.Decode(asBits(information), unsafe.Slice((*stream.LLR)(unsafe.SliceData(llr)), len(llr)))
}

func asBits(bytes []uint8) []stream.Bit {
	return unsafe.Slice((*stream.Bit)(unsafe.SliceData(bytes)), len(bytes))
}
