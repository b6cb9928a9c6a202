package pipe

import (
	"encoding/binary"
	"math"

	"github.com/smflow/smflow/graph"
)

// protocolVersion changes when the layout of a record does.
const protocolVersion = 1

// description is what the program finds in SMFLOW_STREAM.
type description struct {
	Version  int          `json:"version"`
	NT       int          `json:"nt,omitempty"`
	NR       int          `json:"nr,omitempty"`
	Levels   []float64    `json:"levels,omitempty"`
	Points   [][2]float64 `json:"points,omitempty"`
	Patterns [][]int      `json:"patterns,omitempty"`
	Antennas int          `json:"antennas,omitempty"`
	Rate     float64      `json:"rate,omitempty"`
	Seed     []uint64     `json:"seed,omitempty"` // the block's seed and the trial's index
}

// codec turns items into records for the program, and its answers into items.
type codec[T, U any] struct {
	encode      func(records []byte, c *graph.Chunk[T]) []byte
	decode      func(c *graph.Chunk[U], records []byte) error
	answerBytes int
}

const complexBytes = 8

func appendFloat(records []byte, x float32) []byte {
	return binary.LittleEndian.AppendUint32(records, math.Float32bits(x))
}

func appendComplex(records []byte, z complex64) []byte {
	return appendFloat(appendFloat(records, real(z)), imag(z))
}

func readComplex(record []byte) complex64 {
	return complex(math.Float32frombits(binary.LittleEndian.Uint32(record)), math.Float32frombits(binary.LittleEndian.Uint32(record[4:])))
}
