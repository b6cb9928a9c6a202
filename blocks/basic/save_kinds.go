package basic

import (
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// kind is a type of item that save writes and load plays.
type kind interface {
	info() kindInfo
	prepareSave(*Save) error
	chooseItem(*graph.AnyOut)
	preparePlay(*Load) (play func() error, err error)
}

type kindInfo struct {
	name string
	// marks are the arrays by which load knows the kind. A file needs one of them.
	marks []string
	// frameItems gives the items in a frame. It is nil if the items have no array frame.
	frameItems func(stream.Packets, stream.Alphabet) int
	isSymbols  bool // so that it means nothing without an alphabet
	isLog      bool // an item for each frame
}

type kindOf[T any] struct {
	kindInfo
	fields func(graph.Format) []field[T]
	// tidy, unless nil, gives a function that makes a chunk ready to be saved.
	tidy func(graph.Format) func(*graph.Chunk[T]) *graph.Chunk[T]
}

func (k kindOf[T]) info() kindInfo { return k.kindInfo }

func (k kindOf[T]) chooseItem(out *graph.AnyOut) { graph.SetItem[T](out) }

func frameBits(p stream.Packets, _ stream.Alphabet) int { return p.Bits }

// kinds has those first whose files also hold the marks of others.
var kinds = []kind{
	kindOf[stream.FrameErrors]{kindInfo{name: "errors", marks: []string{"symbol_errors"}, isLog: true}, frameErrorFields, nil},
	kindOf[stream.Frame]{kindInfo{name: "frames", marks: []string{"clock_offset_ppm"}, isLog: true}, frameFields, nil},
	kindOf[stream.Observation]{kindInfo{name: "observations", marks: []string{"r"}, frameItems: stream.Packets.SymbolsOf, isSymbols: true}, observationFields, nil},
	kindOf[stream.Symbol]{kindInfo{name: "symbols", marks: []string{"antenna", "level", "word"}, frameItems: stream.Packets.SymbolsOf, isSymbols: true}, symbolFields, zeroPadding},
	kindOf[stream.LLR]{kindInfo{name: "llr", marks: []string{"llr"}, frameItems: frameBits}, llrFields, nil},
	kindOf[stream.Bit]{kindInfo{name: "bits", marks: []string{"bits"}, frameItems: frameBits}, bitFields, nil},
	kindOf[complex64]{kindInfo{name: "iq", marks: []string{"iq"}}, iqFields, nil},
	kindOf[float32]{kindInfo{name: "energy", marks: []string{"energy"}}, energyFields, nil},
	kindOf[float64]{kindInfo{name: "numbers", marks: []string{"number"}}, numberFields, nil},
}
