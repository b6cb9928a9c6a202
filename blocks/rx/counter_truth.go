package rx

import (
	"fmt"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/fec"
	"github.com/smflow/smflow/internal/phy/modem"
)

// truth gives the payload of any frame, regenerated or from the sent port.
type truth struct {
	mapping *modem.Mapping
	padding int
	length  int64

	data              modem.Data
	bits, information []uint8
	payload           []uint16

	sent *graph.Window[stream.Symbol]
	next int64 // the first frame that sent still holds
}

func (b *Counter) newTruth(trial uint64) *truth {
	length := b.packets.SymbolsOf(b.alphabet)
	t := &truth{
		mapping: modem.NewMapping(len(b.alphabet.Patterns), len(b.alphabet.Points)),
		padding: length*b.alphabet.BitsPerSymbol() - b.packets.Bits, length: int64(length),
		data: modem.NewData(b.Seed, trial), payload: make([]uint16, length),
		bits: make([]uint8, b.packets.Bits), information: make([]uint8, b.packets.Bits),
	}
	if b.Sent.Connected() {
		t.sent = graph.NewWindow(&b.Sent, 0)
	}
	return t
}

// frame returns a frame's symbols and, if it has a layout of codewords, its
// information bits.
func (t *truth) frame(sequence int64, layout *fec.Frame) (symbols []uint16, information []uint8, err error) {
	if layout != nil {
		information = t.information[:layout.Payload()]
	}
	if t.sent != nil {
		if symbols, err = t.sentSymbols(sequence); err == nil && layout != nil {
			t.mapping.Demap(t.bits, symbols)
			layout.Extract(information, t.bits)
		}
		return symbols, information, err
	}
	if layout == nil {
		t.data.Fill(t.bits, sequence, 0)
	} else {
		t.data.Fill(information, sequence, 0)
		layout.Encode(t.bits, information)
	}
	t.mapping.Map(t.payload, t.bits)
	return t.payload, information, nil
}

func (t *truth) sentSymbols(sequence int64) ([]uint16, error) {
	for t.next <= sequence && t.advance() {
		if t.next > sequence {
			return modem.Words(t.sent.Lane(0, sequence*t.length, t.next*t.length)), nil
		}
	}
	return nil, fmt.Errorf("frame %d was received, but port sent does not have it at this point; "+
		"feed sent from the mapper of the same link", sequence)
}

func (t *truth) advance() bool {
	t.sent.Discard(t.next * t.length)
	t.sent.TakeTags(t.next * t.length)
	if !t.sent.Fill((t.next + 1) * t.length) {
		return false
	}
	t.next++
	return true
}

func (t *truth) framesSent() int64 {
	for t.advance() {
	}
	return t.next
}
